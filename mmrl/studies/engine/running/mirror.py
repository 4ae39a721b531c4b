"""A study's copy in MLflow: a parent run, and one child for each trial, however it resumes."""

import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.secrets import redact
from mmrl.runtime.storage.files import Location
from mmrl.runtime.tracking.connection import SERVER_THREADS, Refused
from mmrl.runtime.tracking.run import Curve, TrackedRun
from mmrl.runtime.tracking.store import Store
from mmrl.runtime.tracking.writer import PAUSE_S, Writer
from mmrl.runtime.version import code_version, source_of
from mmrl.settings.load import flatten
from mmrl.settings.migrations import PLAN
from mmrl.studies.engine.logged import as_params, log_training, run_params
from mmrl.studies.engine.plan import PLAN_FILE, Plan, Trial, sweep_folder
from mmrl.studies.engine.searching.batches import curve_of_stopped, is_over
from mmrl.training.policies.card import read_card

PATIENCE_S = 600.0  # with a server that is down when the trials are over
_TRIALS_PER_PAUSE_S = 500  # with so many trials at once, writes are a second apart
_STOPPED = "stopped early"
_IS_RUNNING = " and attributes.status = 'RUNNING'"
_PARENT = ""  # the key of the sweep's own run, beside those of the trials


def run_ids_of(store: Store, folder: Location) -> dict[str, str]:
    """Return the id of each trial's finished run, for the study in a folder."""
    record = PLAN.read(folder / PLAN_FILE)
    query = f"tags.`mmrl.sweep_id` = '{record['id']}' and attributes.status = 'FINISHED'"
    oldest_first = reversed(list(store.runs(store.experiments, query)))
    return {run.data.tags.get("mmrl.trial", _PARENT): run.info.run_id for run in oldest_first}


def is_in_home(run: Any) -> bool:
    """Whether the run's sweep is here, and not deleted or replaced by another of its name."""
    file = sweep_folder(run.data.tags["mmrl.sweep"]) / PLAN_FILE
    return file.exists() and PLAN.read(file)["id"] == run.data.tags["mmrl.sweep_id"]


def means_under(prefix: str, intervals: dict[str, Any]) -> dict[str, float]:
    return {f"{prefix}.{as_metric(name)}": span["mean"] for name, span in intervals.items()}


def as_metric(text: str) -> str:
    """MLflow takes few signs in a metric's name, and none that looks like a path."""
    return re.sub(r"[^\w-]+", "_", text, flags=re.ASCII)[-70:]


