"""A study while it is open: its lock, Ray, MLflow and datasets, and its trials."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.registry import own_sections
from mmrl.runtime.compute.cluster import need_ray, need_ray_while, ray_scope
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import in_parallel, remove_scratch
from mmrl.runtime.storage.locks import locked
from mmrl.runtime.tracking.connection import tracking_uri
from mmrl.runtime.tracking.run import failure_status
from mmrl.runtime.tracking.store import Store
from mmrl.settings.schema import Settings
from mmrl.studies.engine.datasets import dataset_for, datasets_for
from mmrl.studies.engine.plan import TABLE_FILE, Plan, Trial
from mmrl.studies.engine.record import (
    as_begun,
    begin_or_resume,
    record_points,
    recorded_datasets,
)
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.running.mirror import Mirror
from mmrl.studies.engine.running.open_study import OpenStudy
from mmrl.studies.engine.running.reuse import OtherSweeps
from mmrl.studies.engine.searching.batches import (
    Batch,
    first_trials,
    is_over,
    remove_spent_checkpoints,
)
from mmrl.studies.engine.staleness import check_data, check_same_mmrl, other_mmrl


class Trials(OpenStudy):
    def __init__(self, plan: Plan, datasets: list[Dataset], mirror: Mirror, clock: Clock) -> None:
        super().__init__(plan, datasets, mirror, clock)
        self._others = OtherSweeps(plan)
        self._found: dict[Settings, Dataset] = {}
        self._started: set[Trial] = set()
        self._is_of_other_mmrl = bool(other_mmrl(plan.name))

    def point_at(self, values: dict[str, Any]) -> int:
        """Return the number of a point, which is added and recorded if it is new."""
        if (point := self.plan.add_point(values)) == len(self.datasets):
            variant = self.plan.variants[point]
            if (key := _without_methods(variant)) not in self._found:
                self._found[key] = dataset_for(variant)  # on a suite, this takes a second
            self.datasets.append(self._found[key])
            record_points(self.plan, [dataset.name for dataset in self.datasets])
        return point

    def finish(self, trials: Iterable[Trial]) -> None:
        """Run those of the trials that are not over, and have not just failed."""
        left = [trial for trial in dict.fromkeys(trials) if trial not in self.failures]
        self.run(Batch.of([trial for trial in left if not is_over(self.plan, trial)]))

    def run(self, batch: Batch, meanwhile: Callable[[], object] = lambda: None) -> None:
        """Run what neither this study nor another has finished. Ray starts only if there is any.
        `meanwhile` runs in a thread once a CPU has no trial left, and may fail unnoticed."""
        if not (batch := self._still_to_run(batch)).size or not self.clock.allows(1):
            return
        resources = self.plan.base.resources
        need_ray(resources.cpus, resources.gpus_per_task, resources.cpus_per_trial)
        from mmrl.studies.engine.running.on_tune import run_trials

        ends, first_idle = itertools.count(1), max(batch.size - self.plan.at_once() + 1, 1)
        with ThreadPoolExecutor(1) as thread:

            def ended(trial: Trial) -> None:
                batch.ended(trial)
                if next(ends) == first_idle:
                    thread.submit(meanwhile)

            run_trials(self, batch._replace(trials=self._to_train(batch), ended=ended))
        if self.plan.code:  # a file may have changed meanwhile
            check_data(self.plan.name)

    def _still_to_run(self, batch: Batch) -> Batch:
        """Return the batch without the trials at its start that need no work."""
        if batch.listed is not None:
            found = in_parallel(self._is_at_hand, batch.listed)
            left = [
                trial for trial, is_here in zip(batch.listed, found, strict=True) if not is_here
            ]
            return Batch.of(left, batch.is_search)
        if batch.pauses or batch.is_search:  # a searcher is asked only when a worker is free
            if batch.size:
                check_same_mmrl(self.plan.name)
            return batch
        for passed, trial in enumerate(batch.trials):
            if not (trial and self._is_at_hand(trial)):
                rest = itertools.chain([trial], batch.trials)
                return batch._replace(trials=rest, size=batch.size - passed)
            batch.ended(trial)
        return Batch.of([])

    def _is_at_hand(self, trial: Trial) -> bool:
        """Return whether the trial is over, or could be copied from another study."""
        if is_over(self.plan, trial):
            return True
        if self._is_of_other_mmrl:
            check_same_mmrl(self.plan.name)
        return self.plan.reuses and self._others.fetch(trial, self.datasets[trial.point])

    def _to_train(self, batch: Batch) -> Iterator[Trial | None]:
        for trial in batch.trials:
            if trial and batch.listed is None and not batch.pauses and self._is_at_hand(trial):
                batch.ended(trial)
                continue
            self._started |= {trial} if trial else set()
            yield trial

    def counts(self, used: Iterable[Trial]) -> dict[str, int]:
        """Return how many of these trials this call trained, and how many it found over."""
        used = list(set(used))
        is_done = in_parallel(lambda trial: is_over(self.plan, trial), used)
        over = {trial for trial, done in zip(used, is_done, strict=True) if done}
        return {"trained": len(over & self._started), "reused": len(over - self._started)}

    def failed(self) -> list[dict[str, str]]:
        return [
            {"trial": self.plan.label(t), "error": why.message} for t, why in self.failures.items()
        ]

    def unfinished(self) -> UserError:
        """Return the error that says why there is no result. MLflow is told of the trials first."""
        plan = self.plan
        self.mirror.catch_up()
        if self.failures:
            trials = {why.message: trial for trial, why in reversed(self.failures.items())}
            reasons = [f"\n  {plan.label(trial)}: {error}" for error, trial in trials.items()]
            return UserError(
                f"Trials of {plan.name} failed. Mend the cause, and run it again:"
                + "".join(reasons[:3])
            )
        if self.clock.ran_out:
            return UserError(
                f"The budget of {self.clock.budget_s:g} s let no trial of {plan.name} finish. "
                "Give it more time, or lower training.decisions."
            )
        return UserError(
            f"The search {plan.search} let no trial of {plan.name} finish. A scheduler must allow "
            "as many iterations as training.rounds. Mend it, and choose another name."
        )


def _without_methods(settings: Settings) -> Settings:
    return settings.model_copy(update=dict.fromkeys(["training", *own_sections()]))


@contextmanager
def opened(plan: Plan, clock: Clock) -> Iterator[Trials]:
    with ray_scope(), locked(plan.folder):
        plan = as_begun(plan)
        remove_scratch(plan.folder)
        if plan.code:
            check_data(plan.name)
        tracking_uri()  # refuses a bucket without a server, before Ray starts
        resources = plan.base.resources
        needs = resources.cpus, resources.gpus_per_task, resources.cpus_per_trial
        has_work = not (plan.folder / TABLE_FILE).exists() and first_trials(plan).size
        store = need_ray_while(Store, *needs) if has_work else Store()
        store.experiment(plan.base.name)  # refuses now a user who may not write
        datasets = datasets_for(
            [plan.base] * (plan.samples or 1) if plan.is_open else plan.variants,
            recorded_datasets(plan),
        )
        sweep_id = begin_or_resume(plan, [dataset.name for dataset in datasets])
        trials = Trials(plan, datasets, Mirror(store, plan, datasets, sweep_id), clock)
        try:
            yield trials
        except BaseException as error:
            trials.mirror.abandon(failure_status(error))
            raise
        remove_spent_checkpoints(plan)
        trials.mirror.close(failed=bool(trials.failures))
