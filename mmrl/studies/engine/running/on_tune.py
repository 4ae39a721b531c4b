"""Running a batch of trials on Ray Tune."""

import logging
import math
import os
import tempfile
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ray import cloudpickle, tune
from ray.tune.execution.tune_controller import TuneController
from ray.tune.search import Searcher

from mmrl.methods.checks import learns
from mmrl.runtime.compute.cluster import (
    binding_limit,
    has_autoscaler,
    on_cluster,
    this_driver,
    trials_at_once,
)
from mmrl.runtime.compute.tasks import LOST_WORKERS
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import counted, progress
from mmrl.settings.code import references
from mmrl.studies.engine.plan import Plan, Trial
from mmrl.studies.engine.running.notice import GRACE_S, Notice
from mmrl.studies.engine.running.open_study import OpenStudy
from mmrl.studies.engine.running.trainable import Job, TrialRunner
from mmrl.studies.engine.running.watcher import Watcher
from mmrl.studies.engine.searching.batches import Batch
from mmrl.studies.engine.searching.own_search import holds_trials
from mmrl.studies.engine.searching.schedulers import scheduler_of

_MOST_PENDING = "TUNE_MAX_PENDING_TRIALS_PG"
_BRACKETED = 200  # trials that HyperBand is shown ahead, as in a plain run of Tune
_SCHEDULED = ("asha", "hyperband")
# All trials together report about so often, but each soon enough to save after a notice.
_STEPS_PER_S, _LEAST_STEP_S = 20, 4.0
_GROWTH = 32  # trials that an autoscaler is asked for at a time


class _Packed(bytes):
    """Tune copies a configuration many times, sends it with each result, and makes a name of it."""

    def __str__(self) -> str:
        return "job"

    def __deepcopy__(self, memo: dict) -> bytes:
        return self


