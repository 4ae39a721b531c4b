"""What a study tries, and the folder where it keeps what it has done."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from mmrl.runtime.compute.cluster import trials_at_once
from mmrl.runtime.storage.files import Location, children, digest
from mmrl.runtime.storage.home import home
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import changed, settings_from, show, values_of
from mmrl.settings.naming import recipe_of
from mmrl.settings.schedule import SCHEDULE
from mmrl.settings.schema import Settings
from mmrl.studies.engine.conditions import with_names
from mmrl.studies.engine.ranking import BY_SCORE, Ranking
from mmrl.studies.engine.space import Range, Space
from mmrl.training.policies.card import is_stored

FORMAT = 1  # of the notes on stopped trials, and of a population
PLAN_FILE, TABLE_FILE, CHECKPOINTS = "sweep.json", "results.parquet", "checkpoints"
RESULT_FILE, COMPARISON_FILE, REPORT_FILE = "result.json", "comparison.json", "report.html"
TASK = "task"  # in a point, the name of the settings in `Plan.bases` that it changes
SEARCHES = ("grid", "asha", "hyperband", "optuna", "pbt")
COMPARISON = "compare"  # the search of a study of entries, which adds its points as it goes
FRESH_SEED = 10_000  # the first for confirming a winner, which no sweep has enough seeds to reach


class Trial(NamedTuple):
    point: int
    seed: int

    @property
    def key(self) -> str:
        return f"point-{self.point}-seed-{self.seed}"

    @classmethod
    def named(cls, key: str) -> "Trial | None":
        found = re.fullmatch(r"point-(\d+)-seed-(\d+)", key)
        return cls(int(found[1]), int(found[2])) if found else None


@dataclass(frozen=True)
class Plan:
    name: str
    base: Settings
    points: list[dict[str, Any]]  # the swept keys and their values
    variants: list[Settings]  # for each point
    seeds: int
    search: str  # one of SEARCHES, or the names of a user's searcher and scheduler
    samples: int | None
    ranking: Ranking = BY_SCORE  # it may change from one call to the next
    code: Code = field(default_factory=Code)
    space: Space = field(default_factory=dict)  # only if it has a range
    searcher: Any = None  # a user's
    scheduler: Any = None
    across: tuple[str, ...] = ()  # the keys that are conditions. Like the ranking, they may change.
    confirm: int = 0  # fresh seeds for each winner
    reuses: bool = True  # the trials of other sweeps; a repeat must not
    file_names: dict[str, str] = field(default_factory=dict)  # for the hashes in its points
    bases: dict[str, Settings] = field(default_factory=dict)  # of a study of several tasks

    @property
    def keys(self) -> list[str]:
        swept = (key for point in range(len(self.points)) for key in self.values_at(point))
        return list(self.space or dict.fromkeys(swept))

    def values_at(self, point: int) -> dict[str, Any]:
        """Return a point's swept values. If `pbt` bred it, they are the last of its schedule."""
        values = with_names(self.points[point], self.file_names)
        return {k: values[k] for k in values if k != SCHEDULE or self.search != "pbt"}

    def at_once(self) -> int:
        """Return how many trials run side by side now."""
        return trials_at_once(self.base.resources.cpus, self.base.resources.cpus_per_trial)

    @property
    def fresh_seeds(self) -> range:
        return range(FRESH_SEED, FRESH_SEED + self.confirm)

    @property
    def is_adaptive(self) -> bool:
        """Whether what is tried next depends on the results so far."""
        return self.searcher is not None or self.search.partition("+")[0] == "optuna"

    @property
    def is_open(self) -> bool:
        """Whether its points are found as it runs, and added to `points` and `variants`."""
        return self.is_adaptive and bool(self.space)

    @cached_property
    def folder(self) -> Location:
        return sweep_folder(self.name)

    def policy(self, trial: Trial) -> Location:
        return self.folder / "trials" / trial.key

    def checkpoint(self, trial: Trial) -> Location:
        return self.folder / CHECKPOINTS / f"{trial.key}.zip"

    def is_finished(self, trial: Trial) -> bool:
        return is_stored(self.policy(trial))

    def begun_trials(self) -> list[Trial]:
        """Return the trials that have left something in the folder."""
        names = (file.name.partition(".")[0] for file in children(self.folder / "trials"))
        return sorted(set(filter(None, map(Trial.named, names))))

    def point_id(self, point: int) -> str:
        """Return what another study knows a point by: its settings and the user's code in them."""
        settings = self.variants[point]
        return digest([recipe_of(settings), self.code.only(references(settings)).hashes()])

    def stop_note(self, trial: Trial) -> Location:
        """Return the file that exists if the search cut the trial short."""
        return self.folder / "trials" / f"{trial.key}.stopped.json"

    def label(self, trial: Trial) -> str:
        values = self.values_at(trial.point)
        words = [f"{key.partition('.')[2] or key}={show(value)}" for key, value in values.items()]
        if values.keys() != (point := self.points[trial.point]).keys():
            words.append(f"after_round={max(map(int, point[SCHEDULE]))}")
        return " ".join([*words, f"seed={trial.seed}"])

    def variant_at(self, values: dict[str, Any]) -> tuple[dict[str, Any], Settings]:
        """Return the point, with its values as the settings hold them, and those settings."""
        base = self.bases[values[TASK]] if TASK in values else self.base
        variant = changed(base, changes := {key: values[key] for key in values if key != TASK})
        return values | values_of(variant, changes), variant

    def add_point(self, values: dict[str, Any]) -> int:
        """Return the number of a point, which is added if it is new."""
        values, variant = self.variant_at(values)
        if values not in self.points:
            self.points.append(values)
            self.variants.append(variant)
        return self.points.index(values)


def sweep_folder(name: str) -> Location:
    safe = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:80]
    return home() / "sweeps" / (safe if safe == name else f"{safe}_{digest(name)}")


def space_as_json(space: Space) -> dict[str, Any]:
    return {
        key: values._asdict() if isinstance(values, Range) else values
        for key, values in space.items()
    }


def recorded_space(record: dict[str, Any]) -> Space:
    space = record.get("space", {})
    return {
        key: Range(**values) if isinstance(values, dict) else values
        for key, values in space.items()
    }


def first_points(points: list[dict[str, Any]], search: str) -> list[dict[str, Any]]:
    """Return the points that `pbt` has not bred."""
    return [point for point in points if search != "pbt" or SCHEDULE not in point]


def plan_from(record: dict[str, Any], code: Code) -> Plan:
    """The plan that a sweep's record describes."""
    base = settings_from(record["settings"])
    points = first_points(record["points"], record["search"])
    variants = [changed(base, point) for point in points]
    how = {key: record[key] for key in ("seeds", "search", "samples")}
    how["file_names"] = record.get("file_names", {})
    return Plan(
        record["name"], base, points, variants, **how, code=code, space=recorded_space(record)
    )
