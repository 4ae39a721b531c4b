"""A sweep while it is open: its lock, Ray, MLflow and datasets, and its trials."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from mmrl.channels.dataset.build import is_all_traced
from mmrl.channels.dataset.read import Dataset
from mmrl.compute.cluster import need_ray, need_ray_while, ray_scope
from mmrl.experiments.datasets import dataset_for, datasets_for
from mmrl.experiments.sweep.plan import Plan, Trial
from mmrl.experiments.sweep.record import (
    as_begun,
    begin_or_resume,
    record_points,
    recorded_datasets,
)
from mmrl.experiments.sweep.running.clock import Clock
from mmrl.experiments.sweep.running.reuse import OtherSweeps
from mmrl.experiments.sweep.running.tracked import TrackedSweep
from mmrl.experiments.sweep.searching.batches import (
    Batch,
    first_trials,
    is_over,
    remove_spent_checkpoints,
)
from mmrl.experiments.sweep.staleness import check_data, check_same_mmrl
from mmrl.experiments.tracking.connection import tracking_uri
from mmrl.experiments.tracking.run import failure_status
from mmrl.experiments.tracking.store import Store
from mmrl.methods.independence import is_leak
from mmrl.methods.lookup import modules_of
from mmrl.storage.files import in_parallel, remove_scratch
from mmrl.storage.locks import locked
from mmrl.support.errors import UserError


class Trials:
    def __init__(
        self, plan: Plan, datasets: list[Dataset], tracked: TrackedSweep, clock: Clock
    ) -> None:
        self.plan, self.datasets, self.tracked, self.clock = plan, datasets, tracked, clock
        self.failures: dict[Trial, str] = {}
        self._others = OtherSweeps(plan)
        self._started: set[Trial] = set()

    def point_at(self, values: dict[str, Any]) -> int:
        """The number of a point, which is added if it is new."""
        plan, (values, variant) = self.plan, self.plan.variant_at(values)
        if values not in plan.points:
            self.datasets.append(dataset_for(variant))
            plan.variants.append(variant)
            plan.points.append(values)
            record_points(plan, [one.name for one in self.datasets])
        return plan.points.index(values)

    def finish(self, trials: Iterable[Trial]) -> None:
        """Gets those done that are not over, and have not just failed."""
        left = [one for one in dict.fromkeys(trials) if one not in self.failures]
        self.run(Batch.of([one for one in left if not is_over(self.plan, one)]))

    def run(self, batch: Batch, meanwhile: Callable[[], object] = lambda: None) -> None:
        """`meanwhile` runs in a thread once a CPU has no trial left, and may fail unnoticed."""
        if batch.size:
            check_same_mmrl(self.plan.name)
        if batch.listed is not None:
            found = in_parallel(self._fetch, batch.listed)
            left = [one for one, is_here in zip(batch.listed, found, strict=True) if not is_here]
            batch = Batch.of(left, batch.is_search)
        if not batch.size or not self.clock.allows(1):
            return
        resources = self.plan.base.resources
        need_ray(resources.cpus, resources.gpus_per_task, per_trial=resources.cpus_per_trial)
        from mmrl.experiments.sweep.running.tuning import run_trials

        ends, first_idle = itertools.count(1), max(batch.size - self.plan.at_once() + 1, 1)
        with ThreadPoolExecutor(1) as thread:

            def ended(trial: Trial) -> None:
                batch.ended(trial)
                if next(ends) == first_idle:
                    thread.submit(meanwhile)

            handed = batch._replace(trials=self._to_train(batch), ended=ended)
            self.failures |= run_trials(self.plan, self.datasets, self.tracked, handed, self.clock)
        if any(map(is_leak, self.failures.values())):
            raise self.unfinished()
        if self.plan.code:  # a file may have changed meanwhile
            check_data(self.plan.name)

    def _fetch(self, trial: Trial) -> bool:
        return self.plan.reuses and self._others.fetch(trial, self.datasets[trial.point])

    def _to_train(self, batch: Batch) -> Iterator[Trial | None]:
        for trial in batch.trials:
            if trial and batch.listed is None and not batch.pauses and self._fetch(trial):
                batch.ended(trial)
                continue
            self._started |= {trial} if trial else set()
            yield trial

    @property
    def has_trained(self) -> bool:
        return bool(self._started)

    def counts(self, used: Iterable[Trial]) -> dict[str, int]:
        """Of the trials that are over, those that this call trained, and those that it found."""
        used = list(set(used))
        is_done = in_parallel(lambda trial: is_over(self.plan, trial), used)
        over = {trial for trial, done in zip(used, is_done, strict=True) if done}
        return {"trained": len(over & self._started), "reused": len(over - self._started)}

    def failed(self) -> list[dict[str, str]]:
        return [{"trial": self.plan.label(one), "error": why} for one, why in self.failures.items()]

    def unfinished(self) -> UserError:
        """Why there is no result. MLflow is told of the trials first."""
        plan = self.plan
        self.tracked.catch_up()
        if self.failures:
            trials = {error: one for one, error in reversed(self.failures.items())}  # one a cause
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


@contextmanager
def opened(plan: Plan, clock: Clock) -> Iterator[Trials]:
    with ray_scope(), locked(plan.folder):
        plan = as_begun(plan)
        remove_scratch(plan.folder)
        if plan.code:
            check_data(plan.name)
        tracking_uri()  # refuses a bucket without a server, before Ray starts
        resources = plan.base.resources
        gpus, per_trial = resources.gpus_per_task, resources.cpus_per_trial
        store = (
            need_ray_while(Store, resources.cpus, gpus, _preload(plan), per_trial)
            if first_trials(plan).size
            else Store()
        )
        store.experiment(plan.base.name)  # refuses now a user who may not write
        datasets = datasets_for(
            [plan.base] * (plan.samples or 1) if plan.is_open else plan.variants,
            recorded_datasets(plan),
        )
        sweep_id = begin_or_resume(plan, [dataset.name for dataset in datasets])
        trials = Trials(plan, datasets, TrackedSweep(store, plan, datasets, sweep_id), clock)
        try:
            yield trials
        except BaseException as error:
            trials.tracked.abandon(failure_status(error))
            raise
        remove_spent_checkpoints(plan)
        trials.tracked.close(failed=bool(trials.failures))


def _preload(plan: Plan) -> list[str]:
    """Nothing if the workers must trace first, or if each must first be given its GPU."""
    base = plan.base
    if base.resources.gpus_per_task or not is_all_traced(base):
        return []
    return ["mmrl.experiments.sweep.running.warm_up", *modules_of(plan.variants)]