class Mirror:
    """Trials are logged in the background. What is on disk is the truth: whatever could not be
    written is made good when the study ends, or next resumes.

    A write that failed may still have arrived. So after one, its run is looked up again.
    """

    def __init__(self, store: Store, plan: Plan, datasets: list[Dataset], sweep_id: str) -> None:
        self._store, self._plan, self._datasets = store, plan, datasets
        self._tags = {"mmrl.sweep": plan.name, "mmrl.sweep_id": sweep_id}
        self._threads = SERVER_THREADS if store.is_server else 1
        self._writer: Writer[Trial | None] = Writer(self._write, self._threads)
        self._running: dict[Trial, list[dict[str, float]]] = {}  # with their curves so far
        self._errors: dict[Trial, str] = {}
        self._runs: dict[str, TrackedRun] = {}
        self._unsure: set[str] = set()
        self._opening, self._is_open = threading.Lock(), False
        self._writer.now(None)

    @property
    def run_id(self) -> str:
        return self._runs[_PARENT].id

    def run_id_of(self, trial: Trial) -> str:
        return self._runs[trial.key].id

    def _search(self, condition: str = "", deleted: bool = False) -> Iterator[Any]:
        query = f"tags.`mmrl.sweep_id` = '{self._tags['mmrl.sweep_id']}'{condition}"
        return self._store.runs([self._store.experiment(self._plan.base.name)], query, deleted)

    def _knows_its_runs(self) -> bool:
        """Whether MLflow has just those that we think. It costs far less than to read them all."""
        ours = {run.id for run in self._runs.values()}
        return (
            self._is_open
            and not self._unsure
            and all(run.info.run_id in ours for run in self._search(_IS_RUNNING))
            and not any(run.info.run_id in ours for run in self._search(deleted=True))
        )

    def _look_up(self, condition: str = "") -> dict[str, TrackedRun]:
        store, found = self._store, self._search(condition)
        runs: dict[str, TrackedRun] = {}
        # MLflow's client repeats a request whose answer is lost, which can leave an empty copy.
        for run in sorted(found, key=lambda run: not run.data.params):
            tracked = TrackedRun(store.client, run)
            if runs.setdefault(run.data.tags.get("mmrl.trial", _PARENT), tracked) is not tracked:
                store.discard(tracked)
        return runs

    def _begin(self, key: str, name: str, tags: dict[str, str]) -> TrackedRun:
        if key not in self._runs:
            store, plan = self._store, self._plan
            experiment = store.experiment(plan.base.name)
            self._runs[key] = store.begin(experiment, name, plan.folder, self._tags | tags)
        return self._runs[key]

    def _open(self) -> None:
        """Learns what MLflow has of this sweep, and opens the parent run."""
        plan, datasets = self._plan, self._datasets
        self._runs, self._unsure = self._look_up(), set()
        swept = tuple(f"{key}." for key in plan.keys)
        shared = {k: v for k, v in flatten(plan.base).items() if not f"{k}.".startswith(swept)}
        shared = {"name": plan.base.name} if plan.bases else shared
        params = {**shared, "sweep.seeds": plan.seeds, "sweep.search": plan.search}
        if len(set(datasets)) == 1:
            params |= {"dataset": datasets[0].name, "paths_checksum": datasets[0].paths_checksum}
        parent = self._begin(_PARENT, plan.name, {})
        parent.reopen()
        parent.describe(as_params(params), datasets)
        parent.set_tag("mmrl.seeds", str(plan.seeds))  # a parameter cannot grow with the sweep
        parent.log_file(plan.folder / PLAN_FILE)
        parent.log_code(plan.code.record())
        for run in self._runs.values():
            if run is not parent:  # its parent may have been deleted
                run.set_tag("mlflow.parentRunId", parent.id)
        self._is_open = True

    def _write(self, trial: Trial | None) -> None:
        with self._opening:
            if not self._is_open:
                self._open()
        if trial is not None:
            if trial.key in self._unsure:
                self._runs.pop(trial.key, None)
                self._runs |= self._look_up(f" and tags.`mmrl.trial` = '{trial.key}'")
            self._unsure.add(trial.key)
            self._update(trial)
            self._unsure.remove(trial.key)

    def _update(self, trial: Trial) -> None:
        plan = self._plan
        if (growing := self._running.get(trial)) is not None:
            run = self._child(trial, curve := list(growing), is_growing=True)
            run.reopen()
            run.log_metrics({}, curve)
        elif trial in self._errors:
            run = self._child(trial, None)
            run.log_metrics({})
            run.end("FAILED", self._errors[trial][-1000:])
        elif plan.is_finished(trial):
            card = read_card(plan.policy(trial))
            log_training(self._child(trial, card["training"]["curve"]), plan.policy(trial), card)
        else:
            run = self._child(trial, curve := curve_of_stopped(plan, trial))
            run.log_metrics({}, curve)
            run.end("KILLED", _STOPPED)

    def _child(self, trial: Trial, curve: Curve | None, is_growing: bool = False) -> TrackedRun:
        """MLflow cannot take back a metric. So a trial keeps its run only if it comes out as it did
        before it was cut off."""
        plan, old = self._plan, self._runs.get(trial.key)
        if old and curve is not None:
            is_older = source_of(old.tags.get("mmrl.code_version", "")) != source_of(code_version())
            if (is_growing and is_older) or not old.can_hold(curve, is_growing):
                self._store.discard(self._runs.pop(trial.key))
        tags = {"mlflow.parentRunId": self.run_id, "mmrl.trial": trial.key}
        run = self._begin(trial.key, plan.label(trial), tags)
        if not run.has_params:
            settings, dataset = plan.variants[trial.point], self._datasets[trial.point]
            params = run_params(settings, dataset, trial.seed, plan.code)
            run.describe(params, [dataset], with_metrics=True)
        return run

    def _insist(self, write: Callable[[], None]) -> None:
        """A write that waits for a server to come back."""
        from mlflow.exceptions import MlflowException
        from requests import RequestException

        deadline = None
        while True:
            try:
                if deadline:
                    self._open()
                return write()
            except Refused as refusal:
                raise UserError(
                    f"{refusal}\nThe finished trials are safe: then run the same command."
                ) from None
            except (MlflowException, RequestException) as error:
                if not deadline and self._store.is_server:
                    say(f"MLflow does not answer. Trying for {PATIENCE_S / 60:g} minutes.")
                deadline = deadline or time.monotonic() + PATIENCE_S * self._store.is_server
                if time.monotonic() >= deadline:
                    raise UserError(
                        f"MLflow failed: {redact(str(error))[:300]}\nThe finished trials are safe: "
                        "run the same command when it is back, or its disk has room."
                    ) from None
                time.sleep(PAUSE_S)

    def keep_pace_with(self, trials_at_once: int) -> None:
        """Write less often the more trials run, so that the driver has its time for them."""
        self._writer.spacing_s = trials_at_once / _TRIALS_PER_PAUSE_S

    def trial_began(self, trial: Trial) -> None:
        self._running[trial] = []
        self._writer.soon(trial)

    def round_ended(self, trial: Trial, point: dict[str, float]) -> None:
        self._running[trial].append(point)
        self._writer.soon(trial)

    def curve_of(self, trial: Trial) -> list[dict[str, float]]:
        return self._running[trial]

    def trial_ended(self, trial: Trial, error: str | None) -> None:
        if error:
            self._errors[trial] = error
        self._running.pop(trial, None)
        self._writer.now(trial)

    def _is_behind(self, trial: Trial) -> bool:
        run = self._runs.get(trial.key)
        if trial in self._errors:
            return True
        if run and (run.status, run.note) in (("FINISHED", None), ("KILLED", _STOPPED)):
            return False
        return is_over(self._plan, trial)

    def catch_up(self) -> None:
        """Logs every trial that is over and not yet in MLflow."""

        def write() -> None:
            if self._knows_its_runs():
                self._runs[_PARENT].log_file(self._plan.folder / PLAN_FILE)  # it may have grown
            else:
                self._open()
            trials = sorted({*self._plan.begun_trials(), *self._errors})
            with ThreadPoolExecutor(self._threads) as threads:
                list(threads.map(self._update, filter(self._is_behind, trials)))

        self._writer.close()
        self._running.clear()
        self._insist(write)

    def set_tag(self, key: str, value: str) -> None:
        self._insist(partial(self._set_tag, _PARENT, key, value))

    def mark_best(self, winners: Iterable[Trial]) -> None:
        keys = {trial.key for trial in winners}
        for key in list(self._runs):
            self._insist(partial(self._set_tag, key, "mmrl.best", "true" if key in keys else None))

    def _set_tag(self, run: str, key: str, value: str | None) -> None:
        self._runs[run].set_tag(key, value)

    def log_metrics(self, trial: Trial | None, metrics: dict[str, float]) -> None:
        self._insist(lambda: self._runs[trial.key if trial else _PARENT].log_metrics(metrics))

    def log_file(self, file: Location) -> None:
        self._insist(lambda: self._runs[_PARENT].log_file(file))

    def close(self, failed: bool) -> None:
        self._insist(lambda: self._end_open("FAILED" if failed else "FINISHED"))

    def abandon(self, status: str) -> None:
        """Ends the runs if MLflow answers. If not, the next command to open the store will."""
        with suppress(Exception):
            self._writer.drop_backlog()
            self._end_open(status)

    def _end_open(self, status: str) -> None:
        self._writer.close()
        for key, run in self._runs.items():
            if run.status == "RUNNING":
                run.end(status if key == _PARENT else "KILLED")
