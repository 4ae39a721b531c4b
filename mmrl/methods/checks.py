"""Refusing, before any work, what could not be trained or would change nothing."""

from collections.abc import Iterable, Sequence

from mmrl.channels.dataset.imported import record_of
from mmrl.methods.declaration import BUDGET, PRICES, REWARD, VIEW, Declared
from mmrl.methods.learners.stock import STOCK, UNSUITED, Stock
from mmrl.methods.lookup import method_of
from mmrl.methods.registry import LEARNERS, METHODS, UNTRAINED, check_needs, own_sections
from mmrl.methods.rules.on_reports.a3 import A3
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.sources import RLLIB, is_reference
from mmrl.runtime.user_code import Code
from mmrl.settings.modes import lack
from mmrl.settings.params import KEY as PARAMS
from mmrl.settings.params import is_param
from mmrl.settings.schedule import SCHEDULE
from mmrl.settings.schema import Settings
from mmrl.settings.stages import stages_of
from mmrl.settings.unused import unused_by_rules

_OWN_CODE = ("reward.function", "observation.function", PARAMS)
# The simulator hands these on, and only a method can make anything of them.
_FOR_METHODS = ("training.", "observation.", "prediction.", "xapp.", *REWARD, *BUDGET)
_FOR_ANY = ("training.algorithm", SCHEDULE)


def declaration_of(settings: Settings, code: Code) -> type[Declared]:
    """That of `training.algorithm`. It loads one of our learners only to check its parameters."""
    name = settings.training.algorithm
    if name in UNTRAINED | LEARNERS and not settings.training.params:
        return METHODS[name].picked(settings)
    _check_name(name)
    (method := method_of(settings, code)).check()
    return method.declared


def _check_name(name: str) -> None:
    if reason := UNSUITED.get(name.removeprefix(RLLIB)):
        raise UserError(f"{name} {reason}. Choose from: {', '.join(STOCK)}.")
    if name not in (known := (*LEARNERS, *STOCK, *UNTRAINED)) and not is_reference(name):
        near = {one.lower(): one for one in known}.get(name.lower(), name)
        raise UserError(
            f"training.algorithm is {name!r}, which is neither one of ours nor your own "
            f"module:Name. {suggest(near, known)}"
        )


def learns(settings: Settings, code: Code) -> bool:
    name = settings.training.algorithm
    return name in LEARNERS or (name not in UNTRAINED and method_of(settings, code).learns)


def is_seeded(settings: Settings, code: Code) -> bool:
    """Return whether the method's policy depends on the seed."""
    return learns(settings, code) or declaration_of(settings, code).is_seeded


def check_algorithms(variants: Sequence[Settings], code: Code, swept: Iterable[str] = ()) -> None:
    """Each variant's method must fit it. The user's own functions and parameters, and each of the
    `swept` settings, must do something in at least one variant."""
    given, methods = set(), [declaration_of(settings, code) for settings in variants]
    for settings, method in zip(variants, methods, strict=True):
        check_needs(method, settings)
        _check_schedule(settings, code)
        own = settings.reward.function, settings.observation.function, settings.training.params
        given |= {key for key, value in zip(_OWN_CODE, own, strict=True) if value}
        for reference in filter(None, own[:2]):
            if not callable(code.load(reference)):
                raise UserError(f"{reference} is not callable. Name a function.")
    for key in (*sorted(given), *swept):
        if all(reasons := [why_unused(key, *pair) for pair in zip(variants, methods, strict=True)]):
            raise UserError(f"{key} would do nothing {reasons[0]}")


def check_pauses(settings: Settings, code: Code, who: str, changes: Iterable[str] = ()) -> None:
    """Refuses a learner that `who` could not pause, and let go on with these settings changed."""
    method = method_of(settings, code)
    if not method.can_resume:
        lacks = "has no save_state(folder) and load_state(folder)" if method.learns else "is a rule"
        raise UserError(
            f"{who} pauses a training, but {method.label} {lacks}. Choose a learner that can save "
            "all its state, such as paper-dqn."
        )
    allowed = method.declared.changeable
    for key in (key for key in changes if key not in allowed):
        cure = suggest(key, allowed) if allowed else "Its class lists no setting in `changeable`."
        raise UserError(f"{who} cannot change {key} while {method.label} trains. {cure}")


def _check_schedule(settings: Settings, code: Code) -> None:
    if schedule := settings.training.schedule:
        check_pauses(settings, code, SCHEDULE, [key for one in schedule.values() for key in one])
        if (last := max(map(int, schedule))) >= settings.training.rounds:
            raise UserError(
                f"{SCHEDULE} goes up to round {last}, which leaves no round for the usual values. "
                f"Raise training.rounds above {last}, or shorten the schedule."
            )
        for stage in stages_of(settings):
            declaration_of(stage.settings, code)


def _has_no_beams(settings: Settings) -> bool:
    return bool(settings.scene.levels) and record_of(settings)["beams"] == 1


def why_unused(key: str, settings: Settings, method: type[Declared]) -> str | None:
    """If the setting cannot change what the method does, the rest of a sentence that says why."""
    key = PARAMS if is_param(key) else key
    section, _, leaf = key.partition(".")
    sets_a3 = section == A3.section() and method.uses_a3
    if (own := A3.own if sets_a3 else method.own) and (sets_a3 or section == method.section()):
        if leaf in ("track_db", "realign_db") and _has_no_beams(settings):
            return "here, because these levels have no beams."
        mode = own.only_with.get(leaf)
        refusal = lack(settings, [mode] if mode else [])
        return refusal and f"here: it {refusal}"
    if key == "training.decisions" and settings.training.slots:
        return "here, because training.slots is set. Leave one of them out."
    is_read = method.reads is None or key in method.reads
    sees_view = key == "observation.neighbours" and VIEW[0] in (method.reads or ())
    if section in own_sections():
        owner = section.replace("_", "-")
        if method.reads is None or not is_read:
            return f"for {method.name}: it tunes the rule {owner}. Set training.algorithm={owner}."
    elif key.startswith(_FOR_METHODS) and not (is_read or sees_view or key in _FOR_ANY):
        readers = [name for name, one in METHODS.items() if key in (one.reads or ())]
        return (
            f"for {settings.training.algorithm}. Leave it out, or set training.algorithm to "
            f"{', '.join([*readers, *[Stock.name] * (key in Stock.reads)])} or your own method."
        )
    elif (reason := unused_by_rules(settings).get(key)) and (not is_read or key in PRICES):
        return f"here, because {reason}. Leave it out."
    return None
