"""What a trial costs the driver and MLflow, from 1,000 trials that train nothing.

The driver is told that all of them run at once, so it paces their reports and MLflow's copy as it
would on such a cluster. Its time for each trial, until the last one ends, limits how many it can
serve. Afterwards, Tune saves its own state and MLflow's copy catches up.

Each reports 20 rounds, as if they had taken TRIAL_S, and stores a copy of one real policy. So Tune,
the home and MLflow see all that they would. MLFLOW_TRACKING_URI and MMRL_HOME choose the stores. A
server on this machine is measured too, with its database.
"""

import json
import os
import time
import uuid
from itertools import pairwise
from unittest import mock

import psutil

import mmrl
from mmrl.runtime.storage.files import atomic_write, locate
from mmrl.runtime.tracking.store import Store
from mmrl.settings.load import flatten, load_settings
from mmrl.studies.engine.plan import Plan
from mmrl.studies.engine.running import on_tune
from mmrl.studies.engine.running.mirror import Mirror
from mmrl.studies.engine.running.trainable import TrialRunner
from mmrl.training.policies.card import CARD_FILE, MODEL_FILE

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
    run_trials, trial_ended, clocks, ended = on_tune.run_trials, Mirror.trial_ended, [], []

    def read_clocks():
        clocks.append(
            {
                "wall": time.perf_counter(),
                "driver_cpu": time.process_time(),
                "mlflow_server_cpu": cpu_seconds("mlflow server"),
                "postgres_cpu": cpu_seconds("bin/postgres"),
            }
        )

    def timed(*arguments):
        read_clocks()
        run_trials(*arguments)

    def counted(mirror, trial, error):
        trial_ended(mirror, trial, error)
        ended.append(trial)
        if len(ended) == TRIALS:
            read_clocks()

    with (
        mock.patch.multiple(on_tune, TrialRunner=empty_runner(policy), run_trials=timed),
        mock.patch.object(Mirror, "trial_ended", counted),
        mock.patch.object(Plan, "at_once", lambda _: TRIALS),
    ):
        params = {"reward.lambda": range(TRIALS)}
        result = mmrl.run_sweep("canyon", params, overrides=rounds, seeds=1, name=uuid.uuid4().hex)
    read_clocks()
    check_nothing_is_lost(result, rounds["training.rounds"])
    spent = [{key: 1000 * (b[key] - a[key]) / TRIALS for key in a} for a, b in pairwise(clocks)]
    return {
        "server": "MLFLOW_TRACKING_URI" in os.environ,
        "trial_s": TRIAL_S,
        "ms_per_trial": dict(zip(("running", "afterwards"), spent, strict=True)),
    }
