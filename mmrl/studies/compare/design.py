"""What a comparison tries. All of it is checked before anything runs."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mmrl.channels.dataset.recordings import ONE_SET, has_one_set
from mmrl.methods.checks import check_algorithms
from mmrl.methods.learners.stock import is_config
from mmrl.methods.registry import METHODS, YARDSTICKS
from mmrl.methods.variants import Variant
from mmrl.runtime.errors import UserError
from mmrl.runtime.sources import is_reference
from mmrl.runtime.storage.files import digest
from mmrl.runtime.user_code import Code, can_take
from mmrl.settings.code import CODE_KEYS, references
from mmrl.settings.load import changed, is_setting, values_of
from mmrl.settings.naming import recipe_of
from mmrl.settings.params import KEY as PARAMS
from mmrl.settings.params import leaves
from mmrl.settings.schema import Settings
from mmrl.studies.engine.checks import (
    MAX_TRIALS,
    check_confirm,
    check_measures,
    check_predicted,
    check_same_prices,
    refuse_fixed,
)
from mmrl.studies.engine.conditions import (
    Condition,
    changes_problem,
    file_names,
    label_of,
    with_names,
)
from mmrl.studies.engine.entries import (
    ALGORITHM,
    LENGTH_KEYS,
    Entry,
    default_trials,
    entry_of,
    plan_of,
    variants_of,
)
from mmrl.studies.engine.plan import FRESH_SEED
from mmrl.studies.engine.ranking import Ranking
from mmrl.studies.engine.space import ranges_of, space_of
from mmrl.studies.engine.staleness import name_for_today
from mmrl.studies.engine.study import Design
from mmrl.studies.engine.testing import measuring_code
from mmrl.training.evaluation.measures import chosen_measures
from mmrl.training.policies.stored import SHIPPED

_LEAST_DECISIONS = 1000  # that a training can have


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
) -> tuple[Design, list[str]]:
    """Return the design, and the measures that its tables begin with. `kept` are the settings that
    the user has set, which are not tuned."""
    asked, kept = variants_of(methods), {*kept, *across, *leaves(base.training.params)}
    names = list(dict.fromkeys(variant.method for variant in asked))
    for variant in asked:
        _check_fixed(variant, across)
    if ALGORITHM in kept:
        raise UserError(f"The methods take the place of {ALGORITHM}. Leave it out.")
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
    files, seeds = file_names(base, space_of(across)), range(FRESH_SEED, FRESH_SEED + confirm)
    entries = []
    for condition, variant in itertools.product(conditions, asked):
        own = params.get(variant.method, {})
        entry = _entry(base, variant, condition, own, kept, code, seeds)
        budget = budgets[variant.method] * (entry.fixed is not None)
        if entry.space and has_one_set(entry.settings):
            if (trials or 1) > 1:
                raise UserError(f"{variant.label} would be tuned on the test set. {ONE_SET}")
            entry, budget = entry._replace(space={}), 1
        named = with_names(condition, files)
        entry = entry._replace(condition=named, trials=budget, ranking=ranking)
        entries.append(entry._replace(tuning_decisions=tuning_decisions))
    if not (tuned := [entry for entry in entries if entry.fixed is not None]):
        raise UserError("None of these methods is tuned or trained. Use `mmrl evaluate` for them.")
    variants = [entry.settings for entry in tuned]
    check_algorithms(variants, code, across if len(conditions) > 1 else ())
    check_measures(ranking, [entry.settings for entry in entries])
    check_predicted(ranking, variants, code)
    check_same_prices(ranking, [key for entry in tuned for key in entry.space])
    shown = chosen_measures(measures, *(entry.settings for entry in entries))
    measuring, entries = measuring_code(shown), _with_equal_slots(entries)
    if name is None:
        recipe = [recipe_of(base), asked, conditions, params, code.hashes(), sorted(kept)]
        name = name_for_today(f"{base.name}-compare-{digest(recipe)[:6]}", bool(code))
    plan = plan_of(name, base, entries, code, ranking=ranking, confirm=confirm, file_names=files)
    return Design(plan, entries, measuring), shown


def _with_equal_slots(entries: list[Entry]) -> list[Entry]:
    """A decision costs one learner ten slots and another one. So several learners are given the
    same number of slots, unless the user has said how long one of them trains."""
    learners = [entry for entry in entries if entry.learns]
    is_set = any(e.settings.training.decisions or LENGTH_KEYS & e.space.keys() for e in learners)
    if is_set or len({entry.method for entry in learners}) < 2:
        return entries
    return [entry._replace(trains_by_slots=entry.learns) for entry in entries]


def _check_fixed(variant: Variant, across: Iterable[str]) -> None:
    for key in variant.fixed:
        if key in across:
            raise UserError(f"{variant.label} fixes {key}, which is also a condition. Choose one.")
        if variant.method in (*YARDSTICKS, *SHIPPED) or key in (ALGORITHM, *CODE_KEYS):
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
    variants = [changed(base, condition) for condition in given]
    if len(set(variants)) < len(variants):
        raise UserError(f"A value is given twice in {', '.join(space)}. Give each once.")
    return [values_of(variant, space) for variant in variants]


def _shared_out(base: Settings, names: list[str], code: Code) -> dict[str, dict[str, Any]]:
    """Return each method's `training.params`. A user's class gets those that it takes, and RLlib's
    algorithms get the rest."""
    params, shares, stock = base.training.params, {}, []
    for name in (name for name in names if name not in (*METHODS, *SHIPPED)):
        thing = code.load(name) if name in code else None
        if thing is None or is_config(thing):
            stock.append(name)
        else:
            shares[name] = {key: params[key] for key in params if can_take(thing, key)}
    rest = {key: params[key] for key in params if not any(key in s for s in shares.values())}
    if rest and not stock:
        raise UserError(f"None of these methods takes {PARAMS}.{next(iter(rest))}. Leave it out.")
    return {name: leaves(share) for name, share in (shares | dict.fromkeys(stock, rest)).items()}


def _entry(
    base: Settings,
    variant: Variant,
    condition: Condition,
    params: dict,
    kept: set[str],
    code: Code,
    seeds: range,
) -> Entry:
    label, method, fixed = variant
    try:
        entry = entry_of(base, method, condition, params | fixed, {*kept, *fixed}, code, seeds)
        if fixed:
            check_algorithms([entry.settings], code, fixed)
    except UserError as error:
        where = f" with {label_of(condition)}" * bool(condition)
        raise UserError(f"Cannot compare {label}{where}: {error}") from None
    return entry._replace(method=label, variant=variant)
