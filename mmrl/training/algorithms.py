"""What `training.algorithm` can name. A new learner is a file here and a line in `LEARNERS`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mmrl.policies.baselines import BASELINES, check_rule
from mmrl.policies.method import Method
from mmrl.settings.schema import Settings
from mmrl.support.errors import UserError, suggest
from mmrl.support.sources import RLLIB, is_reference
from mmrl.support.user_code import Code, can_call, imported


class Learner(NamedTuple):
    module: str  # it is imported only when it is needed, since RLlib takes seconds
    name: str
    takes: tuple[str, ...] = ("reward.function", "observation.function")


LEARNERS = {
    "dqn": Learner("dqn", "DQN", ("reward.function",)),  # its network indexes by the raw state
    "paper-dqn": Learner("paper_dqn", "PaperDQN"),
    "ppo": Learner("ppo", "PPOLearner"),
    "learned-handover": Learner("dqn", "DQN", ()),
    "learned-site": Learner("dqn", "DQN", ()),
    "learned-gain": Learner("learned_gain", "LearnedGain", ()),
}
_FOR_DETAILS = Learner("site_dqn", "SiteDQN")  # what `dqn` means for such states
LEARNED_BASELINES = ("learned-handover", "learned-site")
STOCK = tuple(RLLIB + name for name in ("DQN", "PPO", "APPO", "IMPALA", "SAC"))
_UNSUITED = {
    **dict.fromkeys(("BC", "CQL", "IQL", "MARWIL"), "learns from recorded data"),
    "DreamerV3": "has a way of acting of its own, which mmrl cannot measure",
}
_OWN = ("reward.function", "observation.function", "training.params")


def _learner(settings: Settings) -> Learner:
    name = settings.training.algorithm
    return _FOR_DETAILS if name == "dqn" and settings.is_detailed else LEARNERS[name]


def method_of(settings: Settings, code: Code) -> Method:
    name, params = settings.training.algorithm, dict(settings.training.params)
    if name in BASELINES:
        return Method(name, BASELINES[name])
    if name in LEARNERS:
        module, learner, _ = _learner(settings)
        return Method(name, imported(name, f"mmrl.training.{module}", learner))
    thing = None if name in STOCK else code.load(name)
    if thing is not None and not _is_config(thing):
        return Method(name, thing, params)
    from mmrl.training.stock import learner_for

    return Method(name, learner_for(name, thing, settings))


def modules_of(variants: Sequence[Settings]) -> list[str]:
    """Those of our learners that will be needed."""
    learners = {_learner(one) for one in variants if one.training.algorithm in LEARNERS}
    return sorted({f"mmrl.training.{learner.module}" for learner in learners})


def _is_config(thing: Any) -> bool:
    """An RLlib configuration, its class, or a function that needs no state and so makes one."""
    classes = (thing if isinstance(thing, type) else type(thing)).__mro__
    if any(one.__name__ == "AlgorithmConfig" for one in classes):
        return True
    return not isinstance(thing, type) and can_call(thing) and not can_call(thing, "state")


def _check_name(name: str) -> None:
    if reason := _UNSUITED.get(name.removeprefix(RLLIB)):
        raise UserError(f"{name} {reason}. Choose from: {', '.join(STOCK)}.")
    if name not in (known := (*LEARNERS, *STOCK, *BASELINES)) and not is_reference(name):
        near = {one.lower(): one for one in known}.get(name.lower(), name)
        raise UserError(
            f"training.algorithm is {name!r}, which is neither one of ours nor your own "
            f"module:Name. {suggest(near, known)}"
        )


def check_learned_baseline(name: str, settings: Settings) -> None:
    if name in LEARNED_BASELINES and settings.is_detailed:
        raise UserError(
            f"{name} is a baseline for the paper's rules. It takes neither a 3GPP "
            "handover.procedure nor the local view."
        )


def _check_users(name: str, settings: Settings) -> None:
    if name == "learned-gain" and not (settings.is_crowd and settings.observation.view == "local"):
        raise UserError(f"{name} needs users.count above 1 and observation.view=local.")
    if name in LEARNERS and name != "learned-gain" and settings.is_crowd:
        raise UserError(
            f"{name} learns for one user. With many, use learned-gain, one of RLlib's algorithms "
            "such as rllib:PPO, or a learner of your own."
        )


def check_algorithms(variants: Sequence[Settings], code: Code) -> bool:
    """Refuses what could not be trained, before anything is. Returns whether anything learns."""
    learns, given, taken = False, set(), set()
    for settings in variants:
        _check_name(name := settings.training.algorithm)
        check_rule(name, settings)
        check_learned_baseline(name, settings)
        _check_users(name, settings)
        if name in BASELINES or name in LEARNERS:
            learns |= name in LEARNERS
            taken |= set(LEARNERS[name].takes if name in LEARNERS else ())
        else:
            (method := method_of(settings, code)).check()
            learns |= method.learns
            taken |= set(_OWN if method.learns else ["training.params"])
        own = settings.reward.function, settings.observation.function, settings.training.params
        given |= {key for key, value in zip(_OWN, own, strict=True) if value}
        for reference in filter(None, own[:2]):
            if not callable(code.load(reference)):
                raise UserError(f"{reference} is not callable. Name a function.")
    for key in sorted(given - taken):
        names = ", ".join(dict.fromkeys(one.training.algorithm for one in variants))
        users = [name for name, learner in LEARNERS.items() if key in learner.takes]
        raise UserError(
            f"{key} would do nothing for {names}. Leave it out, or set training.algorithm to "
            f"{', '.join([*users, 'rllib:NAME'])} or a method of your own."
        )
    return learns
