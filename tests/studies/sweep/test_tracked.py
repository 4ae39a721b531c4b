import threading
from contextlib import closing
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import mmrl
from mmrl.runtime.tracking import writer
from mmrl.runtime.tracking.store import Store
from mmrl.studies.engine.running import on_tune
from mmrl.training.run import Run
from tests.commands import wait_for

pytestmark = pytest.mark.usefixtures("no_figures")
SHORT = {"training.decisions": 1500, "training.rounds": 3}
sweep = partial(mmrl.run_sweep, "canyon", {"reward.lambda": [7]}, overrides=SHORT, seeds=1)


@pytest.fixture(autouse=True)
def hasty(monkeypatch):
    monkeypatch.setattr(writer, "BATCH_S", 0.05)
    monkeypatch.setattr(writer, "PAUSE_S", 0.05)


def trials_of(client, name):
    experiment = client.get_experiment_by_name("canyon").experiment_id
    query = f"tags.`mmrl.sweep` = '{name}' and tags.`mmrl.trial` != ''"
    return client.search_runs([experiment], query)


def curve(client, run):
    history = client.get_metric_history(run, "validation_curve/score")
    return [point.value for point in sorted(history, key=lambda point: point.step)]


def test_rounds_arrive_while_a_trial_runs_and_a_restart_leaves_one_curve(
    dataset, mlflow_client, monkeypatch
):
    seen = []

    def logged():
        runs = trials_of(mlflow_client, "live")
        return [(run.info.status, curve(mlflow_client, run.info.run_id)) for run in runs]

    def run_trials(study, batch):
        plan, tracked = study.plan, study.mirror
        (trial,) = batch.trials
        # Two workers die. The first had made another training, as a learner without a seed does.
        for seed, rounds in ((99, 2), (trial.seed, 2), (trial.seed, 3)):
            tracked.trial_began(trial)
            with closing(Run(plan.variants[0], dataset, seed)) as run:
                for _ in range(rounds):
                    tracked.round_ended(trial, run.train_round())
                    scores = [p["score"] for p in max(run.curve, *seen[3:4], [], key=len)]
                    wait_for(lambda scores=scores: logged() == [("RUNNING", scores)], 30)
                seen.extend([trials_of(mlflow_client, "live")[0].info.run_id, run.curve])
                if run.done:
                    run.save_best(plan.policy(trial))
        tracked.trial_ended(trial, None)

    monkeypatch.setattr(on_tune, "run_trials", run_trials)
    assert sweep(name="live")["best"]["run_id"] == seen[2] == seen[4] != seen[0]
    assert logged() == [("FINISHED", [point["score"] for point in seen[5]])]


def test_a_single_runs_rounds_arrive_too(dataset, mlflow_client, monkeypatch):
    save = Run.save_best

    def save_when_logged(run, folder):
        query = f"attributes.status = 'RUNNING' and tags.`mmrl.owner` = '{folder}'"
        (tracked,) = mlflow_client.search_runs(Store().experiments, query)
        wait_for(lambda: len(curve(mlflow_client, tracked.info.run_id)) == 3, 30)
        save(run, folder)

    monkeypatch.setattr(Run, "save_best", save_when_logged)
    run_id = mmrl.train("canyon", overrides=SHORT)["run_id"]
    assert len(curve(mlflow_client, run_id)) == 3
    (used,) = mlflow_client.get_run(run_id).inputs.dataset_inputs
    assert used.dataset.name == dataset.name


def test_a_deleted_parent_is_replaced_and_gets_the_children(trials_here, mlflow_client):
    first = sweep(name="orphaned")
    mlflow_client.delete_run(first["run_id"])
    second = sweep(name="orphaned")
    (child,) = trials_of(mlflow_client, "orphaned")
    assert child.data.tags["mlflow.parentRunId"] == second["run_id"] != first["run_id"]
    assert child.info.run_id == first["best"]["run_id"]


@pytest.mark.parametrize(("status", "cure"), [(401, "TRACKING_PASSWORD"), (403, "permission")])
def test_a_refusal_is_named_at_once(trials_here, monkeypatch, status, cure):
    from mlflow import MlflowClient

    class Refuses(BaseHTTPRequestHandler):
        def do_POST(self):
            self.send_error(status)

    with HTTPServer(("127.0.0.1", 0), Refuses) as http:
        threading.Thread(target=http.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{http.server_port}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", Store().client._client.tracking_uri)
        refused = partial(MlflowClient.create_run, MlflowClient(address))
        monkeypatch.setattr(MlflowClient, "create_run", lambda _, *a, **k: refused(*a, **k))
        with pytest.raises(mmrl.UserError, match=f"(?s)HTTP {status}.*{cure}.*trials are safe"):
            sweep(name=f"refused-{status}")
        http.shutdown()
