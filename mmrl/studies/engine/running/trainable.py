"""A trial, as Tune runs it in a worker."""

import pickle
import traceback
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from ray import tune

from mmrl.channels.dataset.read import Dataset
from mmrl.runtime.compute.nodes import Driver, check_node
from mmrl.runtime.errors import UserError, is_disk_full
from mmrl.runtime.garbage import collect_garbage_seldom
from mmrl.runtime.storage.files import Location, refresh
from mmrl.runtime.user_code import Code
from mmrl.settings.schema import Settings
from mmrl.studies.engine.ranking import Ranking
from mmrl.studies.engine.running.failure import Failure
from mmrl.studies.engine.searching.batches import remove_checkpoint
from mmrl.studies.engine.searching.own_search import REPORTED
from mmrl.training.policies.card import is_stored

_OVER = {**dict.fromkeys(REPORTED, float("nan")), "percent": 100, "done": True}


@dataclass(frozen=True, repr=False)
class Job:
    settings: Settings
    dataset: Dataset
    seed: int
    policy: Location
    checkpoint: Location
    ranking: Ranking
    code: Code
    driver: Driver | None
    is_scheduled: bool
    until: int | None  # the round after which it saves, and gives up its worker
    step_s: float  # each step costs the driver a few milliseconds, so short rounds share one
    reports_at_once: bool  # after its first round


class TrialRunner(tune.Trainable):
    """A step is one round of training if a scheduler watches. A worker serves trial after trial, so
    that it imports the libraries and maps the dataset once."""

    def setup(self, config: dict[str, Any]) -> None:
        collect_garbage_seldom()
        self._job = pickle.loads(config["job"])
        self._run: Any = None
        self._failed_save: Exception | None = None
        with suppress(ImportError):  # now, before the trial's time counts; `step` reports a fault
            import_module("mmrl.training.run")

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self.cleanup()
        self.setup(new_config)
        return True

    def step(self) -> dict[str, Any]:
        """Only a lost worker is worth another try, so an error is reported and not raised."""
        try:
            if self._failed_save:
                raise self._failed_save
            return self._rounds()
        except Exception as error:
            if not isinstance(error, UserError | OSError):
                traceback.print_exc()
            return {**_OVER, "failure": Failure.of(error), "disk_full": is_disk_full(error)}

    def save(self, checkpoint_dir: str | None = None) -> Any:
        """Tune calls this when a checkpoint is due, and before a pause. The file goes into
        MMRL_HOME, where the next driver finds it too. So Tune is given none to keep."""
        try:
            self._run.save_checkpoint(self._job.checkpoint)
        except Exception as error:
            self._failed_save = error
        return SimpleNamespace(checkpoint=None)

    def _new_run(self) -> Any:
        from mmrl.training.run import Run  # it loads torch, which the driver can do without

        job = self._job
        return Run(job.settings, job.dataset, job.seed, job.code, job.checkpoint)

    def _rounds(self) -> dict[str, Any]:
        """A worker's first step also tells of the rounds that its checkpoint had."""
        job, told = self._job, len(self._run.curve) if self._run else 0
        if self._run is None:
            check_node(job.driver)
            refresh(job.checkpoint.parent)
            if is_stored(job.policy):  # its last worker died before it could say so
                return dict(_OVER)
            self._run = self._new_run()
        run = self._run
        last, told_s = job.until or run.rounds, run.curve[-1]["seconds"] if told else 0
        is_prompt = job.is_scheduled or (job.reports_at_once and not told)
        until_s = 0 if is_prompt else (run.curve[-1]["seconds"] if run.curve else 0) + job.step_s
        while len(run.curve) < last:
            if run.train_round()["seconds"] >= until_s:
                break
        is_paused = len(run.curve) >= last and not run.done
        if run.done:
            run.save_best(job.policy)
            if job.checkpoint.exists():
                remove_checkpoint(job.checkpoint)
        elif is_paused:
            run.save_checkpoint(job.checkpoint)
        return {
            **run.best,
            **({"latest": run.latest} if is_paused else {}),
            "points": run.curve[told:],
            "merit": job.ranking.merit(run.best),
            "percent": 100 * len(run.curve) / run.rounds,
            "training_iteration": len(run.curve),
            "time_this_iter_s": run.curve[-1]["seconds"] - told_s,
            "can_resume": run.can_resume,
            "done": run.done or is_paused,
        }

    def cleanup(self) -> None:
        if self._run:
            with suppress(UserError):  # the trial is over, and its worker is needed for the next
                self._run.close()
