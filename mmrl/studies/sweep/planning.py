"""From what the user asked for to a plan. Every point is checked before anything runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mmrl.channels.dataset.recordings import ONE_SET, has_one_set
from mmrl.methods.checks import check_algorithms, check_pauses, learns
from mmrl.methods.registry import own_sections
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import digest
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import changed, values_of
from mmrl.settings.naming import recipe_of
from mmrl.settings.schedule import SCHEDULE
from mmrl.settings.schema import Settings
from mmrl.studies.engine.checks import (
    MAX_TRIALS,
    check_confirm,
    check_measures,
    check_predicted,
    check_same_prices,
    checked_name,
    refuse_fixed,
)
from mmrl.studies.engine.conditions import changes_problem, file_names
from mmrl.studies.engine.plan import SEARCHES, Plan, space_as_json
from mmrl.studies.engine.ranking import BY_SCORE, Ranking
from mmrl.studies.engine.searching.own_search import (
    check_scheduler,
    check_searcher,
    holds_trials,
    measures_sought,
)
from mmrl.studies.engine.space import (
    Range,
    Space,
    points_of,
    probes_of,
    ranges_of,
    size_of,
    space_of,
)
from mmrl.studies.engine.staleness import name_for_today

_SCHEDULED = ("asha", "hyperband", "pbt")
SAMPLES = 10  # of a space with a range, by default
_OF_DATASET = ("scene.", "route.", "sites.", "tracing.", "obstacles.", "realisations.")


def make_plan(
    base: Settings,
    params: Mapping[str, Any],
    seeds: int,
    name: str | None = None,
    search: Any = "grid",
    samples: int | None = None,
    ranking: Ranking = BY_SCORE,
    scheduler: Any = None,
    across: Sequence[str] = (),
    confirm: int = 0,
) -> Plan:
    """`search` is one of SEARCHES, a Tune searcher or an Optuna sampler. `across` are those of the
    `params` that the user named as conditions."""
    if has_one_set(base):
        raise UserError(f"A sweep would choose its winner on the test set. {ONE_SET}")
    searcher, label = None if isinstance(search, str) else search, _label(search, scheduler)
    is_adaptive = searcher is not None or search == "optuna"
    space = _space(base, params, is_adaptive)
    has_range = bool(ranges_of(space))
    across = _conditions(space, across, label)
    check_confirm(confirm, 0)
    if ranking.second and (search in _SCHEDULED or scheduler):
        raise UserError("A scheduler stops trials by one measure. For two, use grid or optuna.")
    if samples is not None and (samples < 1 or not (is_adaptive or has_range)):
        raise UserError(
            "samples is the number of points for the optuna search or for a range, and at least 1."
        )
    samples = samples or (SAMPLES if has_range else None)
    is_open = is_adaptive and has_range
    _check_size((samples or 1) if is_open else size_of(space, samples or 1), seeds)
    variants = [] if is_open else [changed(base, point) for point in points_of(space, samples or 1)]
    if len(set(variants)) < len(variants):
        raise UserError(f"A value is given twice in {', '.join(space)}. Give each once.")
    points = [values_of(variant, space) for variant in variants]
    checked = variants + [changed(base, probe) for probe in (probes_of(space) if has_range else ())]
    check_measures(ranking, [base, *checked], measures_sought(searcher, scheduler, ranking))
    check_same_prices(ranking, [key for key in varied(space) if key not in across])
    code = Code.named(references(*checked))
    check_algorithms(checked, code, [key for key in varied(space) if key not in across])
    check_predicted(ranking, checked, code, measures_sought(searcher, scheduler, ranking))
    check_conditions(checked, code, [key for key in varied(space) if key in across])
    if search == "pbt":
        _check_population(base, space, checked, len(variants), code)
    elif search == "hyperband" or holds_trials(scheduler):
        for learner in (variant for variant in checked if learns(variant, code)):
            check_pauses(learner, code, "HyperBand")
    if not any(learns(variant, code) for variant in checked):  # nothing in a rule is random
        seeds = 1
    if is_open:
        _check_keys(space)
    space = space if has_range else {}
    if name is None:
        recipe = [recipe_of(base), space_as_json(space) or points, seeds, label, samples]
        leaves = "-".join(key.rpartition(".")[2].split("_")[0] for key in params)
        name = f"{base.name}-{leaves[:80]}-{digest(recipe + [code.hashes()] * bool(code))[:6]}"
        name = name_for_today(name, bool(code))
    how = seeds, label, samples, ranking, code, space, searcher, scheduler, tuple(across), confirm
    names = file_names(base, space_of(params))
    return Plan(checked_name(name), base, points, variants, *how, file_names=names)


def _check_population(
    base: Settings, space: Space, checked: list[Settings], members: int, code: Code
) -> None:
    if base.training.schedule or SCHEDULE in space:
        raise UserError(f"The search pbt finds {SCHEDULE} by itself. Leave it out.")
    if members < 2 or checked[0].training.rounds < 2:
        raise UserError(
            "The search pbt needs at least two points and two training.rounds. Give more of them."
        )
    keys = [key for key, axis in space.items() if isinstance(axis, Range) or len(axis) > 1]
    check_pauses(checked[0], code, "The search pbt", keys)


def check_conditions(variants: Sequence[Settings], code: Code, keys: Iterable[str]) -> None:
    """A condition must change something, if only for the baselines."""
    check_algorithms(variants, code, [key for key in keys if changes_problem(key)])


def _conditions(space: Space, named: Sequence[str], search: str) -> list[str]:
    """Return the keys that were named, and any whose list of values changes the problem."""
    for key in (key for key in named if isinstance(space[key], Range)):
        raise UserError(f"The condition {key} needs a list of values, and not a range.")
    if named and search != "grid":
        raise UserError(
            f"The search {search} would spend its trials on the easiest condition. Use the search "
            "grid, with ranges if you like, or `mmrl compare`, which searches in each condition."
        )
    found = list(named)
    for key in (key for key in varied(space) if changes_problem(key) and key not in named):
        if search != "grid" or isinstance(space[key], Range):
            raise UserError(
                f"{key} changes the problem, so its easiest value would win. Give it a list with "
                "--across, in a sweep with the search grid or in `mmrl compare`."
            )
        say(f"Note: {key} changes the problem, so each of its values has its own winner.")
        found.append(key)
    return found


def _label(search: Any, scheduler: Any) -> str:
    if not isinstance(search, str):
        check_searcher(search)
    elif search not in SEARCHES:
        raise UserError(f"There is no search {search}. {suggest(search, SEARCHES)}")
    label = search if isinstance(search, str) else type(search).__name__
    if scheduler is None:
        return label
    if search in _SCHEDULED:
        raise UserError(f"The search {search} has its own scheduler. Leave out one of the two.")
    check_scheduler(scheduler)
    return f"{label}+{type(scheduler).__name__}"


def _space(base: Settings, params: Mapping[str, Any], is_adaptive: bool) -> Space:
    if not params:
        raise UserError("Nothing to sweep. Give a setting and its values: reward.lambda=10,100.")
    refuse_fixed(params)
    space = space_of(params)
    if is_adaptive:  # it chooses from a list anyway
        space |= {
            k: span.arguments for k, span in ranges_of(space).items() if span.kind == "choice"
        }
    if not ranges_of(space):
        return space
    middle = next(points_of(space, 1))

    def plain(key: str, values: list[Any]) -> list[Any]:
        """As the settings hold them, so that they can be recorded."""
        return [values_of(changed(base, middle | {key: value}), [key])[key] for value in values]

    for key, axis in space.items():
        if not isinstance(axis, Range):
            space[key] = plain(key, axis)
        elif axis.kind == "choice":
            space[key] = Range("choice", plain(key, axis.arguments))
    return space


def _check_size(points: int, seeds: int) -> None:
    if seeds < 1 or points * seeds > MAX_TRIALS:
        raise UserError(
            f"{seeds} seeds make {points * seeds:,} trials; a sweep takes 1 to {MAX_TRIALS:,}. "
            "Change the seeds or the values."
        )


def varied(space: Space) -> list[str]:
    """One value of a shared setting is as good as setting it."""
    return [
        key
        for key, axis in space.items()
        if isinstance(axis, Range) or len(axis) > 1 or key.partition(".")[0] in own_sections()
    ]


def _check_keys(space: Space) -> None:
    for key in (key for key in space if key.startswith(_OF_DATASET)):
        raise UserError(
            f"{key} changes the dataset, which is made before the search picks its points. "
            "Give only lists, or use the search grid."
        )
