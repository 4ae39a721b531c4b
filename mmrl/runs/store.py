"""The MLflow store: opening it, and the life of a run. docs/sweeps.md lists what is logged."""

import os
import sqlite3
import time
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import Timeout

from mmrl.dataset.read import Dataset
from mmrl.evaluation.stored import CARD_FILE, MODEL_FILE, read_card
from mmrl.runtime.errors import UserError
from mmrl.runtime.files import home, lock_of, locked
from mmrl.runtime.version import code_version
from mmrl.settings.load import flatten, show
from mmrl.settings.schema import Settings

_PARAM_LIMIT = 6000  # characters


def tracking_uri() -> str:
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{quote(str(home()))}/mlflow.db"


class Store:
    """Only the driver talks to MLflow, so workers need no way to reach it."""

    def __init__(self) -> None:
        uri = tracking_uri()
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "3")
        from mlflow import MlflowClient

        self._is_server = uri.startswith(("http", "databricks"))
        try:
            with locked(home() / "mlflow.db"):  # two processes must not both create the tables
                self.client = MlflowClient(uri)
                experiments = self.client.search_experiments()
        except Exception as error:  # MLflow passes on those of each database driver
            raise UserError(
                f"Cannot open the MLflow store ({type(error).__name__}). Check that "
                "MLFLOW_TRACKING_URI names a running server or a database, or unset it to use "
                f"{home() / 'mlflow.db'}."
                + (
                    "" if "@" in uri else f" MLflow says: {str(error)[:300]}"
                )  # it may hold a password
            ) from error
        if not os.environ.get("MLFLOW_TRACKING_URI"):
            _follow_move({experiment.artifact_location for experiment in experiments})
        self._close_orphans([experiment.experiment_id for experiment in experiments])

    def _close_orphans(self, experiments: list[str]) -> None:
        """Ends the runs whose process was killed. A live one holds its owner's lock."""
        query = "attributes.status = 'RUNNING' and tags.`mmrl.owner` != ''"
        for run in self.client.search_runs(experiments, query) if experiments else []:
            owner = Path(run.data.tags["mmrl.owner"])
            if run.data.tags.get("mmrl.host") == os.uname().nodename and home() in owner.parents:
                try:
                    with lock_of(owner).acquire(timeout=0):
                        if self.client.get_run(run.info.run_id).info.status == "RUNNING":
                            self.end(run.info.run_id, "KILLED")
                except Timeout:
                    pass

    def experiment(self, name: str) -> str:
        with locked(home() / "mlflow.db"):
            found = self.client.get_experiment_by_name(name)
            if found is None:
                artifacts = None if self._is_server else (home() / "artifacts").as_uri()
                kind = {"mlflow.experimentKind": "custom_model_development"}
                return self.client.create_experiment(name, artifacts, kind)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def begin(
        self,
        experiment: str,
        name: str,
        owner: Path,
        params: Mapping[str, Any],
        tags: Mapping[str, str],
    ) -> str:
        """Starts a run, on behalf of the process that holds the lock of `owner`."""
        from mlflow.entities import Param

        tags = {
            "mmrl.owner": str(owner),
            "mmrl.host": os.uname().nodename,
            "mmrl.code_version": code_version(),
            "mlflow.source.name": "mmrl",
            "mlflow.source.type": "LOCAL",
            **tags,
        }
        run_id = self.client.create_run(experiment, tags=tags, run_name=name[:250]).info.run_id
        texts = [Param(key, show(value)[:_PARAM_LIMIT]) for key, value in params.items()]
        self.client.log_batch(run_id, params=texts)
        return run_id

    def log_metrics(
        self, run_id: str, final: Mapping[str, float], curve: list[dict[str, float]] | None = None
    ) -> None:
        from mlflow.entities import Metric

        # Times follow from the run's start, so that logging a curve again adds no second one.
        start_ms = self.client.get_run(run_id).info.start_time
        metrics = [Metric(key, value, int(time.time() * 1000), 0) for key, value in final.items()]
        for point in curve or []:
            when = start_ms + int(point["seconds"] * 1000), int(point["decisions"])
            metrics += [
                Metric(f"validation_curve/{key}", value, *when)
                for key, value in point.items()
                if key not in ("decisions", "seconds")
            ]
        for start in range(0, len(metrics), 1000):
            self.client.log_batch(run_id, metrics[start : start + 1000])

    def finish_training(self, run_id: str, policy: Path) -> None:
        card = read_card(policy)
        final = {f"validation.{name}": value for name, value in card["validation"].items()}
        training = card["training"]
        final |= {"train_seconds": training["seconds"], "decisions": training["decisions"]}
        self.log_metrics(run_id, final, training["curve"])
        for name in (MODEL_FILE, CARD_FILE):
            self.client.log_artifact(run_id, str(policy / name))
        self.end(run_id, "FINISHED")

    def end(self, run_id: str, status: str) -> None:
        self.client.set_terminated(run_id, status)

    def download_policy(self, run_id: str, folder: Path) -> None:
        from mlflow.exceptions import MlflowException

        try:
            for name in (MODEL_FILE, CARD_FILE):
                self.client.download_artifacts(run_id, name, str(folder))
        except (MlflowException, OSError) as error:
            raise UserError(
                f"MLflow has no finished training run {run_id}. Check the id in `mmrl ui`, and "
                "MMRL_HOME or MLFLOW_TRACKING_URI."
            ) from error


def _follow_move(locations: set[str]) -> None:
    """Points our own store at its artifacts again after MMRL_HOME has moved. MLflow keeps their
    absolute paths, and has no call to change them."""
    here = (home() / "artifacts").as_uri()
    for old in locations - {here}:
        if old.startswith("file:") and old.endswith("/artifacts"):
            with closing(sqlite3.connect(home() / "mlflow.db", timeout=60)) as database, database:
                for table, column in (
                    ("experiments", "artifact_location"),
                    ("runs", "artifact_uri"),
                ):
                    database.execute(
                        f"UPDATE {table} SET {column} = replace({column}, :old, :here) "
                        f"WHERE instr({column} || '/', :old || '/') = 1",
                        {"here": here, "old": old},
                    )


def run_params(settings: Settings, dataset: Dataset, seed: int) -> dict[str, Any]:
    identity = {"seed": seed, "dataset": dataset.name, "paths_checksum": dataset.paths_checksum}
    return {**flatten(settings), **identity}


def failure_status(error: BaseException) -> str:
    return "FAILED" if isinstance(error, Exception) else "KILLED"
