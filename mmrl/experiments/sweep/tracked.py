"""A sweep in MLflow: one parent run, and one child for each trial, however often it resumes."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.experiments.sweep.plan import FORMAT, PLAN_FILE, Plan, Trial, sweep_folder
from mmrl.experiments.sweep.result import RESULT_FILE
from mmrl.experiments.sweep.search import curve_of_stopped, is_over
from mmrl.experiments.tracking.store import Store, run_params
from mmrl.policies.card import CARD_FILE, model_file, read_card
from mmrl.settings.load import flatten
from mmrl.storage.files import Location, read_record
from mmrl.support.errors import UserError
from mmrl.support.progress import say
from mmrl.support.secrets import redact

PATIENCE_S = 600.0  # with a server that is down when the trials are over
_PAUSE_S = 3
_STOPPED = "stopped early"
_PARENT = ""  # the key of the sweep's own run, beside those of the trials


def run_ids_of(store: Store, folder: Location) -> dict[str, str]:
    """The finished run of each trial of the sweep in a folder."""
    record = read_record(folder / PLAN_FILE, FORMAT)
    experiment = store.client.get_experiment_by_name(record["settings"]["name"])
    query = f"tags.`mmrl.sweep_id` = '{record['id']}' and attributes.status = 'FINISHED'"
    runs = store.runs([experiment.experiment_id], query) if experiment else ()
    return {run.data.tags.get("mmrl.trial", _PARENT): run.info.run_id for run in runs}


def is_in_home(run: Any) -> bool:
    """Whether the run's sweep is here, and not deleted or replaced by another of its name."""
    file = sweep_folder(run.data.tags["mmrl.sweep"]) / PLAN_FILE
    return file.exists() and read_record(file, FORMAT)["id"] == run.data.tags["mmrl.sweep_id"]


