"""Trials that are paused, bred or cut off. The cluster's tests also end their driver."""

import json
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import mmrl
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.studies.engine.plan import sweep_folder
from mmrl.studies.engine.running import watcher
from mmrl.training.policies.card import read_card, settings_of
from mmrl.training.run import Run
from tests.studies.sweep.test_sweep import children

pytestmark = pytest.mark.usefixtures("own", "no_figures")
STEP_SIZE = "training.params.step_size"
TABLE = {"training.algorithm": "my_q_table:QTable", "training.decisions": 1000}
TABLE |= {"training.rounds": 4, "realisations.validation": 10, "realisations.test": 10}
MORTAL = """
import os
from my_q_table import QTable

def note(letter):
    with open({log!r}, "a") as log:
        log.write(letter)
        return log.tell()

class Mortal(QTable):
    def load_state(self, folder):
        note("L")
        super().load_state(folder)

    def train_round(self):
        if note("r") == 3:
            os._exit(1)
        super().train_round()
"""
sweep = partial(mmrl.run_sweep, "canyon", overrides=TABLE, seeds=1)


def check_as_if_alone(policy, dataset):
    """Its curve is that of one training with the settings on its card."""
    card = read_card(policy)
    settings = settings_of(card)
    code = Code.named(references(settings))
    with closing(Run(settings, dataset, card["training"]["seed"], code)) as run:
        for point in card["training"]["curve"]:
            assert {**run.train_round(), "seconds": 0} == {**point, "seconds": 0}
    assert (run.done, run.best) == (True, card["validation"])


@pytest.fixture
def channels(dataset):
    from mmrl.settings.load import load_settings
    from mmrl.studies.engine.datasets import dataset_for

    return dataset_for(load_settings("canyon", TABLE))


@pytest.mark.long
def test_a_population_breeds_schedules_that_can_be_trained_again(channels):
    population = partial(sweep, {STEP_SIZE: "loguniform(0.01,1)"}, search="pbt", name="bred")
    result = population(samples=3)
    folder = sweep_folder("bred")
    assert len(result["points"]) == 3
    assert any("schedule" in one for one in result["points"])
    for point in result["points"]:
        policy = folder / "trials" / f"point-{point['point']}-seed-0"
        check_as_if_alone(policy, channels)
        assert read_card(policy)["settings"]["training"].get("schedule") == point.get("schedule")
    statuses = sorted(run.info.status for run in children(result))
    assert statuses == ["FINISHED"] * 3 + ["KILLED"] * 3  # one is replaced after each round
    assert not list(folder.glob("checkpoints/*"))
    assert "The winner's schedule" in Path(result["report"]).read_text()
    ids = json.loads((folder / "sweep.json").read_text())["ids"]
    assert len(set(ids)) == 6
    assert population(samples=3)["trained"] == 0
    with pytest.raises(mmrl.UserError, match="cannot grow"):
        population(samples=4)


@pytest.mark.long
def test_hyperband_pauses_trials_and_a_lost_worker_costs_one_round(
    channels, own, mlflow_client, monkeypatch
):
    from ray.tune.schedulers import HyperBandScheduler

    (own / "mortal.py").write_text(MORTAL.format(log=str(own / "log")))
    monkeypatch.setattr(watcher, "SAVE_EVERY_S", 0)
    scheduler = HyperBandScheduler(max_t=4, reduction_factor=4, stop_last_trials=False)
    params = {STEP_SIZE: [0.1, 0.2, 0.3, 0.4, 0.5, 0]}
    overrides = TABLE | {"training.algorithm": "mortal:Mortal"}
    result = sweep(params, overrides=overrides, scheduler=scheduler, name="banded")
    log = (own / "log").read_text()
    assert log.count("L") == 2  # after the worker's death, and after a pause
    assert log.count("r") == 3 * 4 + 3 * 1 + 1
    assert (len(result["points"]), result["failed"]) == (3, [])
    for point in result["points"]:
        policy = sweep_folder("banded") / "trials" / f"point-{point['point']}-seed-0"
        check_as_if_alone(policy, channels)
    history = partial(mlflow_client.get_metric_history, key="validation_curve/score")
    runs = sorted((run.info.status, len(history(run.info.run_id))) for run in children(result))
    assert runs == [("FINISHED", 4)] * 3 + [("KILLED", 1)] * 3
    assert not list(sweep_folder("banded").glob("checkpoints/*"))


@pytest.mark.parametrize(
    ("params", "options", "message"),
    [
        ({"reward.lambda": [1, 2]}, {}, "cannot change reward.lambda"),
        ({STEP_SIZE: [0.1]}, {}, "at least two points"),
        ({STEP_SIZE: [0.1, 0.2]}, {"budget": "5m"}, "cannot keep to a budget"),
        ({STEP_SIZE: [0.1, 0.2]}, {"across": {"link.power_dbm": [1, 2]}}, "easiest condition"),
        ({STEP_SIZE: [0.1, 0.2]}, {"rank_by": "score,outages"}, "by one measure"),
        (
            {"training.discount": [0.8, 0.9]},
            {"search": "hyperband", "overrides": {"training.algorithm": "rllib:PPO"}},
            "rllib:PPO has no save_state",
        ),
        (
            {STEP_SIZE: [0.1, 0.2]},
            {"overrides": TABLE | {"resources.cpus_per_trial": 2}},
            "cpus_per_trial is 2, but Ray's largest node has 1",
        ),
        (
            {STEP_SIZE: [0.1, 0.2]},
            {"overrides": TABLE | {"resources.cpus_per_trial": 2, "resources.cpus": 1}},
            "cpus_per_trial is 2, but resources.cpus has 1",
        ),
    ],
)
def test_what_could_not_work_is_refused_at_the_start(params, options, message):
    with pytest.raises(mmrl.UserError, match=message):
        sweep(params, **{"search": "pbt", "name": "refused", **options})
    assert not sweep_folder("refused").exists()
