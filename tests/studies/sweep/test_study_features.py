"""Growing, confirming, conditions, two objectives, importance and limits of time."""

import json
import time
from functools import partial
from pathlib import Path

import pytest

import mmrl
from mmrl.studies.engine.running.clock import seconds_of
from mmrl.studies.engine.space import Range
from mmrl.studies.sweep.insights import edges, idle_settings, importance
from tests.commands import call, mmrl_json
from tests.modes import TINY, TINY_3GPP

pytestmark = pytest.mark.usefixtures("no_figures")
A3 = {"training.algorithm": "a3"}


def counts(result):
    return result["trained"], result["reused"]


def test_a_sweep_grows_and_outlives_the_one_that_it_took_from(trials_here, mlflow_client):
    sweep = partial(mmrl.run_sweep, TINY, overrides={"training.hidden": 16})
    first = sweep({"reward.lambda": [3, 5]}, seeds=1, name="grows")
    assert counts(first) == (2, 0)
    grown = sweep({"reward.lambda": [4, 5, 3]}, seeds=1, name="grows")
    assert counts(grown) == (1, 2)
    by_value = {one["params"]["reward.lambda"]: one for one in grown["points"]}
    assert all(by_value[one["params"]["reward.lambda"]] == one for one in first["points"])
    other = sweep({"reward.lambda": [5]}, seeds=2)
    assert counts(other) == (1, 1)
    assert other["points"][0]["seeds"][0] == by_value[5]["seeds"][0]

    mmrl.delete_result("grows", yes=True)
    assert counts(sweep({"reward.lambda": [5]}, seeds=2)) == (0, 2)
    assert counts(sweep({"reward.lambda": [3, 5]}, seeds=1)) == (1, 1)
    assert mlflow_client.get_run(other["best"]["run_id"]).info.status == "FINISHED"
    assert mmrl.evaluate(TINY, [other["best"]["policy"]])["policies"]


def test_no_trial_is_taken_from_other_code_or_data(own, trials_here):
    (own / "site.txt").write_text("1")
    source = "def rule(state, x):\n    return int(open('site.txt').read())\n"
    (own / "reader.py").write_text(source)

    def sweep(*values):
        rule = {"training.algorithm": "reader:rule"}
        return counts(mmrl.run_sweep(TINY, {"training.params.x": values}, overrides=rule))

    assert (sweep(1), sweep(1, 2)) == ((1, 0), (1, 1))
    (own / "site.txt").write_text("2")
    assert sweep(2) == (1, 0)
    (own / "reader.py").write_text(source + "# edited\n")
    assert sweep(2, 3) == (2, 0)


def test_a_winner_is_confirmed_on_fresh_seeds(trials_here, mlflow_client):
    sweep = partial(mmrl.run_sweep, TINY, {"reward.lambda": [7, 70]}, seeds=1, name="confirmed")
    plain, result = sweep(), sweep(confirm=2)
    assert counts(result) == (2, 2)
    assert (result["best"], "confirmed" in plain) == (plain["best"], False)
    assert result["confirmed"]["seeds"] == [10_000, 10_001]
    best = Path(result["best"]["policy"])
    fresh = [best.with_name(best.name[:-1] + str(seed)) for seed in result["confirmed"]["seeds"]]
    scores = [one["score"]["mean"] for one in mmrl.evaluate(TINY, fresh)["policies"].values()]
    assert result["confirmed"]["test"]["score"]["mean"] == pytest.approx(sum(scores) / 2)
    assert "2 fresh seeds" in Path(result["report"]).read_text()
    assert "confirmed.score" in mlflow_client.get_run(result["run_id"]).data.metrics
    assert counts(sweep(confirm=2)) == (0, 4)


@pytest.mark.long
def test_each_condition_has_its_own_winner_and_baselines(trials_here, tmp_path):
    command = "sweep", TINY_3GPP, "--set=training.algorithm=a3", "--param=a3.offset_db=1,30"
    named = mmrl_json(*command, "--across=route.speed_m_s=12.5,25")
    found = call(*command, "--param=route.speed_m_s=12.5,25")
    assert "route.speed_m_s changes the problem" in found.stderr
    assert found.stdout.count("Winner:") == 2
    assert named.keys() >= {"best", "baselines", "winner_minus", "optimum", "strongest_baseline"}
    assert len(named["points"]) == 4
    for part, speed in zip(named["conditions"], (12.5, 25), strict=True):
        assert part["condition"] == {"route.speed_m_s": speed}
        assert {one["params"]["route.speed_m_s"] for one in part["points"]} == {speed}
        alone = mmrl.evaluate(TINY_3GPP, ["a3-map"], overrides=part["condition"])["policies"]
        assert part["baselines"]["a3-map"] == alone["a3-map"]
        point = part["points"][0]["point"]
        card = mmrl.export_policy(named["name"], out=tmp_path, point=point)["card"]
        assert json.loads(Path(card).read_text())["test"] == part["best"]["test"]


@pytest.mark.parametrize("search", ["grid", "optuna", "a sampler"])
@pytest.mark.long
def test_two_objectives_give_a_front(search, trials_here, tmp_path):
    import optuna

    offsets = [-2, 1, 6, 40] if search == "grid" else "uniform(-2,20)"
    result = mmrl.run_sweep(
        TINY_3GPP,
        {"a3.offset_db": offsets},
        overrides=A3,
        search=optuna.samplers.NSGAIISampler(seed=0) if search == "a sampler" else search,
        samples=None if search == "grid" else 4,
        rank_by="rate_mbit_s,handovers_per_min",
    )

    def place(point):
        return point["validation"]["rate_mbit_s"], -point["validation"]["handovers_per_min"]

    places = set(map(place, result["points"]))
    unbeaten = [p for p in places if sum(q[0] >= p[0] and q[1] >= p[1] for q in places) == 1]
    assert list(map(place, result["front"])) == sorted(unbeaten, reverse=True)
    assert len(result["points"]) == 4
    assert len(unbeaten) > 1 or search != "grid"
    last = result["front"][-1]
    exported = mmrl.export_policy(result["name"], out=tmp_path, point=last["point"])
    assert exported["policies"][0]["params"] == last["params"]


