"""What a trial costs the driver and MLflow, from 1,000 trials that train nothing.

Each reports its 20 rounds and stores a copy of one real policy, so Tune, the home and MLflow see
all that they would. MLFLOW_TRACKING_URI and MMRL_HOME choose the stores. A server on this machine
is measured too, with its database.
"""

import os
import time
import uuid
from unittest import mock

import psutil

import mmrl
from mmrl.experiments.sweep import tracked, tuning
from mmrl.experiments.sweep.trainable import TrialRunner
from mmrl.policies.card import CARD_FILE, MODEL_FILE, read_card
from mmrl.settings.load import load_settings
from mmrl.storage.files import atomic_write, locate

TRIALS = 1000


def empty_runner(policy):
    curve = read_card(policy)["training"]["curve"]
    files = {name: (policy / name).read_bytes() for name in (MODEL_FILE, CARD_FILE)}

    class EmptyRunner(TrialRunner):
        def _round(self):
            point, done = curve[self.iteration], self.iteration + 1 == len(curve)
            if done:
                with atomic_write(self._job.policy, last=CARD_FILE) as scratch:
                    scratch.mkdir()
                    for name, data in files.items():
                        (scratch / name).write_bytes(data)
            percent = 100 * (self.iteration + 1) / len(curve)
            return {"point": point, "merit": point["score"], "percent": percent, "done": done}

    return EmptyRunner


def cpu_seconds(word):
    """Of the processes with the word in their command, and of their children."""
    roots = [
        one
        for one in psutil.process_iter(["cmdline"])
        if word in " ".join(one.info["cmdline"] or [])
    ]
    family = {one for root in roots for one in (root, *root.children(recursive=True))}
    return sum(sum(one.cpu_times()[:4]) for one in family)


def measure():
    rounds = {"training.rounds": load_settings("munich").training.rounds}
    policy = locate(mmrl.train("canyon", overrides=rounds)["policy"])
    writing = {"wall": 0.0, "cpu": 0.0}
    attempt = tracked.TrackedSweep._attempt

    def timed_attempt(*arguments):
        wall, cpu = time.perf_counter(), time.thread_time()
        attempt(*arguments)
        writing["wall"] += time.perf_counter() - wall
        writing["cpu"] += time.thread_time() - cpu

    def clocks():
        return {
            "wall": time.perf_counter(),
            "driver_cpu": time.process_time(),
            "mlflow_server_cpu": cpu_seconds("mlflow server"),
            "postgres_cpu": cpu_seconds("bin/postgres"),
        }

    before = clocks()
    with (
        mock.patch.object(tuning, "TrialRunner", empty_runner(policy)),
        mock.patch.object(tracked.TrackedSweep, "_attempt", timed_attempt),
    ):
        params = {"reward.lambda": range(TRIALS)}
        result = mmrl.run_sweep("canyon", params, overrides=rounds, seeds=1, name=uuid.uuid4().hex)
    assert len(result["points"]) == TRIALS
    spent = {key: value - before[key] for key, value in clocks().items()}
    spent |= {f"mlflow_thread_{key}": value for key, value in writing.items()}
    return {
        "server": "MLFLOW_TRACKING_URI" in os.environ,
        "ms_per_trial": {key: 1000 * value / TRIALS for key, value in spent.items()},
    }
