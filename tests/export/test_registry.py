import json
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import requests

import mmrl
from mmrl.runtime.tracking.connection import tracking_uri
from tests.commands import environment, free_port, wait_for

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.long
def test_mlflow_serves_the_best(swept, tmp_path):
    exported, port = mmrl.export_policy(swept["name"], out=tmp_path), free_port()
    assert exported["registered"].endswith("@best")
    serve = f"mlflow models serve --env-manager local --port {port} -m {exported['registered']}"
    server = subprocess.Popen(
        serve.split(), env=environment(MLFLOW_TRACKING_URI=tracking_uri()), start_new_session=True
    )

    def is_up():
        assert server.poll() is None
        with suppress(requests.ConnectionError):
            return requests.get(f"http://127.0.0.1:{port}/ping").ok

    states = [[12, 2, -4.5, 0], [50, 1, -20, 1], [12, 99, -4.5, 0]]
    try:
        wait_for(is_up)
        answer = requests.post(
            f"http://127.0.0.1:{port}/invocations", json={"inputs": {"state": states}}
        )
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait(60)
    session = onnxruntime.InferenceSession(exported["model"])
    (actions,) = session.run(["action"], {"state": np.float32(states)})
    assert answer.json()["predictions"]["action"] == [*actions[:2], -1]


@pytest.mark.long
def test_the_alias_follows_the_ranking_and_no_version_is_doubled(tuned, tmp_path, mlflow_client):
    def export(**options):
        policies = mmrl.export_policy(tuned["name"], out=tmp_path, **options)["policies"]
        name = policies[0]["registered"].removeprefix("models:/").removesuffix("@best")
        best = mlflow_client.get_model_version_by_alias(name, "best")
        card = json.loads((tmp_path / "policy.json").read_text())
        assert best.tags["mmrl.model_sha256"] == card["model_sha256"]
        kept = {Path(one.path).name for one in mlflow_client.list_artifacts(best.run_id, "model")}
        assert {"controller.onnx", "controller.h", "vectors.json", "README.html"} <= kept
        assert best.run_id == card["sweep"]["run_id"]
        return policies, len(mlflow_client.search_model_versions(f"name = '{name}'"))

    policies, versions = export(top=9)
    assert [one["params"] for one in policies] == [one["params"] for one in tuned["points"]]
    assert Path(policies[3]["model"]) == tmp_path / "rank-4" / "policy.onnx"
    (fewest,), versions_after = export(rank_by="handovers")
    assert fewest["params"]["a3.offset_db"] == 30 != policies[0]["params"]["a3.offset_db"]
    assert versions == versions_after == 4


def test_a_run_id(trained, swept, tmp_path):
    exported = mmrl.export_policy(trained["run_id"], out=tmp_path / "run")
    assert (
        Path(exported["model"]).read_bytes() == Path(trained["policy"], "policy.onnx").read_bytes()
    )
    (evaluated,) = mmrl.evaluate("canyon", [tmp_path / "run"])["policies"].values()
    assert json.loads(Path(exported["card"]).read_text())["test"] == evaluated
    assert mmrl.export_policy(swept["run_id"], out=tmp_path / "sweep")["name"] == swept["name"]
