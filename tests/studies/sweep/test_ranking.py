from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmrl
from mmrl.studies.engine.ranking import parse_ranking
from mmrl.studies.sweep.result import best_trial, rank_points
from tests.worlds import PROACTIVE

pytestmark = pytest.mark.usefixtures("no_figures")


def point(number, throughput, handovers):
    measures = {"score": 0, "throughput": throughput, "handovers": handovers}
    return {"point": number, "validation": measures, "seeds": [measures]}


@given(st.lists(st.tuples(st.floats(-1e6, 1e6), st.integers(0, 9)), min_size=1))
def test_the_winner_is_the_best_within_the_limits(rows):
    points = [point(i, *row) for i, row in enumerate(rows)]
    ranking = parse_ranking("throughput", ["handovers <= 5", "handovers≥2"])
    if allowed := [throughput for throughput, handovers in rows if 2 <= handovers <= 5]:
        assert rank_points(points, ranking)[0]["validation"]["throughput"] == max(allowed)
    else:
        with pytest.raises(mmrl.UserError, match="No point keeps to handovers<=5"):
            rank_points(points, ranking)
    fewest = rank_points(points, parse_ranking("handovers"))[0]
    assert fewest["validation"]["handovers"] == min(handovers for _, handovers in rows)


def test_the_winning_seed_keeps_to_the_limits_too():
    seeds = [point(0, *row)["validation"] for row in [(9, 6), (7, 4), (8, 5)]]
    ranking = parse_ranking("throughput", ["handovers<=5"])
    assert best_trial({"point": 0, "seeds": seeds}, ranking).seed == 2


def test_a_point_needs_one_seed_within_all_limits():
    def seed(handovers, outages):
        return {"score": 0, "handovers": handovers, "outages": outages}

    split = {"point": 0, "validation": seed(10, 0.1), "seeds": [seed(11, 0.05), seed(9, 0.15)]}
    sound = {"point": 1, "validation": seed(10, 0.1), "seeds": [seed(10, 0.1)] * 2}
    ranking = parse_ranking("score", ["handovers<=10", "outages<=0.1"])
    assert rank_points([split, sound], ranking) == [sound, split]


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("handovers=5", "<= or >="),
        ("outages<=0,5", "a number"),
        ("outages<=nan", "a number"),
        ("handover<=5", "Did you mean handovers"),
    ],
)
def test_wrong_limits(limit, message):
    with pytest.raises(mmrl.UserError, match=message):
        parse_ranking("score", [limit])


def test_a_rule_is_tuned(tuned):
    assert tuned["best"]["params"]["a3.offset_db"] == 3
    assert tuned["best"]["test"] == tuned["baselines"]["a3"]
    assert len(tuned["points"][0]["seeds"]) == 1


def test_a_sweep_is_ranked_again_without_new_trials(dataset, tmp_path, mlflow_client, trials_here):
    def sweep(**ranking):
        overrides = {**PROACTIVE, "training.algorithm": "a3"}
        return mmrl.run_sweep("canyon", {"a3.offset_db": [3, 30]}, overrides=overrides, **ranking)

    by_score = sweep()
    most = by_score["best"]["validation"]["handovers"] - 0.1
    limited = sweep(rank_by="throughput", limits=[f"handovers<={most}"])
    assert limited["run_id"] == by_score["run_id"]
    assert limited["best"]["params"] == {"a3.offset_db": 30}
    assert limited["baselines"]["a3"] == by_score["best"]["test"] != limited["best"]["test"]
    with pytest.raises(mmrl.UserError, match="No point keeps"):
        sweep(limits=["handovers<=-1"])
    assert mlflow_client.get_run(limited["run_id"]).info.status == "FINISHED"
    assert "is <b>a3.offset_db = 30" in Path(limited["report"]).read_text()
    (exported,) = mmrl.export_policy(out=tmp_path, rank_by="score")["policies"]
    assert exported["params"] == {"a3.offset_db": 30}  # the sweep's limit still holds
