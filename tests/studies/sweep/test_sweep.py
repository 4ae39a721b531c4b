import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import mmrl
from mmrl.runtime.tracking.store import Store
from mmrl.studies.engine.plan import sweep_folder
from mmrl.studies.engine.running import trials as running
from tests.commands import as_resumed

pytestmark = pytest.mark.usefixtures("no_figures")
PARAMS = {"reward.lambda": [0, 100], "tracking.neighbourhood_deg": [10]}
SHORT = {"training.decisions": 4000, "training.rounds": 5}


def children(result):
    client = Store().client
    experiment = client.get_run(result["run_id"]).info.experiment_id
    return client.search_runs([experiment], f"tags.mlflow.parentRunId = '{result['run_id']}'")


def test_ranking_and_tracking(swept, mlflow_client, trained):
    runs = children(swept)
    assert sorted(run.info.run_name for run in runs) == [
        f"lambda={value} neighbourhood_deg=10 seed={seed}" for value in (0, 100) for seed in (0, 1)
    ]
    assert {run.info.status for run in [*runs, mlflow_client.get_run(swept["run_id"])]} == {
        "FINISHED"
    }
    scores = {
        value: np.mean(
            [
                r.data.metrics["validation.score"]
                for r in runs
                if r.data.params["reward.lambda"] == value
            ]
        )
        for value in ("0", "100")
    }
    assert swept["best"]["params"]["reward.lambda"] == float(max(scores, key=scores.get))
    assert swept["best"]["validation"]["score"] == pytest.approx(max(scores.values()))
    tested = [run.info.run_id for run in runs if "test.score" in run.data.metrics]
    assert tested == [swept["best"]["run_id"]]
    # A worker that ran other trials first gives the same policy as a run on its own.
    trial = Path(swept["best"]["policy"]).with_name("point-1-seed-0")
    assert (trial / "policy.onnx").read_bytes() == Path(
        trained["policy"], "policy.onnx"
    ).read_bytes()


def test_a_finished_sweep_is_neither_trained_nor_tested_again(swept, monkeypatch):
    monkeypatch.delattr("mmrl.studies.engine.testing.play_test")
    monkeypatch.delattr(running, "need_ray")
    monkeypatch.delattr(running, "need_ray_while")
    assert mmrl.run_sweep("canyon", PARAMS, seeds=2, name=swept["name"]) == swept | {
        "trained": 0,
        "reused": 4,
    }
    assert len(children(swept)) == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"overrides": {"link.power_dbm": 5}}, "link.power_dbm was 10 and is now 5"),
        ({"seeds": 1}, "seeds was 2 and is now 1"),
        ({"params": {"reward.lambda": [1]}}, "is now reward.lambda=1"),
    ],
)
def test_resuming_with_other_settings_is_refused(swept, change, message):
    with pytest.raises(mmrl.UserError, match=message):
        mmrl.run_sweep("canyon", **{"params": PARAMS, "seeds": 2, "name": swept["name"], **change})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"params": {}}, "Nothing to sweep"),
        ({"params": {"reward.lambda": [1, -1]}}, "reward.lambda is -1"),
        ({"params": {"reward.lambda": [1, 1.0]}}, "given twice"),
        ({"params": {"reward.lambda": 5}}, "needs a list"),
        ({"params": {"realisations.test": [5, 6]}}, "cannot be swept"),
        ({"params": PARAMS, "seeds": 0}, "0 seeds"),
        ({"params": PARAMS, "search": "ash"}, "Did you mean asha"),
        ({"params": PARAMS, "overrides": {"reward.lambda": 1}}, "both set and swept"),
    ],
)
def test_wrong_sweeps(arguments, message):
    with pytest.raises(mmrl.UserError, match=message):
        mmrl.run_sweep("canyon", **arguments)


@pytest.mark.parametrize("name", ["../up", "/", "a/b", "A", "λ"])
def test_a_name_stays_in_the_sweeps_folder(home, name):
    assert sweep_folder(name).parent == home / "sweeps"
    assert sweep_folder(name) not in (sweep_folder("a-b"), sweep_folder("a"), sweep_folder("up"))


@pytest.mark.parametrize("search", ["asha", "optuna"])
@pytest.mark.long
def test_a_search_trains_less_and_finds_a_threshold_that_acts_in_time(dataset, search):
    params = {"link.threshold_db": [2, 3, -30, -32, -34, -36]}
    options = {"search": search, "samples": 5 if search == "optuna" else None}
    result = mmrl.run_sweep("canyon", params, overrides=SHORT, seeds=2, **options)
    assert result["best"]["params"]["link.threshold_db"] >= 2
    statuses = [run.info.status for run in children(result)]
    assert statuses.count("FINISHED") <= 8
    assert ("KILLED" in statuses) == (search == "asha")
    again = mmrl.run_sweep("canyon", params, overrides=SHORT, seeds=2, **options)
    assert again == as_resumed(result)


@pytest.mark.long
def test_a_failing_trial_spares_the_others(dataset, monkeypatch):
    from mmrl.studies.engine.plan import Plan

    real = Plan.policy
    monkeypatch.setattr(  # nothing can be written below a file
        Plan,
        "policy",
        lambda plan, trial: real(plan, trial) if trial.point else plan.folder / "sweep.json" / "x",
    )
    result = mmrl.run_sweep("canyon", {"reward.lambda": [1, 2]}, overrides=SHORT, seeds=1)
    assert [failure["trial"] for failure in result["failed"]] == ["lambda=1 seed=0"]
    assert "sweep.json" in result["failed"][0]["error"]
    assert result["best"]["params"] == {"reward.lambda": 2}
    assert sorted(run.info.status for run in children(result)) == ["FAILED", "FINISHED"]


def test_a_new_winner_is_tested_anew(dataset, trials_here):
    sweep = partial(mmrl.run_sweep, "canyon", {"training.algorithm": ["nearest", "always-track"]})
    first = sweep()
    card = Path(first["best"]["policy"], "policy.json")
    changed = json.loads(card.read_text())
    changed["validation"]["score"] = -1e9
    card.write_text(json.dumps(changed))
    second = sweep()
    assert second["best"]["test"]["score"]["high"] < first["best"]["test"]["score"]["low"]
    best = [run.info.run_id for run in children(second) if "mmrl.best" in run.data.tags]
    assert best == [second["best"]["run_id"]]


def test_a_sweep_does_not_go_on_with_a_rule_of_other_settings(trials_here):
    def sweep(discount):
        rule = {"training.algorithm": "radio-map-ahead", "radio_map_ahead.discount": discount}
        return mmrl.run_sweep("canyon", {"link.power_dbm": [10]}, overrides=rule, name="retuned")

    sweep(0.99)
    with pytest.raises(mmrl.UserError, match=r"discount was 0\.99 and is now 0"):
        sweep(0)
