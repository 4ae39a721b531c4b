"""Following Tune's trials: their progress, their checkpoints and their limits of time."""

import errno
import time
from collections.abc import Callable, Hashable
from typing import Any

import ray
from ray import tune

from mmrl.runtime.compute.tasks import LOST_WORKERS
from mmrl.runtime.progress import counted, say
from mmrl.runtime.storage.files import refresh
from mmrl.studies.engine.plan import Trial
from mmrl.studies.engine.running.failure import Failure
from mmrl.studies.engine.running.notice import GRACE_S, Notice
from mmrl.studies.engine.running.open_study import OpenStudy
from mmrl.studies.engine.searching.batches import Batch, Standing, record_stop
from mmrl.training.evaluation.measures import MEASURES

SAVE_EVERY_S = 60.0


class _Ending(tune.Stopper):
    """Tune pickles its stopper, so this holds nothing else."""

    has_come = False

    def __call__(self, trial_id: str, result: dict[str, Any]) -> bool:
        return False

    def stop_all(self) -> bool:
        return self.has_come


class Watcher(tune.Callback):
    """Passes what happens to the progress bar, the sweep's folder and MLflow. It has Tune save a
    trial when that is due, and ends one that is over its time."""

    def __init__(
        self, trials: OpenStudy, batch: Batch, notice: Notice, advance: Callable[[float], None]
    ) -> None:
        self._plan, self._mirror, self._clock = trials.plan, trials.mirror, trials.clock
        self._failures, self._batch = trials.failures, batch
        self._notice, self._advance = notice, advance
        self._percent: dict[Hashable, float] = {}
        # These are by Tune's trials, and in seconds.
        self._running: dict[Any, float] = {}  # when each began, had it never been paused
        self._saved: dict[Any, float] = {}  # when each last had nothing to lose
        self._cut_off: set[Any] = set()  # they are left for another call
        self._unsaved: set[Any] | None = None  # after a notice, those that it waits for
        self._spent: dict[Trial, float] = {}  # before a pause
        self._unsaving: set[str] = set()  # the learners that were said not to save
        self.ending = _Ending()
        self.disk_full: OSError | None = None

    def _reach(self, trial: Trial, percent: float) -> None:
        seat = self._batch.pauses.seat_of(trial) if self._batch.pauses else trial
        self._advance(percent - self._percent.get(seat, 0))
        self._percent[seat] = percent

    def on_trial_start(self, trial: Any, **_: Any) -> None:
        self._saved[trial] = now = time.monotonic()
        self._running[trial] = now - self._spent.pop(_ours(trial), 0)
        self._mirror.trial_began(_ours(trial))

    def on_trial_recover(self, trial: Any, **_: Any) -> None:
        self._running.pop(trial, None)

    def on_step_begin(self, **_: Any) -> None:
        """A trial that hangs answers nothing, so its worker must go."""
        self.ending.has_come = is_ending = not self._clock.allows(0) or self._has_heeded_notice()
        now, limit_s = time.monotonic(), self._clock.timeout_s
        for trial, began in list(self._running.items()):
            if trial.status == trial.PAUSED:
                self._spent[_ours(trial)] = now - self._running.pop(trial)
            elif is_ending or now - began > limit_s:
                if is_ending:
                    self._cut_off.add(trial)
                else:
                    self._fail(trial, Failure(f"it was ended after {limit_s:g} s, its time limit"))
                del self._running[trial]
                trial.max_failures = 0
                ray.kill(trial.temporary_state.ray_actor)

    def _has_heeded_notice(self) -> bool:
        if not self._notice.is_given:
            return False
        if self._unsaved is None:
            self._unsaved = {t for t in self._running if t.last_result.get("can_resume", True)}
            if count := len(self._unsaved):
                say(f"Told to stop. Saving {counted(count, 'trial')}, within {GRACE_S:g} s.")
        return self._notice.has_run_out or self._unsaved.isdisjoint(self._running)

    def _fail(self, trial: Any, cause: Failure) -> None:
        if not self._failures:  # the others may take hours, and fail in the same way
            say(f"The trial {self._plan.label(_ours(trial))} failed: {cause.message}")
        self._failures[_ours(trial)] = cause

    def on_trial_result(self, trial: Any, result: dict[str, Any], **_: Any) -> None:
        if result.get("disk_full"):  # every other trial would train in vain
            self.disk_full = OSError(errno.ENOSPC, f"No space left on {result['hostname']}")
            raise self.disk_full
        if "failure" in result:
            self._fail(trial, result["failure"])
        for point in result.get("points", ()):
            self._mirror.round_ended(_ours(trial), point)
        self._reach(_ours(trial), result["percent"])
        is_due = self._notice.is_given or time.monotonic() - self._saved[trial] >= SAVE_EVERY_S
        if is_due and not result["done"]:
            result["should_checkpoint"] = result["can_resume"]
            if not result["can_resume"]:
                self._note_unsaved(trial)

    def _note_unsaved(self, trial: Any) -> None:
        self._no_longer_wait_for(trial)
        name = self._plan.variants[_ours(trial).point].training.algorithm
        if name not in self._unsaving:
            self._unsaving.add(name)
            say(
                f"Note: {name} has no save_state and load_state, so a trial of it that is cut off "
                "starts again."
            )

    def _no_longer_wait_for(self, trial: Any) -> None:
        if self._unsaved:
            self._unsaved.discard(trial)

    def on_trial_save(self, trial: Any, **_: Any) -> None:
        self._saved[trial] = time.monotonic()
        self._no_longer_wait_for(trial)
        if trial in self._running:  # one that gets on may lose any number of workers
            trial.max_failures = trial.num_failures + LOST_WORKERS

    def on_trial_complete(self, trial: Any, **_: Any) -> None:
        ours, result, now = _ours(trial), trial.last_result, time.monotonic()
        spent_s = now - self._running.pop(trial, now)
        refresh(self._plan.policy(ours).parent)
        if result["percent"] < 100:
            if self.ending.has_come:  # the scheduler took those that were cut off for failures
                return
            best = {name: result[name] for name in MEASURES if name in result}
            standing = Standing(self._mirror.curve_of(ours), best, result.get("latest", {}))
            if self._batch.pauses:
                refresh(self._plan.checkpoint(ours).parent)
                self._spent[ours] = spent_s
                return self._batch.pauses.paused(ours, standing)
            record_stop(self._plan, ours, standing)
        elif spent_s:
            self._clock.trial_took(spent_s)
        self._end(ours)

    def on_trial_error(self, trial: Any, **_: Any) -> None:
        self._running.pop(trial, None)
        if trial not in self._cut_off:
            died = f"its worker died {LOST_WORKERS + 1} times, perhaps for lack of memory"
            self._failures.setdefault(_ours(trial), Failure(died))
            self._end(_ours(trial))

    def _end(self, trial: Trial) -> None:
        self._reach(trial, 100)
        failure = self._failures.get(trial)
        self._mirror.trial_ended(trial, failure.message if failure else None)
        self._batch.ended(trial)


def _ours(trial: Any) -> Trial:
    return Trial(trial.config["point"], trial.config["seed"])
