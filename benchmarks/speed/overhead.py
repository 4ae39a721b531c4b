"""What a trial costs the driver and MLflow, from 1,000 trials that train nothing.

Each reports 20 rounds, as if they had taken TRIAL_S, and stores a copy of one real policy. So Tune,
the home and MLflow see all that they would. MLFLOW_TRACKING_URI and MMRL_HOME choose the stores. A
server on this machine is measured too, with its database.
"""

import json
import os
import threading
import time
import uuid
from unittest import mock

import psutil

import mmrl
from mmrl.experiments.sweep.running import tuning
from mmrl.experiments.sweep.running.trainable import TrialRunner
from mmrl.experiments.tracking.connection import SERVER_THREADS
from mmrl.experiments.tracking.store import Store
from mmrl.experiments.tracking.writer import Writer
from mmrl.policies.card import CARD_FILE, MODEL_FILE
from mmrl.settings.load import flatten, load_settings
from mmrl.storage.files import atomic_write, locate

TRIALS, TRIAL_S = 1000, 13


def empty_runner(policy):
    card = json.loads((policy / CARD_FILE).read_bytes())
    curve = card["training"]["curve"]
    for number, point in enumerate(curve, 1):
        point["seconds"] = TRIAL_S * number / len(curve)
    files = {MODEL_FILE: (policy / MODEL_FILE).read_bytes(), CARD_FILE: json.dumps(card).encode()}

    class EmptyRun:
        can_resume = False

        def __init__(self):
            self.curve, self.rounds, self.best, self.done = (
                [],
                len(curve),
                card["validation"],
                False,
            )

        def train_round(self):
            self.curve.append(curve[len(self.curve)])
            self.done = len(self.curve) == self.rounds
            return self.curve[-1]

        def save_best(self, folder):
            with atomic_write(folder, last=CARD_FILE) as scratch:
                scratch.mkdir()
                for name, data in files.items():
                    (scratch / name).write_bytes(data)

        def close(self):
            pass

    class EmptyRunner(TrialRunner):
        def _new_run(self):
            return EmptyRun()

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


def check_nothing_is_lost(result, rounds):
    store = Store()
    runs = list(store.runs(store.experiments, f"tags.mlflow.parentRunId = '{result['run_id']}'"))
    assert len(runs) == len(result["points"]) == TRIALS
    keys = flatten(load_settings("canyon")).keys()
    for run in runs:
        assert run.info.status == "FINISHED" and run.inputs.dataset_inputs
        assert run.data.params.keys() > keys
    for run in runs[::20]:
        history = store.client.get_metric_history(run.info.run_id, "validation_curve/score")
        assert len(history) == rounds
        assert len(store.client.list_artifacts(run.info.run_id)) == 2


def measure():
    rounds = {"training.rounds": load_settings("munich").training.rounds}
    policy = locate(mmrl.train("canyon", overrides=rounds)["policy"])
    writing = {"wall": 0.0, "cpu": 0.0}
    attempt, lock = Writer._attempt, threading.Lock()

    def timed_attempt(*arguments):
        wall, cpu = time.perf_counter(), time.thread_time()
        try:
            return attempt(*arguments)
        finally:
            with lock:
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
        mock.patch.object(Writer, "_attempt", timed_attempt),
    ):
        params = {"reward.lambda": range(TRIALS)}
        result = mmrl.run_sweep("canyon", params, overrides=rounds, seeds=1, name=uuid.uuid4().hex)
    spent = {key: value - before[key] for key, value in clocks().items()}
    check_nothing_is_lost(result, rounds["training.rounds"])
    spent |= {f"mlflow_thread_{key}": value for key, value in writing.items()}
    return {
        "server": "MLFLOW_TRACKING_URI" in os.environ,
        "mlflow_threads": SERVER_THREADS if "MLFLOW_TRACKING_URI" in os.environ else 1,
        "trial_s": TRIAL_S,
        "ms_per_trial": {key: 1000 * value / TRIALS for key, value in spent.items()},
    }
