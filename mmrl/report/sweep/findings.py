"""What a sweep found, and how sure that is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.suite import streets_of
from mmrl.methods.lookup import baseline
from mmrl.methods.policy import Policy
from mmrl.methods.walk import walk
from mmrl.runtime.storage.files import Location
from mmrl.settings.load import values_of
from mmrl.settings.migrations import PLAN
from mmrl.settings.schema import Settings
from mmrl.settings.stages import stages_of
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_split
from mmrl.studies.engine.conditions import Condition, label_of, with_names
from mmrl.studies.engine.datasets import OUTDATED, dataset_for, has_outdated_paths
from mmrl.studies.engine.plan import PLAN_FILE, Trial, recorded_space
from mmrl.studies.engine.ranking import Ranking
from mmrl.studies.engine.space import ranges_of
from mmrl.studies.sweep.insights import axes_of
from mmrl.studies.sweep.result import Point, ranking_of, settings_to_test, within_limits
from mmrl.studies.sweep.rivals import is_fully_tested, strongest, tested_now
from mmrl.training.evaluation.measures import (
    aim_of,
    leading,
    rate_and_outage,
    with_aim,
    worth_showing,
)
from mmrl.training.evaluation.statistics import seed_noise
from mmrl.training.policies.card import read_card, settings_of
from mmrl.training.policies.stored import load_policy

_MAPPED_WALKS, _LEAST_CROWDS = 200, 20


@dataclass
class Findings:
    folder: Location
    result: dict[str, Any]

    @cached_property
    def policy(self) -> Location:
        return self.folder / "trials" / self.result["best"]["trial"]

    @cached_property
    def card(self) -> dict[str, Any]:
        return read_card(self.policy)

    @cached_property
    def settings(self) -> Settings:
        return settings_to_test(self.folder, self.card)

    @cached_property
    def dataset(self) -> Dataset:
        return dataset_for(self.settings, self.card["dataset"])

    @cached_property
    def street(self) -> tuple[Settings, Dataset]:
        """The one that the page shows: of a suite, the first test street."""
        return streets_of(self.settings, self.dataset, "test")[0]

    @cached_property
    def winner(self) -> Policy:
        return load_policy(self.policy, self.settings, self.dataset, "test")

    @cached_property
    def shown_walks(self) -> tuple[Simulator, dict[str, np.ndarray]]:
        """Return the shown street, and the test logs of the winner and the strongest baseline."""
        street = open_split(*self.street, "test")
        policies = {
            "winner": self.winner,
            self.strongest: baseline(self.strongest, street),
        }
        count = min(street.realisations, max(_MAPPED_WALKS // street.users, _LEAST_CROWDS))
        return street, {
            name: walk(street, intervals, count).log for name, intervals in policies.items()
        }

    @property
    def ranking(self) -> Ranking:
        return ranking_of(self.result)

    @property
    def points(self) -> list[Point]:
        """The best first."""
        return self.result["points"]

    @cached_property
    def tested(self) -> dict[str, Any]:
        """The summary of the test. Not every stored result has all of it."""
        if not is_fully_tested(self.result, self.settings):
            return tested_now(self.policy, self.settings, self.dataset)
        return {**self.result, "test": self.result["best"]["test"]}

    @property
    def aim(self) -> str:
        """The measure that the page compares the winner and the baselines by."""
        return aim_of(self.tested["test"])

    @property
    def strongest(self) -> str:
        return strongest(self.tested["baselines"])

    @property
    def warnings(self) -> list[str]:
        """What an earlier mmrl got wrong in this sweep or in its dataset."""
        found = [OUTDATED] * has_outdated_paths(self.settings, self.dataset)
        if self.card["paths_checksum"] != self.dataset.paths_checksum:
            found.append(
                "The street was traced again after this sweep. Its validation figures are from the "
                "old channels, while the replay and any new test are on the new ones."
            )
        return found + self.record.get("faults", [])

    @property
    def definitions(self) -> str:
        return " ".join(rate_and_outage(self.settings))

    @cached_property
    def record(self) -> dict[str, Any]:
        return PLAN.read(self.folder / PLAN_FILE)

    @cached_property
    def scales(self) -> dict[str, str]:
        """For each setting that was drawn from an interval, "log" or "linear"."""
        kinds = {key: span.kind for key, span in ranges_of(recorded_space(self.record)).items()}
        return {
            k: "log" if "log" in kind else "linear" for k, kind in kinds.items() if kind != "choice"
        }

    @property
    def hashes(self) -> list[tuple[str, str]]:
        """Return the hashes of the user's code that made the winner."""
        return [
            (f"SHA-256 of {name}", source["sha256"])
            for name, source in self.card.get("code", {}).items()
        ]

    @cached_property
    def measures(self) -> list[str]:
        shown = self.worth_showing(point["validation"] for point in self.points)
        return list(dict.fromkeys([*shown, *self.ranking.objectives]))

    def worth_showing(self, rows: Iterable[Mapping[str, Any]]) -> list[str]:
        return worth_showing(rows, self.settings.handover.can_fail)

    @property
    def first_measures(self) -> list[str]:
        return with_aim(leading(self.measures), *self.ranking.objectives)

    @property
    def condition(self) -> Condition:
        return self.result.get("condition", {})

    @property
    def confirmed(self) -> dict[str, Any] | None:
        confirmed = self.result.get("confirmed")
        return confirmed if confirmed and confirmed["seeds"] else None

    @property
    def headline(self) -> dict[str, Any]:
        """The test and the margins to report: those of fresh seeds, if there are any."""
        return self.confirmed or self.tested

    @cached_property
    def planned(self) -> list[dict[str, Any]]:
        keys = self.points[0]["params"]  # without the schedule of a point that `pbt` bred
        names = self.record.get("file_names", {})
        points = (with_names(point, names) for point in self.record["points"])
        return [
            {key: point[key] for key in keys} for point in points if point | self.condition == point
        ]

    @cached_property
    def schedule(self) -> list[tuple[int, int, dict[str, Any]]]:
        """The first and last round of each of the winner's stages, and the values that held. It is
        empty if the winner could have had only one."""
        settings = settings_of(self.card)
        keys = [key for values in settings.training.schedule.values() for key in values]
        keys += self.axes if self.record["search"] == "pbt" else ()
        stages = stages_of(settings) if keys else []
        return [(stage.first, stage.last, values_of(stage.settings, keys)) for stage in stages]

    @property
    def is_learner(self) -> bool:
        return self.card["training"]["decisions"] != 0

    @property
    def kept_round(self) -> int:
        training = self.card["training"]
        return 1 + [point["decisions"] for point in training["curve"]].index(
            training["kept_at_decisions"]
        )

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        return axes_of(self.planned)

    def label(self, point: Point) -> str:
        return label_of({key: point["params"][key] for key in self.axes or point["params"]})

    def curves(self, point: Point) -> list[list[dict[str, float]]]:
        trials = (Trial(point["point"], seed).key for seed in range(len(point["seeds"])))
        return [read_card(self.folder / "trials" / key)["training"]["curve"] for key in trials]

    def runner_up(self) -> dict[str, Any] | None:
        """The next point within the limits, and the winner's lead in the ranking's measure."""
        allowed = [point for point in self.points if within_limits(point, self.ranking)]
        if len(allowed) < 2:
            return None
        first, second = (
            [seed[self.ranking.by] for seed in point["seeds"]] for point in allowed[:2]
        )
        return {
            "label": self.label(allowed[1]),
            "lead": abs(np.mean(first) - np.mean(second)),
            "noise": seed_noise(first, second),
            "random": self.is_learner,
        }
