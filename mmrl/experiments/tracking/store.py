"""The life of a run in MLflow. docs/sweeps.md lists what is logged."""

import json
import os
import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.experiments.tracking.connection import connect, is_server, tracking_uri
from mmrl.policies.card import CARD_FILE, model_file, read_card
from mmrl.settings.code import CODE_KEYS
from mmrl.settings.load import flatten, show
from mmrl.settings.schema import Settings
from mmrl.storage.files import Location, atomic_write, locate, on_disk
from mmrl.storage.home import cache_of, home
from mmrl.storage.locks import locked_if_free
from mmrl.storage.sources import write_sources
from mmrl.support.errors import UserError
from mmrl.support.progress import say
from mmrl.support.user_code import Code
from mmrl.support.version import code_version

_KEY_LIMIT, _PARAM_LIMIT = 250, 6000  # characters
_CHECK_ID = "Check the id in `mmrl ui`, and MMRL_HOME or MLFLOW_TRACKING_URI."


class Store:
    """Only the driver talks to MLflow, so workers need no way to reach it."""

    def __init__(self) -> None:
        self.client, experiments = connect()
        self.is_server = is_server(tracking_uri())
        self._close_orphans(experiments)

    def runs(self, experiments: list[str], query: str) -> Iterator[Any]:
        page = self.client.search_runs(experiments, query)
        yield from page
        while page.token:
            yield from (page := self.client.search_runs(experiments, query, page_token=page.token))

    def _close_orphans(self, experiments: list[str]) -> None:
        """Ends the runs whose process was killed. A live one holds its owner's lock."""
        query = "attributes.status = 'RUNNING' and tags.`mmrl.owner` != ''"
        ours, owned = f"{home()}/", defaultdict(list)
        for run in self.runs(experiments, query) if experiments else []:
            owner, host = (run.data.tags.get(f"mmrl.{key}") for key in ("owner", "host"))
            # On another machine, the same path may be another disk.
            if owner.startswith(ours) and (ours.startswith("s3:") or host == os.uname().nodename):
                owned[owner].append(run.info.run_id)
        for owner, run_ids in owned.items():
            with locked_if_free(locate(owner)) as free:
                for run_id in run_ids if free else ():
                    if self.client.get_run(run_id).info.status == "RUNNING":
                        self.end(run_id, "KILLED")

    def experiment(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        if (found := self.client.get_experiment_by_name(name)) is None:
            artifacts = None if self.is_server else (home() / "artifacts").as_uri()
            kind = {"mlflow.experimentKind": "custom_model_development"}
            try:
                self.client.create_experiment(name, artifacts, kind)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # else another sweep just made it
                    raise
            found = self.client.get_experiment_by_name(name)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        if self.is_server and found.artifact_location.startswith(("/", "file:")):
            say(
                f"Note: MLflow keeps the files of {name} in {found.artifact_location}, on whatever "
                "machine logs them. To reach them from others, start it with --serve-artifacts."
            )
        return found.experiment_id

    def begin(
        self,
        experiment: str,
        name: str,
        owner: Location,
        params: Mapping[str, Any],
        tags: Mapping[str, str],
    ) -> str:
        """Starts a run, on behalf of the process that holds the lock of `owner`."""
        tags = {
            "mmrl.owner": str(owner),
            "mmrl.host": os.uname().nodename,
            "mmrl.code_version": code_version(),
            "mlflow.source.name": "mmrl",
            "mlflow.source.type": "LOCAL",
            **tags,
        }
        run_id = self.client.create_run(experiment, tags=tags, run_name=name[:250]).info.run_id
        self.log_params(run_id, params)
        return run_id

    def log_params(self, run_id: str, params: Mapping[str, Any]) -> None:
        from mlflow.entities import Param

        texts = [
            Param(key[:_KEY_LIMIT], show(value)[:_PARAM_LIMIT]) for key, value in params.items()
        ]
        self.client.log_batch(run_id, params=texts)

    def log_file(self, run_id: str, file: Location) -> None:
        with on_disk(file) as local:
            self.client.log_artifact(run_id, str(local))

    def log_code(self, run_id: str, record: Mapping[str, Any]) -> None:
        if record:
            with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
                write_sources(record, Path(scratch))
                self.client.log_artifacts(run_id, scratch)

    def log_metrics(
        self, run_id: str, final: Mapping[str, float], curve: list[dict[str, float]] | None = None
    ) -> None:
        from mlflow.entities import Metric

        # Times follow from the run's start, so that logging a curve again adds no second one.
        start_ms = self.client.get_run(run_id).info.start_time
        end_ms = start_ms + int(curve[-1]["seconds"] * 1000) if curve else int(time.time() * 1000)
        metrics = [Metric(key, value, end_ms, 0) for key, value in final.items()]
        for point in curve or []:
            when = start_ms + int(point["seconds"] * 1000), int(point["decisions"])
            metrics += [
                Metric(f"validation_curve/{key}", value, *when)
                for key, value in point.items()
                if key not in ("decisions", "seconds")
            ]
        for start in range(0, len(metrics), 1000):
            self.client.log_batch(run_id, metrics[start : start + 1000])

    def finish_training(self, run_id: str, policy: Location) -> None:
        card = read_card(policy)
        final = {f"validation.{name}": value for name, value in card["validation"].items()}
        training = card["training"]
        final |= {"train_seconds": training["seconds"], "decisions": training["decisions"]}
        self.log_metrics(run_id, final, training["curve"])
        for name in (model_file(card), CARD_FILE):
            self.log_file(run_id, policy / name)
        self.log_code(run_id, card.get("code", {}))
        self.end(run_id, "FINISHED")

    def end(self, run_id: str, status: str) -> None:
        self.client.set_terminated(run_id, status)

    def find_run(self, run_id: str) -> Any:
        from mlflow.exceptions import MlflowException

        try:
            return self.client.get_run(run_id)
        except MlflowException as error:
            raise UserError(f"MLflow has no run {run_id}. {_CHECK_ID}") from error

    def policy_of(self, run_id: str) -> Path:
        """A local copy of a run's policy. It is fetched each time: a sweep's winner can change."""
        from mlflow.exceptions import MlflowException

        folder = cache_of(home()) / "runs" / run_id
        try:
            with atomic_write(folder) as scratch:
                scratch.mkdir()
                card = Path(self.client.download_artifacts(run_id, CARD_FILE, str(scratch)))
                model = model_file(json.loads(card.read_bytes()))
                self.client.download_artifacts(run_id, model, str(scratch))
        except (MlflowException, FileNotFoundError) as error:
            raise UserError(f"MLflow has no finished training run {run_id}. {_CHECK_ID}") from error
        return folder


def is_run_id(text: str) -> bool:
    return bool(re.fullmatch("[0-9a-f]{32}", text))


def run_params(settings: Settings, dataset: Dataset, seed: int, code: Code) -> dict[str, Any]:
    identity = {"seed": seed, "dataset": dataset.name, "paths_checksum": dataset.paths_checksum}
    flat = flatten(settings)
    hashes = {f"sha256.{key}": code[flat[key]].sha256 for key in CODE_KEYS if flat[key] in code}
    return {**flat, **identity, **hashes}


def failure_status(error: BaseException) -> str:
    return "FAILED" if isinstance(error, Exception) else "KILLED"
