"""A sweep in MLflow: one parent run, and one child for each trial, however often it resumes."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from mmrl.dataset.read import Dataset
from mmrl.evaluation.stored import CARD_FILE, MODEL_FILE
from mmrl.runs.store import Store, run_params
from mmrl.runtime.errors import UserError
from mmrl.settings.load import flatten
from mmrl.sweep.plan import Plan, Trial
from mmrl.sweep.search import curve_of_stopped, is_over

_STOPPED = "stopped early"


class TrackedSweep:
    """Writes go through one background thread, so that no trial waits for MLflow. What is on disk
    is the truth: a write that fails is made good when the sweep ends, or next resumes."""

    def __init__(self, store: Store, plan: Plan, datasets: list[Dataset], sweep_id: str) -> None:
        self._store, self._plan, self._datasets = store, plan, datasets
        self._tags = {"mmrl.sweep": plan.name, "mmrl.sweep_id": sweep_id}
        self._experiment = store.experiment(plan.base.name)
        self._writer = ThreadPoolExecutor(1)
        self._ids: dict[str, str] = {}
        self._logged: set[str] = set()
        self._open: set[str] = set()
        self._winners: set[str] = set()
        page, query = None, f"tags.`mmrl.sweep_id` = '{sweep_id}'"
        while page is None or page.token:
            token = page.token if page is not None else None
            page = store.client.search_runs([self._experiment], query, page_token=token)
            for run in page:
                key = run.data.tags.get("mmrl.trial", "")
                self._ids[key] = run.info.run_id
                if run.info.status == "FINISHED" or run.data.tags.get("mmrl.note") == _STOPPED:
                    self._logged.add(key)
                if run.info.status == "RUNNING":  # its process was killed, or we would be waiting
                    self._open.add(key)
                if "mmrl.best" in run.data.tags:
                    self._winners.add(key)
        shared = {k: v for k, v in flatten(plan.base).items() if k not in plan.points[0]}
        params = {**shared, "sweep.seeds": plan.seeds, "sweep.search": plan.search}
        if len(set(datasets)) == 1:
            params |= {"dataset": datasets[0].name, "paths_checksum": datasets[0].paths_checksum}
        self.run_id: str = self._begin("", plan.name, params, {})

    def _begin(self, key: str, name: str, params: dict[str, Any], tags: dict[str, str]) -> str:
        if key not in self._ids:
            owner, tags = self._plan.folder, {**self._tags, **tags}
            self._ids[key] = self._store.begin(self._experiment, name, owner, params, tags)
        elif key not in self._open:
            self._store.client.update_run(self._ids[key], "RUNNING")
        self._open.add(key)
        return self._ids[key]

    def _child(self, trial: Trial) -> str:
        plan = self._plan
        params = run_params(plan.variants[trial.point], self._datasets[trial.point], trial.seed)
        tags = {"mlflow.parentRunId": self.run_id, "mmrl.trial": trial.key}
        return self._begin(trial.key, plan.label(trial), params, tags)

    def _end_child(self, trial: Trial, error: str | None = None) -> None:
        store, run_id = self._store, self._child(trial)
        if error:
            store.client.set_tag(run_id, "mmrl.note", error[:1000])
            store.end(run_id, "FAILED")
        elif self._plan.policy(trial).exists():
            store.finish_training(run_id, self._plan.policy(trial))
            self._logged.add(trial.key)
        else:
            store.log_metrics(run_id, {}, curve_of_stopped(self._plan, trial))
            store.end(run_id, "KILLED")
            store.client.set_tag(run_id, "mmrl.note", _STOPPED)
            self._logged.add(trial.key)
        self._open.discard(trial.key)

    def trial_began(self, trial: Trial) -> None:
        self._writer.submit(self._child, trial)

    def trial_ended(self, trial: Trial, error: str | None) -> None:
        self._writer.submit(self._end_child, trial, error)

    def catch_up(self) -> None:
        """Logs every trial that is over and not yet in MLflow."""
        from mlflow.exceptions import MlflowException

        self._writer.submit(lambda: None).result()
        try:
            for point in range(len(self._plan.points)):
                for trial in (Trial(point, seed) for seed in range(self._plan.seeds)):
                    if trial.key not in self._logged and is_over(self._plan, trial):
                        self._end_child(trial)
        except MlflowException as error:
            raise UserError(
                f"MLflow failed ({error.error_code}). The finished trials are safe: run the same "
                "command when it is back."
            ) from error

    def run_id_of(self, trial: Trial) -> str:
        return self._ids[trial.key]

    def log_result(self, result: dict[str, Any], winner: Trial) -> None:
        store, best = self._store, result["best"]
        test = {f"test.{name}": value["mean"] for name, value in best["test"].items()}
        store.log_metrics(self.run_id_of(winner), test)
        for former in self._winners - {winner.key}:
            store.client.delete_tag(self._ids[former], "mmrl.best")
        store.client.set_tag(self.run_id_of(winner), "mmrl.best", "true")
        for name, measures in result["baselines"].items():
            test |= {f"test_baselines/{name}.{key}": one["mean"] for key, one in measures.items()}
        store.log_metrics(self.run_id, test)
        store.client.set_tag(self.run_id, "mmrl.best_trial", self._plan.label(winner))
        store.client.log_dict(self.run_id, result, "result.json")
        for name in (MODEL_FILE, CARD_FILE):
            store.client.log_artifact(self.run_id, str(self._plan.policy(winner) / name))

    def close(self, status: str) -> None:
        self._writer.shutdown()
        for key in self._open:
            self._store.end(self._ids[key], "KILLED" if key else status)
