import os
import re
import runpy
import signal
import subprocess
import tempfile

import pytest

from mmrl.experiments.sweep.planning import make_plan
from mmrl.settings.load import load_settings
from tests.commands import ROOT, environment, free_port, is_listening, run, wait_for


@pytest.mark.parametrize("script", sorted(ROOT.glob("sweeps/*.py")), ids=lambda file: file.name)
def test_a_script_runs_and_its_points_are_valid(script):
    result = run(script, "--help")
    assert result.returncode == 0
    (env,) = re.findall(r"default:\s+(munich[\w-]*)", result.stdout)
    assert len(make_plan(load_settings(env), runpy.run_path(script)["PARAMS"], 1).points) > 1


def test_ray_job_submit(dataset, home):
    dashboard = free_port()
    flags = ("port", "dashboard-agent-listen-port", "ray-client-server-port")
    ports = [f"--{flag}={free_port()}" for flag in flags]
    variables = {
        "RAY_AUTH_TOKEN": os.urandom(16).hex(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "MMRL_CACHE": str(home / "cache"),
        "RAY_USAGE_STATS_ENABLED": "0",
    }
    api = {**variables, "RAY_API_SERVER_ADDRESS": f"http://127.0.0.1:{dashboard}"}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as short:  # sockets live there
        head = subprocess.Popen(
            [
                "ray",
                "start",
                "--head",
                "--block",
                f"--dashboard-port={dashboard}",
                "--num-cpus=1",
                *ports,
                f"--temp-dir={short}",
            ],
            env=environment(**variables),
            cwd=ROOT,
            start_new_session=True,
        )
        try:
            wait_for(lambda: is_listening(dashboard))
            wait_for(lambda: run("ray", "job", "list", **api).returncode == 0)
            script = ["sweeps/lambda.py", "--env", "canyon", "--seeds", "1", "--name", "job"]
            script += ["--set", "training.decisions=2000", "--set", "training.rounds=2"]
            result = run("ray", "job", "submit", "--", *script, cwd=ROOT, **api)
        finally:
            os.killpg(head.pid, signal.SIGTERM)
            head.wait(60)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Winner: reward.lambda=" in result.stdout
    assert len(list(home.glob("sweeps/job/trials/*/policy.onnx"))) == 4