class TrackedSweep:
    """Writes go through one background thread, so that no trial waits for MLflow. What is on disk
    is the truth: a write that fails is made good when the sweep ends, or next resumes.

    A write that failed may still have arrived. So after one, the runs are looked up again.
    """

    def __init__(self, store: Store, plan: Plan, datasets: list[Dataset], sweep_id: str) -> None:
        self._store, self._plan, self._datasets = store, plan, datasets
        self._tags = {"mmrl.sweep": plan.name, "mmrl.sweep_id": sweep_id}
        self._writer = ThreadPoolExecutor(1)
        self._errors: dict[Trial, str] = {}
        self._failed_at: float | None = None
        self._ids: dict[str, str] = {}
        self._open: set[str] = set()
        self._writer.submit(self._attempt, self._look_up)

    @property
    def run_id(self) -> str:
        return self._ids[_PARENT]

    def run_id_of(self, trial: Trial) -> str:
        return self._ids[trial.key]

    def _look_up(self) -> None:
        """Learns what MLflow has of this sweep, and opens the parent run."""
        store, plan, datasets = self._store, self._plan, self._datasets
        self._experiment = store.experiment(plan.base.name)
        query = f"tags.`mmrl.sweep_id` = '{self._tags['mmrl.sweep_id']}'"
        runs: dict[str, Any] = {}
        # MLflow's client repeats a request whose answer is lost, which can leave an empty copy.
        for run in sorted(store.runs([self._experiment], query), key=lambda r: not r.data.params):
            if runs.setdefault(run.data.tags.get("mmrl.trial", _PARENT), run) is not run:
                store.client.delete_run(run.info.run_id)

        def having(test: Callable[[Any], object]) -> set[str]:
            return {key for key, run in runs.items() if test(run)}

        self._ids = {key: run.info.run_id for key, run in runs.items()}
        self._open = having(lambda run: run.info.status == "RUNNING")
        self._bare = having(lambda run: not run.data.params)
        self._noted = having(lambda run: "mmrl.note" in run.data.tags)
        self._winners = having(lambda run: "mmrl.best" in run.data.tags)
        self._logged = having(
            lambda run: run.info.status == "FINISHED" or run.data.tags.get("mmrl.note") == _STOPPED
        )
        swept = tuple(f"{key}." for key in plan.keys)
        shared = {k: v for k, v in flatten(plan.base).items() if not f"{k}.".startswith(swept)}
        params = {**shared, "sweep.seeds": plan.seeds, "sweep.search": plan.search}
        if len(set(datasets)) == 1:
            params |= {"dataset": datasets[0].name, "paths_checksum": datasets[0].paths_checksum}
        store.log_file(self._begin(_PARENT, plan.name, params, {}), plan.folder / PLAN_FILE)
        store.log_code(self.run_id, plan.code.record())

    def _begin(self, key: str, name: str, params: dict[str, Any], tags: dict[str, str]) -> str:
        store = self._store
        if key not in self._ids:
            tags = {**self._tags, **tags}
            self._ids[key] = store.begin(self._experiment, name, self._plan.folder, params, tags)
        elif key not in self._open:
            store.client.update_run(self._ids[key], "RUNNING")
        self._open.add(key)
        if key in self._bare:
            store.log_params(self._ids[key], params)
        if key in self._noted:  # of why it failed last time
            store.client.delete_tag(self._ids[key], "mmrl.note")
        for keys in (self._bare, self._noted, self._logged):
            keys.discard(key)
        return self._ids[key]

    def _child(self, trial: Trial) -> str:
        plan = self._plan
        settings, dataset = plan.variants[trial.point], self._datasets[trial.point]
        params = run_params(settings, dataset, trial.seed, plan.code)
        tags = {"mlflow.parentRunId": self.run_id, "mmrl.trial": trial.key}
        return self._begin(trial.key, plan.label(trial), params, tags)

    def _end_child(self, trial: Trial) -> None:
        store, run_id = self._store, self._child(trial)
        if trial in self._errors:
            store.client.set_tag(run_id, "mmrl.note", self._errors[trial][-1000:])
            store.end(run_id, "FAILED")
        elif self._plan.is_finished(trial):
            store.finish_training(run_id, self._plan.policy(trial))
        else:
            store.log_metrics(run_id, {}, curve_of_stopped(self._plan, trial))
            store.end(run_id, "KILLED")
            store.client.set_tag(run_id, "mmrl.note", _STOPPED)
        self._logged.add(trial.key)
        self._open.discard(trial.key)

    def _attempt(self, write: Callable, *arguments: Any) -> None:
        """A write in the background. While MLflow is down, most are passed over."""
        if self._failed_at is not None and time.monotonic() - self._failed_at < _PAUSE_S:
            return
        try:
            if self._failed_at is not None:
                self._look_up()
            write(*arguments)
            self._failed_at = None
        except Exception:  # `_insist` meets it again, and reports it
            self._failed_at = time.monotonic()

    def _insist(self, write: Callable[[], None]) -> None:
        """A write that waits for a server to come back."""
        from mlflow.exceptions import MlflowException
        from requests import RequestException

        deadline = None
        while True:
            try:
                if deadline:
                    self._look_up()
                return write()
            except (MlflowException, RequestException) as error:
                if not deadline and self._store.is_server:
                    say(f"MLflow does not answer. Trying for {PATIENCE_S / 60:g} minutes.")
                deadline = deadline or time.monotonic() + PATIENCE_S * self._store.is_server
                if time.monotonic() >= deadline:
                    raise UserError(
                        f"MLflow failed: {redact(str(error))[:300]}\nThe finished trials are safe: "
                        "run the same command when it is back, or its disk has room."
                    ) from None
                time.sleep(_PAUSE_S)

    def trial_began(self, trial: Trial) -> None:
        self._writer.submit(self._attempt, self._child, trial)

    def trial_ended(self, trial: Trial, error: str | None) -> None:
        if error:
            self._errors[trial] = error
        self._writer.submit(self._attempt, self._end_child, trial)

    def catch_up(self) -> None:
        """Logs every trial that is over and not yet in MLflow."""

        def write() -> None:
            self._look_up()
            for point in range(len(self._plan.points)):
                for trial in (Trial(point, seed) for seed in range(self._plan.seeds)):
                    unlogged = trial.key not in self._logged
                    if trial in self._errors or (unlogged and is_over(self._plan, trial)):
                        self._end_child(trial)

        self._writer.submit(lambda: None).result()
        self._insist(write)

    def log_result(self, result: dict[str, Any], winner: Trial) -> None:
        def write() -> None:
            store, best = self._store, result["best"]
            test = {f"test.{name}": value["mean"] for name, value in best["test"].items()}
            store.log_metrics(self.run_id_of(winner), test)
            for former in self._winners - {winner.key}:
                store.client.delete_tag(self._ids[former], "mmrl.best")
            store.client.set_tag(self.run_id_of(winner), "mmrl.best", "true")
            for name, measures in result["baselines"].items():
                test |= {f"test_baselines/{name}.{k}": one["mean"] for k, one in measures.items()}
            store.log_metrics(self.run_id, test)
            store.client.set_tag(self.run_id, "mmrl.best_trial", self._plan.label(winner))

        self._insist(write)
        self.log_file(self._plan.folder / RESULT_FILE)
        for name in (model_file(read_card(self._plan.policy(winner))), CARD_FILE):
            self.log_file(self._plan.policy(winner) / name)

    def log_file(self, file: Location) -> None:
        self._insist(lambda: self._store.log_file(self.run_id, file))

    def close(self, failed: bool) -> None:
        self._insist(lambda: self._end_open("FAILED" if failed else "FINISHED"))

    def abandon(self, status: str) -> None:
        """Ends the runs if MLflow answers. If not, the next command to open the store will."""
        with suppress(Exception):
            self._end_open(status)

    def _end_open(self, status: str) -> None:
        self._writer.shutdown()
        for key in self._open:
            self._store.end(self._ids[key], status if key == _PARENT else "KILLED")
        self._open.clear()
