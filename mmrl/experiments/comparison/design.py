"""What a comparison tries. All of it is checked before anything runs."""

import inspect
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from mmrl.evaluation.measures import chosen_measures
from mmrl.experiments.side_by_side import own_measures
from mmrl.experiments.sweep.conditions import (
    Condition,
    changes_problem,
    file_names,
    label_of,
    with_names,
)
from mmrl.experiments.sweep.plan import COMPARISON, Plan
from mmrl.experiments.sweep.planning import (
    MAX_TRIALS,
    check_confirm,
    check_measures,
    check_predicted,
    check_same_prices,
    checked_name,
    refuse_fixed,
)
from mmrl.experiments.sweep.ranking import Ranking
from mmrl.experiments.sweep.space import Space, probes_of, ranges_of, space_of
from mmrl.experiments.sweep.staleness import name_for_today
from mmrl.methods.checks import check_algorithms, declaration_of, learns, why_unused
from mmrl.methods.declaration import other_node
from mmrl.methods.learners.stock import STOCK, is_config, is_module
from mmrl.methods.method import Method
from mmrl.methods.registry import BASELINES, METHODS, YARDSTICKS, check_needs
from mmrl.methods.variants import STANDARD_SETS, Variant, variant_of
from mmrl.policies.card import node_of, read_card
from mmrl.policies.fit import check_assumptions
from mmrl.policies.stored import PRETRAINED, SHIPPED
from mmrl.settings.code import CODE_KEYS, references
from mmrl.settings.load import changed, flatten, is_setting, values_of
from mmrl.settings.naming import recipe_of
from mmrl.settings.params import KEY as PARAMS
from mmrl.settings.params import is_param, leaves
from mmrl.settings.schema import Settings
from mmrl.settings.sections.base import as_text
from mmrl.storage.files import digest
from mmrl.support.errors import UserError, suggest
from mmrl.support.sources import RLLIB, is_reference
from mmrl.support.user_code import Code, can_take

_ALGORITHM = "training.algorithm"
_RULE_TRIALS, _LEARNER_TRIALS = 64, 4
_LEAST_DECISIONS = 1000  # that a training can have


class Entry(NamedTuple):
    """One method in one condition."""

    method: str  # its label
    condition: Condition  # a file in it has the name that the user gave
    settings: Settings  # before any tuning
    node: str  # where it runs
    fixed: dict[str, Any] | None = None  # in each of its points; None if it is only tested
    space: Space = {}  # noqa: RUF012
    learns: bool = False
    caveat: str | None = None
    variant: Variant = Variant("", "", {})  # what its label stands for
    trials: int = 1  # the most that it may try

    def start(self) -> dict[str, Any]:
        """The values that it has without tuning. A user's parameter may be left to its default."""
        flat = flatten(self.settings)
        return {key: flat[key] for key in self.space if key in flat}


class Design(NamedTuple):
    plan: Plan  # with the first point of each entry
    entries: list[Entry]  # condition by condition
    tuning_decisions: int  # the most that a learner trains for while it is tuned
    measures: list[str]  # those that its tables and figures begin with
    measuring: Code  # of the user's own among them


def make_design(
    base: Settings,
    methods: Sequence[Any],
    across: Mapping[str, Any],
    kept: Iterable[str],
    trials: int | None,
    tuning_decisions: int,
    confirm: int,
    ranking: Ranking,
    name: str | None,
    measures: Sequence[str] = (),
) -> Design:
    """`kept` are the settings that the user has set, which are not tuned."""
    asked, kept = variants_of(methods), {*kept, *across, *leaves(base.training.params)}
    names = list(dict.fromkeys(variant.method for variant in asked))
    for variant in asked:
        _check_fixed(variant, across)
    if _ALGORITHM in kept:
        raise UserError(f"The methods take the place of {_ALGORITHM}. Leave it out.")
    if ranking.second:
        raise UserError("A comparison tunes by one measure. For a front of two, use `mmrl sweep`.")
    check_confirm(confirm, 1)
    if tuning_decisions < _LEAST_DECISIONS:
        raise UserError(f"tuning_decisions is {tuning_decisions}. Give {_LEAST_DECISIONS} or more.")
    conditions = _conditions(base, across)
    most = MAX_TRIALS // (len(asked) * len(conditions))
    code = Code.named([*filter(is_reference, names), *references(base)])
    budgets = {name: default_trials(name, code) if trials is None else trials for name in names}
    for count in (count for count in budgets.values() if not 1 <= count <= most):
        raise UserError(f"trials is {count}. Give each method from 1 to {most:,}.")
    params, base = _shared_out(base, names, code), changed(base, {PARAMS: {}})
    entries = [
        _entry(base, variant, condition, params.get(variant.method, {}), kept, code)
        for condition in conditions
        for variant in asked
    ]
    files = file_names(base, space_of(across))
    entries = [
        entry._replace(
            condition=with_names(entry.condition, files), trials=budgets[entry.variant.method]
        )
        for entry in entries
    ]
    if not (tuned := [one for one in entries if one.fixed is not None]):
        raise UserError("None of these methods is tuned or trained. Use `mmrl evaluate` for them.")
    variants = [one.settings for one in tuned]
    check_algorithms(variants, code, across if len(conditions) > 1 else ())
    check_measures(ranking, [one.settings for one in entries])
    check_predicted(ranking, variants, code)
    check_same_prices(ranking, [key for one in tuned for key in one.space])
    shown = chosen_measures(measures, *(entry.settings for entry in entries))
    own_measures(shown, measuring := Code.named(filter(is_reference, shown)))
    if name is None:
        recipe = [recipe_of(base), asked, conditions, params, code.hashes(), sorted(kept)]
        name = f"{base.name}-compare-{digest(recipe)[:6]}"
        name = name_for_today(name, bool(code))
    points = [{**(one.fixed or {}), **one.start()} for one in tuned]
    how = 1, COMPARISON, None, ranking, code
    plan = Plan(checked_name(name), base, points, variants, *how, confirm=confirm, file_names=files)
    return Design(plan, entries, tuning_decisions, shown, measuring)


