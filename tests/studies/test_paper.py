from pathlib import Path

import numpy as np
import pandas
import pytest

import mmrl
from mmrl.settings.load import load_settings
from mmrl.studies.paper.cases import paper_cases
from mmrl.studies.paper.published import published
from mmrl.training.evaluation.statistics import mean_of, share_of_way
from tests.docstrings import run_example


def test_the_papers_cases():
    cases = paper_cases(load_settings("munich"), quick=False)
    assert [(case.length_m, case.sites) for case in cases] == [
        (300, 3),
        (300, 5),
        *((length, 10) for length in (100, 200, 300, 400, 500)),
    ]
    assert cases[-1].settings == load_settings("munich")
    assert published(500.0, 10, "dqn", "handovers") == 4.8
    assert published(300, 5, "learned-handover", "throughput") == 209
    assert published(300, 5, "dqn", "handovers") is None


@pytest.mark.parametrize("seed_noise", [0, 0.3, 3])
def test_intervals_cover_the_truth(seed_noise):
    rng, covered = np.random.default_rng(0), []
    for _ in range(1000):
        luck = rng.normal(0, 10, 100)
        ours = 52 + luck + rng.normal(0, 2, 100) + rng.normal(0, seed_noise, (3, 1))
        start, end = (level + luck + rng.normal(0, 2, (1, 100)) for level in (50, 60))
        gap, share = mean_of(ours, -start), share_of_way(ours, start, end)
        covered.append([gap["low"] < 2 < gap["high"], share["low"] < 0.2 < share["high"]])
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.02)


@pytest.mark.long
def test_a_small_study(dataset, tmp_path, mlflow_client, trials_here):
    small = {"training.decisions": 2000, "training.rounds": 2}
    result = mmrl.reproduce("canyon", overrides=small, seeds=1, quick=True, out=tmp_path)
    for name in ("good-slots", "handovers", "throughput", "summary"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    table = pandas.read_csv(tmp_path / "results.csv").set_index(["measure", "case", "policy"])
    scores = table["mean"].unstack("measure").score.unstack()
    assert len(scores) == 5
    assert (scores.optimum == scores.max(axis=1)).all()
    low = result["cases"][-1]
    ours, theirs = (
        low["policies"][name]["outages"]["mean"] for name in ("dqn", "learned-handover")
    )
    assert low["dqn_over"]["learned-handover"]["outages"]["mean"] == pytest.approx(ours / theirs)
    assert {"greedy-track", "planned-site", "learned-site"} <= set(low["policies"])
    assert "power lowered" in low["case"]
    assert low["policies"]["multi-connectivity"]["good_slots"]["mean"] / 60 == pytest.approx(
        0.64, abs=0.04
    )

    experiment = [mlflow_client.get_experiment_by_name("canyon").experiment_id]
    runs = len(mlflow_client.search_runs(experiment))
    again = run_example(mmrl.reproduce)["result"]
    assert again["cases"] == result["cases"]
    assert Path(again["out"], "results.csv").exists()
    assert len(mlflow_client.search_runs(experiment)) == runs

    mmrl.delete_result(result["name"], yes=True)
    (tracked,) = mlflow_client.search_runs(experiment, "tags.`mmrl.study` != ''")
    repeated = mmrl.repeat(tracked.info.run_id)
    assert repeated["same"] is True
    assert repeated["test"]["score"] == result["cases"][-2]["policies"]["dqn"]["score"]["mean"]
    assert repeated["name"] in [one["name"] for one in mmrl.list_results()["sweeps"]]
