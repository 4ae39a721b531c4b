"""A method's attempts at several tasks, side by side: tuning, training afresh, and testing."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.evaluation.measures import Counts, pooled, trained_for
from mmrl.evaluation.statistics import stacked
from mmrl.experiments.benchmark.jobs import Job, finish
from mmrl.experiments.benchmark.tasks import Anchor, Task
from mmrl.experiments.comparison.design import Entry
from mmrl.experiments.comparison.testing import Test, play_all
from mmrl.experiments.comparison.tuning import FIRST_WAVE, REPEATS, waves
from mmrl.experiments.datasets import dataset_for
from mmrl.experiments.sweep.searching.optuna_search import OptunaStudy, tpe
from mmrl.methods.checks import declaration_of
from mmrl.methods.independence import is_leak
from mmrl.policies.stored import PRETRAINED
from mmrl.settings.load import changed
from mmrl.storage.files import Location
from mmrl.support.errors import UserError
from mmrl.support.progress import counted
from mmrl.support.user_code import Code


class Attempt:
    """Of one task. Its first trial has the method's own settings."""

    def __init__(self, task: Task, entry: Entry, code: Code, folder: Location) -> None:
        self.task, self.entry, self._code, self._folder = task, entry, code, folder
        self.dataset: Dataset = dataset_for(entry.settings)
        self._study = OptunaStudy(entry.space, 1, tpe(0, FIRST_WAVE))
        self._asked: list[dict[str, Any]] = []
        self._names: list[str | None] = []  # the study's, for each of those
        self.tuning: list[dict[str, Any]] = []  # the record of each
        self.finals: list[tuple[Job, dict[str, Any]]] = []
        self.counts: list[Counts] = []  # on the test set, of each seed

    def _job(self, values: dict[str, Any], seed: int, is_final: bool) -> Job:
        settings = changed(self.entry.settings, values)
        return Job(settings, self.dataset, seed, self._code, is_final, self._folder)

    def trials_up_to(self, count: int) -> Iterator[Job]:
        repeats = 0
        while len(self._asked) < count and self.entry.space and repeats < REPEATS:
            if self.refusal:
                return
            name = f"{len(self._asked)}-{repeats}" if self._asked else None
            values = self._study.suggest(name) if name else self.entry.start()
            try:
                job = None if values in self._asked else self._job(values, 0, False)
            except UserError:  # each value is allowed, but not with the others
                job = None
            if job:
                self._asked.append(values)
                self._names.append(name)
                yield job
            elif name:
                self._study.on_trial_complete(name, None)
            repeats = 0 if job else repeats + 1

    def tell(self, record: dict[str, Any]) -> None:
        values, name = self._asked[len(self.tuning)], self._names[len(self.tuning)]
        result = {"merit": _merit(record)} if "validation" in record else None
        if name:
            self._study.on_trial_complete(name, result)
        elif result:
            self._study.add_result(values, result)
        self.tuning.append(record)

    @property
    def params(self) -> dict[str, Any]:
        """The best so far; of equals, the earliest."""
        merits = [_merit(one) for one in self.tuning]
        return self._asked[merits.index(max(merits))] if merits else self.entry.start()

    @property
    def refusal(self) -> dict[str, Any] | None:
        """Why it has no result. Leaving a failed seed out would flatter the method."""
        if self.tuning and not any("validation" in one for one in self.tuning):
            return self.tuning[0]
        for record in (record for record in self.tuning if is_leak(record.get("failed", ""))):
            return record
        return next((one for _, one in self.finals if "validation" not in one), None)

    @property
    def is_seeded(self) -> bool:
        return self.entry.learns or declaration_of(self.entry.settings, self._code).is_seeded

    def final_jobs(self) -> list[Job]:
        if self.refusal or self.entry.fixed is None:
            return []
        seeds = self.task.seeds if self.is_seeded else (0,)
        return [self._job(self.params, seed, True) for seed in seeds]

    def tests(self) -> list[Test]:
        if self.entry.fixed is None:
            return [Test(PRETRAINED, self.entry.settings, self.dataset)]
        finals = [] if self.refusal else self.finals
        return [Test(job.policy, job.settings, self.dataset) for job, _ in finals]


def _merit(record: dict[str, Any]) -> float:
    measured = record.get("validation")
    return measured[trained_for(measured)] if measured else -np.inf


def make_attempts(attempts: Sequence[Attempt], trials: int, folder: Location) -> None:
    for count in waves(trials) if trials > 1 else ():
        owned = [(one, job) for one in attempts for job in one.trials_up_to(count)]
        records = finish([job for _, job in owned], f"Tuning, up to {counted(count, 'trial')}")
        for (one, _), record in zip(owned, records, strict=True):
            one.tell(record)
    owned = [(one, job) for one in attempts for job in one.final_jobs()]
    records = finish([job for _, job in owned], "Making the policies to test")
    for (one, job), record in zip(owned, records, strict=True):
        one.finals.append((job, record))
    tests = [(one, test) for one in attempts for test in one.tests()]
    for (one, _), counts in zip(tests, _tested([t for _, t in tests], folder), strict=True):
        one.counts.append(counts)


def _tested(tests: Sequence[Test], folder: Location) -> list[Counts]:
    cpus = tests[0].settings.resources.cpus if tests else None
    return [one.counts for one in play_all(tests, folder / "tests", cpus)]


def samples_of(counts: Sequence[Counts], task: Task) -> np.ndarray:
    """Of the task's measure, [seeds, walks or streets]."""
    return pooled(stacked(counts))[task.measure]


def play_anchors(
    pairs: Sequence[tuple[Task, Anchor]], folder: Location, cpus: int | None
) -> list[np.ndarray]:
    """The samples of each."""
    tests = []
    for task, anchor in pairs:
        settings = changed(task.settings(), {**anchor.rules, "resources.cpus": cpus})
        tests.append(Test(anchor.method, settings, dataset_for(settings)))
    played = zip(pairs, _tested(tests, folder), strict=True)
    return [samples_of([counts], task)[0] for (task, _), counts in played]