class _Queue(Searcher):
    """Hands Tune the next job when it has room for one."""

    def __init__(self, trials: OpenStudy, batch: Batch, notice: Notice) -> None:
        super().__init__("merit", "max")
        self._plan, self._datasets, self._mirror = trials.plan, trials.datasets, trials.mirror
        self._batch, self._clock, self._notice = batch, trials.clock, notice
        self._running, self._at_once = 0, trials.plan.at_once()

    def _room(self) -> float:
        """A searcher must not be asked before a worker is free, or it would know too little. An
        autoscaler needs a waiting trial: it gets one until a third of the search runs at once."""
        plan = self._plan
        if not (plan.is_adaptive and self._batch.is_search) or holds_trials(plan.scheduler):
            return math.inf
        room, may_grow = plan.at_once(), has_autoscaler() and not plan.base.resources.cpus
        return room + (may_grow and room < self._batch.size // 3)

    def suggest(self, trial_id: str) -> Any:
        if self._running >= self._room():
            return None
        if self._notice.is_given or not self._clock.allows(1):
            return Searcher.FINISHED
        plan, batch = self._plan, self._batch
        if not isinstance(trial := next(batch.trials, Searcher.FINISHED), Trial):
            return trial
        self._running += 1
        self._mirror.keep_pace_with(crowd := max(self._running, self._at_once))
        job = Job(
            settings := plan.variants[trial.point],
            self._datasets[trial.point],
            trial.seed,
            plan.policy(trial),
            plan.checkpoint(trial),
            plan.ranking,
            plan.code.only(references(settings)),
            this_driver(),
            is_scheduled=batch.is_search and bool(plan.search in _SCHEDULED or plan.scheduler),
            until=batch.pauses.until if batch.pauses else None,
            step_s=min(max(crowd / _STEPS_PER_S, _LEAST_STEP_S), GRACE_S / 2),
            reports_at_once=crowd <= _LEAST_STEP_S * _STEPS_PER_S,
        )
        return {"point": trial.point, "seed": trial.seed, "job": _Packed(cloudpickle.dumps(job))}

    def on_trial_complete(self, trial_id: str, result: Any = None, error: bool = False) -> None:
        self._running -= 1


def _users_error(error: BaseException | None) -> UserError | None:
    """Tune wraps what a searcher raises."""
    while error is not None and not isinstance(error, UserError):
        error = error.__cause__ or error.__context__
    return error


def _surviving_lost_resets() -> AbstractContextManager:
    """If a worker dies while it is being handed on to the next trial, Tune hears of that twice. It
    queues the trial again, and then gives it up. So the second report is dropped."""
    handle = TuneController._process_trial_failure

    def once(self: Any, trial: Any, exception: Any) -> None:
        if trial in self._resetting_trials and trial not in self._trial_to_actor:
            self._resetting_trials.remove(trial)
        else:
            handle(self, trial, exception)

    return patch.object(TuneController, "_process_trial_failure", once)


def _label(plan: Plan, batch: Batch) -> str:
    most = "up to " * (batch.listed is None and not batch.pauses)
    if any(learns(settings, plan.code) for settings in plan.variants or [plan.base]):
        return f"Training {most}{counted(batch.size, 'trial')}"
    return f"Trying {most}{counted(batch.size, 'setting')}"


def run_trials(trials: OpenStudy, batch: Batch) -> None:
    """Run the batch. A trial that fails is added to `trials.failures`."""
    plan = trials.plan
    resources, count, notice = plan.base.resources, batch.size, Notice()
    scheduler = scheduler_of(plan, batch.is_search)
    limit = plan.at_once() if binding_limit(resources.cpus) else None
    if limit and holds_trials(scheduler):
        raise UserError(
            "Tune would count HyperBand's paused trials against resources.cpus, so none could be "
            "compared. Leave that setting out, or use the search asha."
        )
    waiting = max(trials_at_once(None, resources.cpus_per_trial), _GROWTH * on_cluster())
    if holds_trials(scheduler):  # it fills a bracket only with trials that have not ended yet
        waiting = max(waiting, min(count, _BRACKETED))
    os.environ.setdefault("TUNE_DISABLE_AUTO_CALLBACK_LOGGERS", "1")
    # Without those loggers' files, it would end with a warning about every trial.
    logging.getLogger("ray.tune.analysis").setLevel(logging.ERROR)
    logging.getLogger("ray.tune.search.searcher").setLevel(logging.ERROR)  # ours saves nothing
    os.environ.setdefault("RAY_AIR_NEW_OUTPUT", "0")  # which prints banners at any verbosity
    os.environ.setdefault("TUNE_DISABLE_SIGINT_HANDLER", "1")
    os.environ.setdefault("TUNE_GLOBAL_CHECKPOINT_S", "3600")
    # With a trial waiting for it, a worker is handed on instead of being ended. Waiting trials
    # are also what makes an autoscaler add nodes.
    pending = {_MOST_PENDING: os.environ.get(_MOST_PENDING, str(waiting))}
    with (
        patch.dict(os.environ, pending),
        _surviving_lost_resets(),
        tempfile.TemporaryDirectory(prefix="mmrl-", ignore_cleanup_errors=True) as scratch,
        progress(_label(plan, batch), 100 * count) as advance,
        notice.heeded(),
    ):
        watcher = Watcher(trials, batch, notice, advance)
        try:
            tune.run(
                TrialRunner,
                name=Path(scratch).name,
                storage_path=scratch,  # Tune keeps nothing that we need
                search_alg=_Queue(trials, batch, notice),
                scheduler=scheduler,
                num_samples=-1 if batch.pauses else count,
                resources_per_trial={
                    "cpu": resources.cpus_per_trial,
                    "gpu": resources.gpus_per_task,
                },
                max_concurrent_trials=limit,
                reuse_actors=True,
                max_failures=LOST_WORKERS,
                raise_on_failed_trial=False,
                trial_dirname_creator=lambda trial: trial.trial_id,
                callbacks=[watcher],
                stop=watcher.ending,
                verbose=0,
                progress_reporter=tune.CLIReporter(),  # the notebook's own would clear its cell
            )
        except tune.TuneError as error:
            raise watcher.disk_full or _users_error(error) or error from None
