"""A trial, as Tune runs it in a worker."""

import traceback
from contextlib import suppress
from typing import Any

from ray import tune

from mmrl.compute.nodes import check_node
from mmrl.experiments.sweep.own_search import REPORTED
from mmrl.policies.card import is_stored
from mmrl.support.errors import UserError, is_disk_full
from mmrl.support.garbage import collect_garbage_seldom
from mmrl.support.secrets import redact

_OVER = {**dict.fromkeys(REPORTED, float("nan")), "percent": 100, "done": True}


class TrialRunner(tune.Trainable):
    """One step is one round of training. A worker serves trial after trial, so that it imports
    the libraries and maps the dataset once."""

    def setup(self, config: dict[str, Any]) -> None:
        collect_garbage_seldom()
        self._job = config["job"]
        self._run: Any = None

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self.cleanup()
        self.setup(new_config)
        return True

    def step(self) -> dict[str, Any]:
        """Only a lost worker is worth another try, so an error is reported and not raised."""
        try:
            return self._round()
        except Exception as error:
            if not isinstance(error, UserError | OSError):
                traceback.print_exc()
            kind = "" if isinstance(error, UserError) else f"{type(error).__name__}: "
            return {**_OVER, "failure": redact(f"{kind}{error}"), "disk_full": is_disk_full(error)}

    def _round(self) -> dict[str, Any]:
        from mmrl.training.run import Run  # it loads torch, which the driver can do without

        job = self._job
        if self._run is None:
            check_node(job.driver)
            if is_stored(job.policy):  # its last worker died before it could say so
                return dict(_OVER)
            self._run = Run(job.settings, job.dataset, job.seed, job.code)
        point, run = self._run.train_round(), self._run
        if run.done:
            run.save_best(job.policy)
        return {
            **run.best,
            "point": point,
            "merit": job.ranking.merit(run.best),
            "percent": 100 * len(run.curve) / run.rounds,
            "done": run.done,
        }

    def cleanup(self) -> None:
        if self._run:
            with suppress(UserError):  # the trial is over, and its worker is needed for the next
                self._run.close()
