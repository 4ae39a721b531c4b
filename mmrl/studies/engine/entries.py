"""An entry of a study: one method in one condition, with what it may be tuned in."""

import inspect
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from mmrl.methods.checks import declaration_of, is_seeded, learns, why_unused
from mmrl.methods.declaration import other_node
from mmrl.methods.learners.stock import STOCK, is_config, is_module
from mmrl.methods.method import Method
from mmrl.methods.registry import BASELINES, LOGGED, METHODS, YARDSTICKS, check_needs
from mmrl.methods.variants import STANDARD_SETS, Variant, variant_of
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.sources import RLLIB, is_reference
from mmrl.runtime.user_code import Code
from mmrl.settings.load import changed, flatten, is_setting, values_of
from mmrl.settings.params import KEY as PARAMS
from mmrl.settings.params import is_param
from mmrl.settings.schema import Settings
from mmrl.settings.sections.base import as_text
from mmrl.studies.engine.checks import checked_name
from mmrl.studies.engine.conditions import Condition
from mmrl.studies.engine.plan import COMPARISON, Plan
from mmrl.studies.engine.ranking import BY_SCORE, Ranking
from mmrl.studies.engine.space import Space, probes_of, ranges_of, size_of, space_of
from mmrl.training.policies.card import node_of, read_card
from mmrl.training.policies.fit import check_assumptions
from mmrl.training.policies.stored import SHIPPED

ALGORITHM = "training.algorithm"
LENGTH_KEYS = {"training.decisions", "training.slots"}
_RULE_TRIALS, _LEARNER_TRIALS = 64, 4


class Entry(NamedTuple):
    method: str  # its label
    condition: Condition  # a file in it has the name that the user gave
    settings: Settings  # before any tuning
    node: str  # where it runs
    variant: Variant  # what its label stands for
    fixed: dict[str, Any] | None = None  # in each of its points; None if it is only tested
    space: Space = {}  # noqa: RUF012
    learns: bool = False
    seeds: Sequence[int] = ()  # of the policies to test, if it depends on its seed
    trials: int = 0  # the most for tuning
    tuning_decisions: int | None = None  # the most in one of those, if it learns
    ranking: Ranking = BY_SCORE
    trains_by_slots: bool = False  # it gets as many simulated slots as the other learners
    caveat: str | None = None

    @property
    def tries_all(self) -> bool:
        """Whether its trials suffice for every combination of its settings."""
        return not ranges_of(self.space) and size_of(self.space, 1) <= self.trials

    @property
    def most_trials(self) -> int:
        """How many tuning can come to. Its own settings need not lie on the grid."""
        combinations = size_of(self.space, 1) + bool(self.space)
        return min(self.trials, combinations) if self.tries_all else self.trials

    def start(self) -> dict[str, Any]:
        """Return its values before tuning. A user's parameter may be left to its default."""
        flat = flatten(self.settings)
        return {key: flat[key] for key in self.space if key in flat}


def plan_of(
    name: str, base: Settings, entries: Sequence[Entry], code: Code, **options: Any
) -> Plan:
    """Return a plan with the first point of each entry. Tuning adds the others."""
    plan = Plan(checked_name(name), base, [], [], 1, COMPARISON, None, code=code, **options)
    for entry in entries:
        if entry.fixed is not None:
            plan.add_point(entry.fixed | entry.start())
    return plan


def variants_of(methods: Sequence[Any]) -> list[Variant]:
    if isinstance(methods, str) or callable(methods) or not methods:
        raise UserError("methods should be a list of at least one method.")
    variants = [variant_of(str(as_text(method))) for method in methods]
    known = *METHODS, *STOCK, *SHIPPED
    labels = [variant.label for variant in variants]
    for label, name, _ in variants:
        if labels.count(label) > 1:
            raise UserError(f"The method {label} is given twice. Give each once, or label it.")
        if not (name in known or name.startswith(RLLIB) or is_reference(name)):
            raise UserError(
                f"There is no method {name}. Name one of ours, or your own as module:Name. "
                + suggest(name, (*known, *STANDARD_SETS))
            )
    return variants


def default_trials(method: str, code: Code) -> int:
    """A rule's trial only plays the validation set, so it gets more than what must be trained."""
    if method not in code:
        return _RULE_TRIALS if method in BASELINES else _LEARNER_TRIALS
    own = Method(method, thing := code.load(method))
    is_trained = own.learns or own.predicts or is_config(thing) or is_module(thing)
    return _LEARNER_TRIALS if is_trained else _RULE_TRIALS


def entry_of(
    base: Settings,
    method: str,
    condition: Condition,
    params: dict[str, Any],
    kept: set[str],
    code: Code,
    seeds: Sequence[int],
) -> Entry:
    """Return the entry, without trials for tuning yet, or refuse a method that does not fit.

    Args:
        base: The study's settings.
        method: One of ours, or the user's `module:Name`.
        condition: The settings that make its problem.
        params: More settings, which hold for this method alone.
        kept: The settings that are not to be tuned.
        code: The user's code.
        seeds: The seeds to test, if the method depends on them.
    """
    if method in (*YARDSTICKS, *SHIPPED):
        return tested_only(method, condition, changed(base, condition))
    settings = changed(base, fixed := {ALGORITHM: method, **condition, **params})
    fixed = values_of(settings, fixed)
    check_needs(declared := declaration_of(settings, code), settings)
    ranges = {key: values for key, values in declared.space().items() if key not in kept}
    space = space_of({k: ranges[k] for k in ranges if is_param(k) or _acts(k, settings, declared)})
    for probe in probes_of(space) if space else ():
        declaration_of(changed(settings, probe), code)
    if method in code:
        settings = changed(settings, _defaults(code.load(method), space))
    return Entry(
        *(method, condition, settings, declared.node(settings), Variant(method, method, {})),
        fixed=fixed,
        space=space,
        learns=learns(settings, code),
        seeds=seeds if is_seeded(settings, code) else (),
        caveat=declared.caveat(settings),
    )


def _defaults(thing: Any, keys: Iterable[str]) -> dict[str, Any]:
    """Return the defaults of a user's parameters among the keys, so that the page names them."""
    try:
        listed = inspect.signature(thing).parameters
    except (TypeError, ValueError):  # it is an object, or not written in Python
        return {}
    given = {f"{PARAMS}.{name}": parameter.default for name, parameter in listed.items()}
    plain = (key for key in keys if type(given.get(key)) in (bool, int, float, str))
    return {key: given[key] for key in plain if given[key] not in (math.inf, -math.inf)}


def _acts(key: str, settings: Settings, declared: Any) -> bool:
    """A name that is no setting is kept, so that it is refused."""
    return not is_setting(key) or not why_unused(key, settings, declared)


def tested_only(method: str, condition: Condition, settings: Settings) -> Entry:
    """Return the entry of the shipped policy, a yardstick, or a rule that keeps its settings."""
    node, caveat = settings.node, None
    if method in SHIPPED:
        check_assumptions(SHIPPED[method], card := read_card(SHIPPED[method]), settings, note=False)
        caveat = other_node(method, node := node_of(card), settings)
    else:
        check_needs(METHODS[method], settings)
    if method in YARDSTICKS and method != LOGGED:
        caveat = f"{method} knows what no real policy can, so it is only a yardstick."
    return Entry(method, condition, settings, node, Variant(method, method, {}), caveat=caveat)
