from pathlib import Path

import pytest

import mmrl

pytestmark = pytest.mark.usefixtures("no_figures")


def model(folder):
    return Path(folder, "policy.onnx").read_bytes()


def test_a_trial_gives_the_same_policy(swept):
    again = mmrl.repeat(swept["best"]["run_id"])
    assert again["same"] is True
    assert again["policy"] != swept["best"]["policy"]
    assert model(again["policy"]) == model(swept["best"]["policy"])


def test_a_run_that_was_cut_off_is_made_from_its_parameters(trained, mlflow_client):
    mlflow_client.set_terminated(trained["run_id"], "KILLED")
    try:
        again = mmrl.repeat(trained["run_id"])
    finally:
        mlflow_client.set_terminated(trained["run_id"], "FINISHED")
    assert (again["same"], again["validation"]) == (None, trained["validation"])


@pytest.mark.long
def test_a_replaced_sweep_is_taken_from_mlflow(dataset, tmp_path, trials_here):
    rule = {"training.algorithm": "greedy-track"}
    first = mmrl.run_sweep("canyon", {"greedy_track.sag": [0, 0.5]}, overrides=rule)
    winner = model(first["best"]["policy"])
    mmrl.delete_result(first["name"], yes=True)
    mmrl.run_sweep("canyon", {"greedy_track.sag": [5]}, overrides=rule, name=first["name"])
    mmrl.export_policy(first["run_id"], out=tmp_path)
    assert model(tmp_path) == winner
    again = mmrl.repeat(first["run_id"])
    assert (again["same"], model(again["policy"])) == (True, winner)


def test_an_unknown_run():
    with pytest.raises(mmrl.UserError, match="MLflow has no run"):
        mmrl.repeat("0" * 32)
