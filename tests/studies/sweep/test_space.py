import json
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmrl
from mmrl.studies.engine.ranking import Ranking
from mmrl.studies.engine.searching.optuna_search import OptunaStudy
from mmrl.studies.engine.searching.own_search import aimed_scheduler, aimed_searcher
from mmrl.studies.engine.space import Range, points_of, space_of
from mmrl.studies.sweep.planning import make_plan
from tests.commands import as_resumed, mmrl_json

RULE = {"training.algorithm": "radio-map-ahead"}
KEY = "radio_map_ahead.discount"


@given(st.floats(1e-9, 1e3), st.floats(1.0001, 1e4), st.sampled_from(["uniform", "loguniform"]))
def test_draws_are_distinct_seeded_and_within_the_range(low, factor, kind):
    space = space_of({"a": f"{kind}({low!r},{low * factor!r})", "b": [1, 2]})
    points = list(points_of(space, 8))
    assert points == list(points_of(space, 8))
    assert len({point["a"] for point in points}) == 8 == len(points) / 2
    assert all(low <= point["a"] <= low * factor for point in points)


def test_tunes_spaces_are_those_of_the_command_line():
    from ray import tune

    for text in "loguniform(1e-4,1e-2)", "qrandint(2,10,2)", "quniform(0,1,0.1)", "choice([1,'a'])":
        assert space_of({"a": eval(f"tune.{text}", {"tune": tune})}) == space_of({"a": text})
    assert space_of({"a": tune.grid_search([1, 2])}) == {"a": [1, 2]}
    assert sorted(one["a"] for one in points_of({"a": Range("randint", [1, 3])}, 10)) == [1, 2]
    for unbounded in (tune.randn(), tune.sample_from(lambda _: 1)):
        with pytest.raises(mmrl.UserError, match="no bounds"):
            space_of({"a": unbounded})


@pytest.mark.parametrize(
    ("params", "options", "message"),
    [
        ({"reward.lambda": "loguniform(0,1)"}, {}, "0 < low < high"),
        ({"reward.lambda": "uniform(2,1)"}, {}, "low < high"),
        ({"reward.lambda": "uniform(1)"}, {}, r"uniform\(low,high\)"),
        ({"reward.lambda": "unifrom(0,1)"}, {}, "Did you mean uniform"),
        ({"training.discount": "uniform(0.5,1.001)"}, {}, "training.discount is 1.001"),
        ({"training.hidden": "uniform(8,64)"}, {"search": "optuna"}, "valid integer"),
        ({"realisations.train": "randint(2,5)"}, {"search": "optuna"}, "changes the dataset"),
        ({"route.speed_m_s": "uniform(8,25)"}, {}, "easiest value would win.*--across"),
        ({"link.power_dbm": [0, 10]}, {"search": "asha"}, "easiest value would win"),
        ({"reward.lambda": [1, 2]}, {"samples": 2}, "samples is the number"),
        ({"reward.lambda": [1, 2]}, {"search": print}, "Searcher of Tune's"),
    ],
)
def test_wrong_spaces(canyon, params, options, message):
    with pytest.raises(mmrl.UserError, match=message):
        make_plan(canyon, params, 1, **options)


def test_what_a_sweep_cannot_drive_is_refused(canyon):
    from ray.tune import schedulers
    from ray.tune.search.optuna import OptunaSearch

    plan = partial(make_plan, canyon, {"reward.lambda": [1, 2]}, 1)
    with pytest.raises(mmrl.UserError, match='Use search="pbt"'):
        plan(scheduler=schedulers.PopulationBasedTraining(hyperparam_mutations={"a": [1, 2]}))
    with pytest.raises(mmrl.UserError, match="has the metric 'loss'"):
        plan(search=OptunaSearch(metric="loss", mode="min"))
    with pytest.raises(mmrl.UserError, match="would seek the worst score"):
        plan(scheduler=schedulers.ASHAScheduler(mode="min"))
    with pytest.raises(mmrl.UserError, match="user_throughput_p5 is for many users"):
        plan(search=OptunaSearch(metric="user_throughput_p5"))


def test_a_range_from_the_command_line(trials_here, tmp_path):
    command = "sweep", "canyon", "--set=training.algorithm=radio-map-ahead", "--name=ranged"
    result = mmrl_json(*command, f"--param={KEY}=loguniform(0.1,0.99)", "--samples=4")
    assert len(result["points"]) == 4
    assert mmrl_json(*command, f"--param={KEY}=loguniform(0.1, 0.99)", "--samples=4") == as_resumed(
        result
    )
    assert mmrl.repeat(result["run_id"])["same"]
    with pytest.raises(mmrl.UserError, match=r"was .*loguniform\(0.1,0.99\) and is now"):
        mmrl.run_sweep("canyon", {KEY: "uniform(0,1)"}, overrides=RULE, name="ranged", samples=4)


@pytest.mark.parametrize("kind", ["ours", "theirs"])
def test_a_search_that_was_cut_off_goes_on_and_knows_what_it_found(trials_here, monkeypatch, kind):
    from ray.tune.search.optuna import OptunaSearch

    from mmrl.training.run import Run

    told, saved, save_best = [], [], Run.save_best
    telling = (
        (OptunaStudy, "add_result") if kind == "ours" else (OptunaSearch, "add_evaluated_point")
    )
    real = getattr(*telling)

    def save_until_cut_off(run, folder):
        saved.append(folder)
        if len(saved) == 4:
            raise KeyboardInterrupt
        save_best(run, folder)

    monkeypatch.setattr(Run, "save_best", save_until_cut_off)
    monkeypatch.setattr(*telling, lambda *a: told.append(a[1]) or real(*a))
    search = "optuna" if kind == "ours" else OptunaSearch(seed=1)
    params = {KEY: "uniform(0,1)"}
    sweep = partial(mmrl.run_sweep, "canyon", params, overrides=RULE, search=search, samples=6)
    with pytest.raises(KeyboardInterrupt):
        sweep()
    record = Path(saved[0].parents[1], "sweep.json")
    before = json.loads(record.read_text())["points"]
    result = sweep()
    after = json.loads(record.read_text())["points"]
    assert after[:4] == before == told
    assert len({point[KEY] for point in after}) == len(result["points"]) == 6 == len(saved) - 1
    assert sweep() == as_resumed(result)


@pytest.mark.parametrize(
    ("given", "rank_by", "aim"),
    [
        ({"metric": "outages"}, "score", ("outages", "min")),
        ({"metric": "throughput"}, "outages", ("throughput", "max")),
        ({"metric": "handovers", "mode": "max"}, "score", ("handovers", "max")),
        ({"mode": "min"}, "outages", ("outages", "min")),
        ({"mode": "max"}, "outages", ("merit", "max")),
        ({}, "outages", ("merit", "max")),
    ],
)
def test_a_search_goes_the_way_that_its_measure_is_better(given, rank_by, aim):
    from ray import tune
    from ray.tune.schedulers import ASHAScheduler, MedianStoppingRule
    from ray.tune.search.optuna import OptunaSearch

    ranking = Ranking(rank_by)
    searcher = aimed_searcher(OptunaSearch(**given), {"a": tune.uniform(0, 1)}, ranking)
    assert (searcher.metric, searcher._ot_study.direction.name[:3].lower()) == aim
    for kind in (ASHAScheduler, MedianStoppingRule):
        scheduler = aimed_scheduler(kind(**given), ranking)
        assert (scheduler.metric, scheduler._mode) == aim