def grid(score):
    params = [{"a": a, "b": b, "c": c} for a in (1, 2, 4) for b in "xy" for c in (0, 1)]
    measured = [{"score": score(**one)} for one in params]
    return [
        {"params": p, "validation": m, "seeds": [m]} for p, m in zip(params, measured, strict=True)
    ]


def test_importance_is_the_share_of_the_variance():
    points = grid(lambda a, b, c: 2 * (b == "x") + c)
    assert importance(points, "score") == pytest.approx({"a": 0, "b": 0.8, "c": 0.2}, abs=0.02)
    assert idle_settings(points) == ["a"]
    assert set(importance(grid(lambda a, b, c: 1), "score").values()) == {0}


@pytest.mark.parametrize(
    ("key", "value", "tried", "edge"),
    [
        ("reward.lambda", 100, [0, 10, 100], "upper"),
        ("reward.lambda", 10, [0, 10, 100], None),
        ("reward.lambda", 0, [0, 10, 100], None),  # it cannot be lower
        ("training.hidden", 16, [16, 32], "lower"),
        ("training.learning_rate", 1.1e-4, Range("loguniform", [1e-4, 1e-2]), "lower"),
        ("training.learning_rate", 3e-4, Range("loguniform", [1e-4, 1e-2]), None),
    ],
)
def test_a_winner_on_the_edge(canyon, key, value, tried, edge):
    found = edges({key: value}, {key: tried}, canyon)
    assert [f"{edge} edge" in one for one in found] == [True] * bool(edge)


def test_times():
    assert [seconds_of(one, "") for one in ("90", 2.5, "10m", "1h30m", "5 min")] == [
        *(90, 2.5, 600, 5400, 300)
    ]
    for wrong in ("soon", "0s", "-5m", "1h30", "", float("nan")):
        with pytest.raises(mmrl.UserError, match="such as 90s"):
            seconds_of(wrong, "budget")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"across": {"link.load": "uniform(0,1)"}}, "needs a list"),
        ({"across": {"link.load": []}}, "needs a list"),
        ({"across": {"link.load": [0, 1]}, "search": "optuna"}, "easiest condition"),
        ({"across": {"reward.lambda": [1]}}, "both swept and a condition"),
        ({"across": {"monitoring.n310": [1, 2]}}, "would do nothing"),
        ({"rank_by": "score,outages", "search": "asha"}, "by one measure"),
        ({"rank_by": "score,score"}, "two different"),
        ({"rank_by": "objective"}, "its lowest value would always win"),
        ({"confirm": -1}, "confirm is -1"),
        ({"budget": "long"}, "budget is long"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(mmrl.UserError, match=message):
        mmrl.run_sweep(TINY, {"reward.lambda": [1, 2]}, **options)


@pytest.fixture
def sleeper(own):
    (own / "sleeper.py").write_text(
        "import time\n\n\ndef rule(state, seconds):\n    time.sleep(seconds)\n    return 1\n"
    )
    return partial(mmrl.run_sweep, TINY, overrides={"training.algorithm": "sleeper:rule"})


@pytest.mark.long
def test_a_trial_that_hangs_is_ended(sleeper):
    result = sleeper({"training.params.seconds": [0, 1000]}, trial_timeout="8s")
    assert [one["params"] for one in result["points"]] == [{"training.params.seconds": 0}]
    assert ["ended after 8 s" in one["error"] for one in result["failed"]] == [True]


@pytest.mark.long
def test_a_budget_leaves_a_result_and_says_what_is_missing(sleeper, monkeypatch):
    from mmrl.studies.engine.running.clock import Clock

    took = Clock.trial_took

    def then_soon_over(clock, seconds):  # however slow this machine is, one trial has the time
        took(clock, 0)
        clock._end = time.monotonic() + 2

    monkeypatch.setattr(Clock, "trial_took", then_soon_over)
    result = sleeper({"training.params.seconds": [1e-6, 999, 998]}, budget="1h")
    assert (counts(result), result["failed"]) == ((1, 0), [])
    assert result["left_out"] == ["params.seconds=999 seed=0", "params.seconds=998 seed=0"]
    assert "The budget ran out" in Path(result["report"]).read_text()
    states = {one["name"]: one["state"] for one in mmrl.list_results()["sweeps"]}
    assert states[result["name"]] == "unfinished"


@pytest.mark.long
def test_a_worker_that_dies_between_two_trials_costs_none(own, no_figures):
    (own / "mortal.py").write_text(
        "import os\nfrom my_q_table import QTable\n\nclass Mortal(QTable):\n"
        "    rounds = 0\n"
        "    def train_round(self):\n        self.rounds += 1\n"
        "    def close(self):\n"
        f"        if self.rounds and not os.path.exists(mark := {str(own / 'died')!r}):\n"
        "            os.mkdir(mark)\n            os._exit(1)\n"
    )
    overrides = {"training.algorithm": "mortal:Mortal", "resources.cpus": None}
    result = mmrl.run_sweep(TINY, {"reward.lambda": [1, 2, 3]}, overrides=overrides, seeds=1)
    assert (own / "died").exists()
    assert (result["failed"], result["trained"]) == ([], 3)
