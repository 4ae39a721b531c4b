"""Ranking a sweep's points, and finding a finished sweep again."""

from typing import Any

import numpy as np

from mmrl.methods.registry import own_sections
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.storage.files import Location, children, in_parallel, modified
from mmrl.runtime.storage.home import home
from mmrl.settings.migrations import PLAN, RESULT
from mmrl.settings.schema import Settings
from mmrl.studies.engine.plan import (
    COMPARISON_FILE,
    PLAN_FILE,
    RESULT_FILE,
    TABLE_FILE,
    Plan,
    Trial,
    sweep_folder,
)
from mmrl.studies.engine.ranking import Ranking, parse_ranking
from mmrl.training.policies.card import read_card, settings_of

_SHARED = ("name", "ranking", "measures", "failed", "left_out")  # by all conditions
Point = dict[str, Any]


def finished_points(plan: Plan, was_cut_short: bool = False) -> list[Point]:
    """The points that have every seed, with their measures on the validation set. If the budget ran
    out, it is those seeds that all points with any have."""

    def finished_seeds(point: int) -> int:
        missing = (s for s in range(plan.seeds) if not plan.is_finished(Trial(point, s)))
        return next(missing, plan.seeds)

    def read(point: int) -> Point:
        seeds = [read_card(plan.policy(Trial(point, s)))["validation"] for s in range(count)]
        shared = [name for name in seeds[0] if all(name in seed for seed in seeds)]
        mean = {name: float(np.mean([seed[name] for seed in seeds])) for name in shared}
        found = {"point": point, "params": plan.values_at(point)}
        if schedule := plan.variants[point].training.schedule:
            found["schedule"] = dict(schedule)
        return found | {"validation": mean, "seeds": seeds}

    counts = in_parallel(finished_seeds, range(len(plan.points)))
    count = min(filter(None, counts), default=1) if was_cut_short else plan.seeds
    return in_parallel(read, [point for point, has in enumerate(counts) if has >= count])


def _judged(point: Point, ranking: Ranking) -> dict[str, float]:
    """The mean over seeds. But it is one seed that is shipped, so one must keep to the limits."""
    seed = point["seeds"][best_trial(point, ranking).seed]
    return point["validation"] if ranking.allows(seed) else seed


def within_limits(point: Point, ranking: Ranking) -> bool:
    return ranking.allows(_judged(point, ranking))


def rank_points(points: list[Point], ranking: Ranking) -> list[Point]:
    """The best first. Equals go by score, and then keep their order."""

    def place(point: Point) -> tuple[float, ...]:
        merits = ranking.merits(_judged(point, ranking))
        return *(-merit for merit in merits), -point["validation"]["score"], point["point"]

    ranked = sorted(points, key=place)
    if not ranking.allows(nearest := _judged(ranked[0], ranking)):
        has = ", ".join(f"{limit.measure} {nearest[limit.measure]:.4g}" for limit in ranking.limits)
        raise UserError(
            f"No point keeps to {', '.join(map(str, ranking.limits))}: the nearest has {has}. "
            "Loosen the limits. The finished trials are kept."
        )
    return ranked


def front_points(points: list[Point], ranking: Ranking) -> list[Point]:
    """Return the allowed points that no other beats in both objectives, the winner first."""
    allowed = [point for point in points if within_limits(point, ranking)]
    return [allowed[i] for i in reversed(ranking.front([point["validation"] for point in allowed]))]


def parts_of(result: dict[str, Any]) -> list[dict[str, Any]]:
    """A result for each condition. A sweep without any is its own only part."""
    shared = {key: result[key] for key in _SHARED if key in result}
    return [shared | part for part in result.get("conditions", ())] or [result]


def best_trial(point: Point, ranking: Ranking) -> Trial:
    merits = [(ranking.merit(seed), seed["score"]) for seed in point["seeds"]]
    return Trial(point["point"], merits.index(max(merits)))


def settings_to_test(folder: Location, card: dict[str, Any]) -> Settings:
    """Return a trial's settings, with the baselines as they were before the sweep changed them."""
    base = PLAN.read(folder / PLAN_FILE)["settings"]
    rules = {section: base[section] for section in own_sections() if section in base}
    return settings_of({**card, "settings": card["settings"] | rules})


def ranking_of(result: dict[str, Any]) -> Ranking:
    return parse_ranking(**result.get("ranking", {}))


def find_table(name: str | None) -> Location:
    """Return the table of a finished sweep or comparison; by default of the last to end."""
    if name is None:
        files = [folder / TABLE_FILE for folder in children(home() / "sweeps")]
        if files := [file for file in files if file.exists()]:
            return max(files, key=modified)
    elif (file := sweep_folder(name) / TABLE_FILE).exists():
        return file
    if not (name and (sweep_folder(name) / COMPARISON_FILE).exists()):
        name = find_result(name)[1]["name"]
    raise UserError(
        f"{name} was tested before mmrl kept each walk's measures. Give its policies to "
        "`mmrl evaluate --walks`, or run it again under another name."
    )


def find_result(name: str | None) -> tuple[Location, dict[str, Any]]:
    """The folder and result of a finished sweep; by default of the one that ended last."""
    files = [folder / RESULT_FILE for folder in children(home() / "sweeps")]
    files = sorted((file for file in files if file.exists()), key=modified)
    if name is not None and not (sweep_folder(name) / RESULT_FILE).exists():
        if (sweep_folder(name) / COMPARISON_FILE).exists():
            raise UserError(
                f"{name} is a comparison, which has no single winner. Its JSON has the `run_ids` "
                "of each method in each condition. Export one of those."
            )
        if (sweep_folder(name) / PLAN_FILE).exists():
            raise UserError(
                f"The sweep {name} has no winner. If it was cut short, run its command again. A "
                f"study picks none: its policies are in {sweep_folder(name) / 'trials'}."
            )
        if files:
            names = [RESULT.read(file)["name"] for file in files]
            raise UserError(f"There is no sweep {name} in {home()}. {suggest(name, names)}")
    if not files:
        raise UserError(
            f"No sweep in {home()} has finished. Run `mmrl sweep`, or set MMRL_HOME. To export "
            "from a comparison or the benchmark, give one of the run_ids that its --json prints."
        )
    folder = files[-1].parent if name is None else sweep_folder(name)
    return folder, RESULT.read(folder / RESULT_FILE)
