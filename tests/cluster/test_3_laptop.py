"""One machine with no cluster: `mmrl head`, and Ray's real autoscaler with nodes of its own."""

import json
import signal

import pytest

from tests.cluster.lab import SWEEP
from tests.cluster.machines import LOOPBACK, Machine
from tests.commands import wait_for

SHORT = ["--seeds=1", "--set=training.decisions=2000", "--set=training.rounds=2"]


@pytest.fixture(scope="module")
def alone(folder):
    """It has no token, no Ray variable, and a TMPDIR as long as Slurm's."""
    unset = dict.fromkeys(("RAY_AUTH_TOKEN", "MLFLOW_TRACKING_URI"))
    machine = Machine("alone", folder, {"MMRL_HOME": str(folder / "alone"), **unset})
    yield machine
    machine.pull_the_plug()


def test_one_command_and_then_ray_job_submit_as_typed(alone):
    long = alone.private / ("slurm-job-" + "0" * 80)
    alone.inside(long / "ray").mkdir(parents=True)
    address = alone.inside(long / "ray" / "ray_current_cluster")
    address.write_text("127.0.0.1:1")  # of a head that was killed
    head = alone.start("mmrl", "head", TMPDIR=str(long))
    head.until(lambda: "ray job submit sweeps/lambda.py" in head.output)
    submit = ["ray", "job", "submit", "--", "sweeps/lambda.py", "--env=canyon", *SHORT]
    assert "Winner: reward.lambda=" in alone.start(*submit, TMPDIR=str(long)).finish()
    assert {host for host, _ in alone.listening()} <= LOOPBACK
    ask = "import requests; print(requests.get('http://127.0.0.1:8265/api/jobs/').status_code)"
    assert alone.start("python", "-c", ask).finish() == "401\n"

    head.popen.children()[0].send_signal(signal.SIGTERM)
    head.finish()
    assert not address.exists()
    assert any(address.parent.glob("session_*/logs/raylet.out"))
    wait_for(lambda: not alone.listening())


def test_an_autoscaler_adds_workers_for_optuna_and_takes_them_away(alone, folder):
    head_id = "fffffffffffffffffffffffffffffffffffffffffffffffffff00000"
    worker = {"CPU": 1, "object_store_memory": 10**8}
    cluster = {
        "cluster_name": "fake",
        "max_workers": 2,
        "idle_timeout_minutes": 0.1,
        "upscaling_speed": 1.0,
        "provider": {
            "type": "external",  # `fake_multinode` reads a file that Ray's wheel lacks
            "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
            "disable_launch_config_check": True,
            "launch_multiple": True,
            "head_node_id": head_id,
        },
        "head_node_type": "ray.head.default",
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
            "worker": {"resources": worker, "node_config": {}, "min_workers": 0, "max_workers": 2},
        },
        "auth": {},
        "file_mounts": {},
        **{
            key: [] for key in ("cluster_synced_files", "initialization_commands", "setup_commands")
        },
        **{f"{kind}_setup_commands": [] for kind in ("head", "worker")},
        **{f"{kind}_start_ray_commands": [] for kind in ("head", "worker")},
    }
    config = alone.private / "home" / "ray_bootstrap_config.yaml"  # where the launcher puts it
    alone.inside(config).write_text(json.dumps(cluster))
    variables = {
        "RAY_AUTH_TOKEN": "0" * 64,
        "RAY_FAKE_CLUSTER": "1",
        "RAY_enable_autoscaler_v2": "1",
        "RAY_CLOUD_INSTANCE_ID": head_id,
        "RAY_OVERRIDE_NODE_ID_FOR_TESTING": head_id,
        "AUTOSCALER_UPDATE_INTERVAL_S": "1",
    }
    start = ["ray", "start", "--head", "--block", "--num-cpus=0", "--include-dashboard=false"]
    start += ["--object-store-memory=100000000", f"--autoscaling-config={config}"]
    head = alone.start(*start, **variables)
    head.until(lambda: "Ray runtime started" in head.output)

    def running(word):
        return sum(word in command for command in head.commands())

    assert running("raylet/raylet") == 1
    command = ["mmrl", "sweep", "canyon", *SWEEP[4:], "--seeds=1", "--search=optuna", "--samples=9"]
    command += ["--param=reward.lambda=uniform(0,100)", "--name=scaled"]
    sweep = alone.start(*command, RAY_ADDRESS="auto", RAY_AUTH_TOKEN=variables["RAY_AUTH_TOKEN"])
    sweep.until(lambda: head.popen.poll() or running("ray::TrialRunner.train") == 2)
    assert head.popen.poll() is None, head.output
    assert "Winner: reward.lambda=" in sweep.finish()
    assert len(list(folder.glob("alone/sweeps/scaled/trials/*/policy.json"))) == 9
    head.until(lambda: running("raylet/raylet") == 1)
