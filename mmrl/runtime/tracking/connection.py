"""Reaching MLflow: our own SQLite store, a database, or a server."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from mmrl.runtime.errors import UserError
from mmrl.runtime.secrets import redact
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.locks import locked

SERVER_THREADS = 8  # that write at once; MLflow's client keeps ten connections open
_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # MLflow's own are 7 retries and 120 s, which is a quarter of an hour for a wrong address.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # which costs a request for each run
}


class Refused(UserError):
    """The server answered 401 or 403, so waiting will not help."""

    status: int


class _Client:
    """MLflow's client, whose refusals say what to do."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._client, name)

        def call(*arguments: Any, **options: Any) -> Any:
            try:
                return method(*arguments, **options)
            except Exception as error:
                raise _as_refusal(error, name) or error from None

        return call

    def log_file(self, artifact_uri: str, file: Path) -> None:
        """MLflow's `log_artifact` would fetch the whole run to learn where its files go."""
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        store = get_artifact_repository(artifact_uri, tracking_uri=self._client.tracking_uri)
        _Client(store).log_artifact(str(file))


def _as_refusal(error: Exception, call: str) -> Refused | None:
    from mlflow.exceptions import MlflowException

    if isinstance(error, MlflowException):
        status = error.get_http_status_code()
    else:  # files are sent with plain requests
        status = getattr(getattr(error, "response", None), "status_code", None)
    if status not in (401, 403):
        return None
    user = os.environ.get("MLFLOW_TRACKING_USERNAME")
    cure = _cure(f"code {status} {error}", "Ask its owner or the server's admin for permission.")
    who = f"the user {user}" if user else "a client without a user name"
    refusal = Refused(f"MLflow refuses {call} to {who} (HTTP {status}). {cure}")
    refusal.status = status
    return refusal


def tracking_uri() -> str:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    uri = os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        if not isinstance(home(), Path):
            raise UserError(
                f"MMRL_HOME is {home()}, and a bucket cannot hold MLflow's database. Set "
                "MLFLOW_TRACKING_URI to an MLflow server."
            )
        return f"sqlite:///{quote(str(home()))}/mlflow.db"
    parts = urlsplit(uri)
    if is_server(uri) and parts.password:  # MLflow would log the address, password and all
        os.environ["MLFLOW_TRACKING_USERNAME"] = unquote(parts.username or "")
        os.environ["MLFLOW_TRACKING_PASSWORD"] = unquote(parts.password)
        uri = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        os.environ["MLFLOW_TRACKING_URI"] = uri
    return uri


def is_server(uri: str) -> bool:
    return uri.startswith(("http", "databricks"))


def all_pages(search: Callable[..., Any]) -> Iterator[Any]:
    """Yield every result of one of MLflow's searches, which answer a page at a time."""
    yield from (page := search())
    while page.token:
        yield from (page := search(page_token=page.token))


def connect() -> tuple[Any, list[str]]:
    """MLflow's client, and the ids of the experiments."""
    uri, folder = tracking_uri(), home()
    from mlflow import MlflowClient

    try:
        # Two processes must not both create the tables.
        with nullcontext() if is_server(uri) else locked(folder / "mlflow.db"):
            client = MlflowClient(uri, uri)
            experiments = list(all_pages(client.search_experiments))
    except Exception as error:  # MLflow passes on those of each database driver
        said = redact(str(error))
        check = "Check that MLFLOW_TRACKING_URI names a running server or a database, or unset it."
        raise UserError(
            f"Cannot open the MLflow store at {redact(uri)}. {_cure(said, check)} "
            f"MLflow says: {said[:300]}"
        ) from None
    if isinstance(folder, Path) and not os.environ.get("MLFLOW_TRACKING_URI"):
        _follow_move(folder, {experiment.artifact_location for experiment in experiments})
    return _Client(client), [experiment.experiment_id for experiment in experiments]


def _cure(said: str, otherwise: str) -> str:
    if "out-of-date database schema" in said or "Can't locate revision" in said:
        return (
            "Another version of MLflow wrote it. If that was a newer one, run `pip install "
            "--upgrade mlflow`. If not, back the store up, and run `mlflow db upgrade` on its "
            "address."
        )
    if not os.environ.get("MLFLOW_TRACKING_URI"):
        return "Check that MMRL_HOME has room, and supports file locks."
    if "Invalid Host header" in said:
        return "Add this host and port to the server's --allowed-hosts."
    if "not authenticated" in said or "code 401" in said:
        return "Set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD."
    return otherwise


def _follow_move(folder: Path, locations: set[str]) -> None:
    """Points our own store at its artifacts again after MMRL_HOME has moved. MLflow keeps their
    absolute paths, and has no call to change them."""
    here = (folder / "artifacts").as_uri()
    for old in locations - {here}:
        if old.startswith("file:") and old.endswith("/artifacts"):
            with closing(sqlite3.connect(folder / "mlflow.db", timeout=60)) as database, database:
                for table, column in (
                    ("experiments", "artifact_location"),
                    ("runs", "artifact_uri"),
                    ("model_versions", "source"),
                    ("model_versions", "storage_location"),
                ):
                    database.execute(
                        f"UPDATE {table} SET {column} = replace({column}, :old, :here) "
                        f"WHERE instr({column} || '/', :old || '/') = 1",
                        {"here": here, "old": old},
                    )