def variants_of(methods: Sequence[Any]) -> list[Variant]:
    if isinstance(methods, str) or callable(methods) or not methods:
        raise UserError("methods should be a list of at least one method.")
    variants, known = (
        [variant_of(str(as_text(one))) for one in methods],
        (*METHODS, *STOCK, SHIPPED),
    )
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


def _check_fixed(variant: Variant, across: Iterable[str]) -> None:
    for key in variant.fixed:
        if key in across:
            raise UserError(f"{variant.label} fixes {key}, which is also a condition. Choose one.")
        if variant.method in (*YARDSTICKS, SHIPPED) or key in (_ALGORITHM, *CODE_KEYS):
            raise UserError(f"{variant.label} cannot fix {key}. Leave it out, or use --set.")
        if is_setting(key) and changes_problem(key):
            raise UserError(
                f"{variant.label} fixes {key}, which changes the problem, and all methods must "
                "have the same one. Give it with --set or --across."
            )


def _conditions(base: Settings, across: Mapping[str, Any]) -> list[Condition]:
    refuse_fixed(across)
    for key in ranges_of(space := space_of(across)):
        raise UserError(f"The condition {key} needs a list of values, and not a range.")
    lists: Any = space.values()
    given = [dict(zip(space, values, strict=True)) for values in itertools.product(*lists)]
    variants = [changed(base, one) for one in given]
    if len(set(variants)) < len(variants):
        raise UserError(f"A value is given twice in {', '.join(space)}. Give each once.")
    return [values_of(one, space) for one in variants]


def _shared_out(base: Settings, names: list[str], code: Code) -> dict[str, dict[str, Any]]:
    """Each of the user's classes gets those of `training.params` that it takes, and RLlib's
    algorithms get the rest."""
    params, shares, stock = base.training.params, {}, []
    for name in (name for name in names if name not in (*METHODS, SHIPPED)):
        thing = code.load(name) if name in code else None
        if thing is None or is_config(thing):
            stock.append(name)
        else:
            shares[name] = {key: one for key, one in params.items() if can_take(thing, key)}
    rest = {key: one for key, one in params.items() if not any(key in s for s in shares.values())}
    if rest and not stock:
        raise UserError(f"None of these methods takes {PARAMS}.{next(iter(rest))}. Leave it out.")
    return {name: leaves(one) for name, one in (shares | dict.fromkeys(stock, rest)).items()}


def _entry(
    base: Settings, variant: Variant, condition: Condition, params: dict, kept: set[str], code: Code
) -> Entry:
    label, method, fixed = variant
    try:
        entry = entry_of(base, method, condition, params | fixed, {*kept, *fixed}, code)
        if fixed:
            check_algorithms([entry.settings], code, fixed)
    except UserError as error:
        where = f" with {label_of(condition)}" * bool(condition)
        raise UserError(f"Cannot compare {label}{where}: {error}") from None
    return entry._replace(method=label, variant=variant)


def entry_of(
    base: Settings, method: str, condition: Condition, params: dict, kept: set[str], code: Code
) -> Entry:
    if method in (*YARDSTICKS, SHIPPED):
        return _untuned(method, condition, changed(base, condition))
    settings = changed(base, fixed := {_ALGORITHM: method, **condition, **params})
    fixed = values_of(settings, fixed)
    check_needs(declared := declaration_of(settings, code), settings)
    ranges = {key: one for key, one in declared.space().items() if key not in kept}
    space = space_of(
        {k: one for k, one in ranges.items() if is_param(k) or _acts(k, settings, declared)}
    )
    for probe in probes_of(space) if space else ():
        declaration_of(changed(settings, probe), code)
    if method in code:
        settings = changed(settings, _defaults(code.load(method), space))
    caveat, node = declared.caveat(settings), declared.node(settings)
    return Entry(method, condition, settings, node, fixed, space, learns(settings, code), caveat)


def _defaults(thing: Any, keys: Iterable[str]) -> dict[str, Any]:
    """Those of a user's parameters among the keys, so that the page can name them."""
    try:
        listed = inspect.signature(thing).parameters
    except (TypeError, ValueError):  # it is an object, or not written in Python
        return {}
    given = {f"{PARAMS}.{name}": one.default for name, one in listed.items()}
    plain = (key for key in keys if type(given.get(key)) in (bool, int, float, str))
    return {key: given[key] for key in plain if given[key] not in (math.inf, -math.inf)}


def _acts(key: str, settings: Settings, declared: Any) -> bool:
    """A name that is no setting is kept, so that it is refused."""
    return not is_setting(key) or not why_unused(key, settings, declared)


def _untuned(method: str, condition: Condition, settings: Settings) -> Entry:
    if method == SHIPPED:
        card = read_card(folder := PRETRAINED)
        check_assumptions(folder, card, settings, note=False)
        caveat = other_node(method, node := node_of(card), settings)
        return Entry(method, condition, settings, node, caveat=caveat)
    check_needs(YARDSTICKS[method], settings)
    caveat = f"{method} knows what no real policy can, so it is only a yardstick."
    return Entry(method, condition, settings, settings.node, caveat=caveat)
