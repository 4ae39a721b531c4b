"""The MLflow store: its experiments, and finding, beginning and discarding runs."""

import getpass
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import Location, locate
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.locks import locked_if_free
from mmrl.runtime.tracking.connection import (
    Refused,
    all_pages,
    connect,
    is_server,
    tracking_uri,
)
from mmrl.runtime.tracking.run import TrackedRun
from mmrl.runtime.version import code_version

_KIND = {"mlflow.experimentKind": "custom_model_development"}
CHECK_ID = "Check the id in `mmrl ui`, and MMRL_HOME or MLFLOW_TRACKING_URI."


class Store:
    """Only the driver talks to MLflow, so workers need no way to reach it."""

    def __init__(self) -> None:
        self.client, self.experiments = connect()
        self.is_server = is_server(tracking_uri())
        self._chosen: dict[str, str] = {}
        self._close_orphans()

    def runs(self, experiments: list[str], query: str, deleted: bool = False) -> Iterator[Any]:
        from mlflow.entities import ViewType

        if not experiments:
            return
        view = ViewType.DELETED_ONLY if deleted else ViewType.ACTIVE_ONLY
        yield from all_pages(partial(self.client.search_runs, experiments, query, view))

    def _close_orphans(self) -> None:
        """Ends the runs whose process was killed. A live one holds its owner's lock."""
        query = "attributes.status = 'RUNNING' and tags.`mmrl.owner` != ''"
        ours, owned = f"{home()}/", defaultdict(list)
        for run in self.runs(self.experiments, query):
            owner, host = (run.data.tags.get(f"mmrl.{key}") for key in ("owner", "host"))
            # On another machine, the same path may be another disk.
            if owner.startswith(ours) and (ours.startswith("s3:") or host == os.uname().nodename):
                owned[owner].append(run.info.run_id)
        for owner, run_ids in owned.items():
            with locked_if_free(locate(owner)) as free:
                for run_id in run_ids if free else ():
                    if self.client.get_run(run_id).info.status == "RUNNING":
                        with suppress(Refused):  # a colleague's
                            self.client.set_terminated(run_id, "KILLED")

    def experiment(self, name: str) -> str:
        """The id of one that this user may write to. If a colleague has the name, it is another."""
        if name not in self._chosen:
            try:
                self._chosen[name] = self._writable_experiment(name)
            except Refused as refusal:
                if refusal.status != 403:
                    raise
                self._chosen[name] = self._writable_experiment(own := own_name(name))
                say(f"Note: you may not write to MLflow's experiment {name}. Yours is {own}.")
        return self._chosen[name]

    def _writable_experiment(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        if (found := self.client.get_experiment_by_name(name)) is None:
            artifacts = None if self.is_server else (home() / "artifacts").as_uri()
            try:
                self.client.create_experiment(name, artifacts, _KIND)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # else another sweep just made it
                    raise
            found = self.client.get_experiment_by_name(name)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        if self.is_server:  # only a write shows whether we may write
            self.client.set_experiment_tag(found.experiment_id, "mmrl.environment", name)
        if self.is_server and found.artifact_location.startswith(("/", "file:")):
            say(
                f"Note: MLflow keeps the files of {name} in {found.artifact_location}, on whatever "
                "machine logs them. To reach them from others, start it with --serve-artifacts."
            )
        return found.experiment_id

    def begin(
        self, experiment: str, name: str, owner: Location, tags: Mapping[str, str]
    ) -> TrackedRun:
        """Starts a run, on behalf of the process that holds the lock of `owner`."""
        tags = {
            "mmrl.owner": str(owner),
            "mmrl.host": os.uname().nodename,
            "mmrl.code_version": code_version(),
            "mlflow.source.name": "mmrl",
            "mlflow.source.type": "LOCAL",
            "mlflow.user": _user(),
            **tags,
        }
        run = self.client.create_run(experiment, tags=tags, run_name=name[:250])
        return TrackedRun(self.client, run)

    def discard(self, run: TrackedRun) -> None:
        """Deletes a run, or where a colleague's experiment forbids that, takes it off its sweep."""
        run.end("KILLED", "replaced by another run")
        try:
            self.client.delete_run(run.id)
        except Refused:
            for key in ("mlflow.parentRunId", "mmrl.sweep_id"):
                run.set_tag(key, None)

    def find_run(self, run_id: str) -> Any:
        from mlflow.exceptions import MlflowException

        try:
            return self.client.get_run(run_id)
        except MlflowException as error:
            raise UserError(f"MLflow has no run {run_id}. {CHECK_ID}") from error


def is_run_id(text: str) -> bool:
    return bool(re.fullmatch("[0-9a-f]{32}", text))


def _user() -> str:
    try:
        return os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return str(os.getuid())


def own_name(name: str) -> str:
    """For an experiment or a registered model, when a colleague has taken the plain name."""
    return f"{name}-{re.sub(r'[^A-Za-z0-9_]+', '-', _user())}"
