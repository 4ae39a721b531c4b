"""A Ray head and two workers that share no disk, and the sweep that the tests disturb."""

import json
import zlib

from mmrl.runtime.storage.files import children, locate
from mmrl.training.policies.card import is_stored
from tests.cluster.machines import Machine

ROUNDS, TRIALS = 6, 6
SWEEP = ["--param", "reward.lambda=0,10,100", "--seeds", "2"]
SWEEP += ["--set", f"training.rounds={ROUNDS}", "--set", "training.decisions=12000"]
# Ray would take half a minute to give a node up.
_IMPATIENT = {"RAY_health_check_period_ms": "1000", "RAY_health_check_timeout_ms": "3000"}


class Lab:
    def __init__(self, folder, services):
        self.folder, self.services = folder, services
        self.head = self.machine("head")
        self._ray(self.head, "--head", "--num-cpus=0", "--dashboard-host=0.0.0.0")
        self.workers = []
        self.add_workers("worker-1", "worker-2")

    def machine(self, name):
        return Machine(name, self.folder, {"MMRL_HOME": "s3://lab/home", **_IMPATIENT})

    def _ray(self, machine, *options, **variables):
        options = ("--block", "--object-store-memory=100000000", *options)
        ray = machine.start("ray", "start", *options, cwd="/", **variables)
        ray.until(lambda: "Ray runtime started" in ray.output)

    def add_workers(self, *names, **variables):
        for name in names:
            self.workers.append(self.machine(name))
            join = f"--address={self.head.address}:6379"
            self._ray(self.workers[-1], join, "--num-cpus=1", **variables)

    def sweep(self, name, home="s3://lab/home", *more):
        command = ["mmrl", "sweep", "canyon", *SWEEP, "--name", name, *more]
        # A setting of its own, which no trial reads, keeps it from reusing another sweep's trials.
        command += ["--set", f"a3.t310_ms={zlib.crc32(name.encode()) % 10**6}"]
        return self.head.start(*command, cwd="/", MMRL_HOME=str(home), RAY_ADDRESS="auto")

    def finished(self, name, home="s3://lab/home"):
        """How many of a sweep's trials are stored."""
        trials = children(locate(home) / "sweeps" / name / "trials")
        return sum(map(is_stored, trials))


def result_of(name, home="s3://lab/home"):
    return json.loads((locate(home) / "sweeps" / name / "result.json").read_bytes())


def winner(result):
    return [result["best"][key] for key in ("trial", "model_sha256", "test")]


def runs_of(name, tracking_uri=None):
    """The client, the sweep's own run, and the run of each trial, which must be its only one."""
    from mlflow import MlflowClient

    client = MlflowClient(tracking_uri)
    experiment = client.get_experiment_by_name("canyon").experiment_id
    found = client.search_runs([experiment], f"tags.`mmrl.sweep` = '{name}'")
    runs = {run.data.tags.get("mmrl.trial"): run for run in found}
    assert len(runs) == len(found)
    return client, runs.pop(None), runs


def check_tracked(name, tracking_uri=None):
    client, parent, runs = runs_of(name, tracking_uri)
    assert [run.info.status for run in (parent, *runs.values())] == ["FINISHED"] * (1 + TRIALS)
    for run in runs.values():
        curve = client.get_metric_history(run.info.run_id, "validation_curve/score")
        assert sorted(point.step for point in curve) == [2048 * (1 + i) for i in range(ROUNDS)]
        assert "reward.lambda" in run.data.params
        assert "mmrl.note" not in run.data.tags
        assert len(client.list_artifacts(run.info.run_id)) == 2
