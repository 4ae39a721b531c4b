"""The calls that every trial makes, sent straight to a server's REST API.

MLflow's client spends several times as much CPU on them, which limits how many trials one driver
can serve. It knows more ways to log in, and explains errors. So whatever fails here goes to it.
"""

import json
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import urllib3
from requests.utils import DEFAULT_CA_BUNDLE_PATH

_MOST_PARAMS, _MOST_METRICS = 100, 900  # in one request
_MISSES = 3  # in a row, after which only MLflow's client is taken to reach this server
_SERVED = "mlflow-artifacts:/"


class Rest:
    """Each method returns whether the server has done it. Any of them may safely be done twice."""

    def __init__(self, uri: str, connections: int) -> None:
        user, password, token = (
            os.environ.get(f"MLFLOW_TRACKING_{name}") for name in ("USERNAME", "PASSWORD", "TOKEN")
        )
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        if user and password:
            login = f"{user}:{password}"
            self._headers = urllib3.make_headers(basic_auth=login.encode().decode("latin-1"))
        self._root, self._misses = f"{uri.rstrip('/')}/api/2.0", 0
        timeout_s = float(os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"])
        self._pool = urllib3.PoolManager(
            maxsize=connections, retries=False, timeout=timeout_s, ca_certs=DEFAULT_CA_BUNDLE_PATH
        )

    def note_miss(self) -> None:
        """MLflow's client has done what this could not."""
        self._misses += 1

    def _send(self, method: str, path: str, body: bytes, kind: str) -> bool:
        if self._misses >= _MISSES:
            return False
        headers = self._headers | {"Content-Type": kind}
        try:
            answer = self._pool.request(method, f"{self._root}/{path}", body, headers=headers)
        except urllib3.exceptions.HTTPError:
            return False
        # A gateway may answer with its page for logging in.
        if is_done := answer.status == 200 and answer.data.lstrip()[:1] in (b"", b"{"):
            self._misses = 0
        return is_done

    def _post(self, call: str, run_id: str, **fields: Any) -> bool:
        try:
            body = json.dumps({"run_id": run_id, **fields}, allow_nan=False).encode()
        except (TypeError, ValueError):
            return False
        return self._send("POST", f"mlflow/runs/{call}", body, "application/json")

    def log_batch(self, run_id: str, metrics: Sequence[Any], params: Sequence[Any]) -> bool:
        points = [
            {"key": one.key, "value": one.value, "timestamp": one.timestamp, "step": one.step}
            for one in metrics
        ]
        texts = [{"key": one.key, "value": one.value} for one in params]
        while points or texts:
            some = {"metrics": points[:_MOST_METRICS], "params": texts[:_MOST_PARAMS]}
            if not self._post("log-batch", run_id, **some):
                return False
            del points[:_MOST_METRICS], texts[:_MOST_PARAMS]
        return True

    def log_inputs(self, run_id: str, inputs: Sequence[Any]) -> bool:
        datasets = [
            {
                "dataset": {k: v for k, v in one.dataset.to_dictionary().items() if v},
                "tags": [{"key": tag.key, "value": tag.value} for tag in one.tags],
            }
            for one in inputs
        ]
        return self._post("log-inputs", run_id, datasets=datasets)

    def set_terminated(self, run_id: str, status: str) -> bool:
        return self._post("update", run_id, status=status, end_time=int(time.time() * 1000))

    def serves(self, artifact_uri: str) -> bool:
        """Whether a run's files go through this server, and not to another store or host."""
        return artifact_uri.startswith(_SERVED) and not artifact_uri.startswith(f"{_SERVED}/")

    def log_artifact(self, artifact_uri: str, file: Path) -> bool:
        folder = artifact_uri.removeprefix(_SERVED)
        path = f"mlflow-artifacts/artifacts/{quote(f'{folder}/{file.name}')}"
        return self._send("PUT", path, file.read_bytes(), "application/octet-stream")
