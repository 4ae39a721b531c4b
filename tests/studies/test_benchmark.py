import json
from pathlib import Path

import numpy as np
import pytest

import mmrl
from benchmarks import shipped as shipping
from mmrl.methods.registry import LEARNERS, UNTRAINED
from mmrl.studies.benchmark import scores, tasks
from mmrl.studies.benchmark.scores import aggregate, shipped
from mmrl.studies.benchmark.tasks import TASKS, Anchor, fingerprint_of
from tests.commands import ROOT, call, in_this_process, mmrl_json
from tests.modes import SUITE, TINY, TINY_3GPP

pytestmark = pytest.mark.xdist_group("benchmark")
LATER = {"a3-mlb", "a3-speed", "a5", "a2-a4", "a3-dqn", "learned-candidates", "learned-offsets"}
MARGIN = "my_handover:Margin"


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.name)
def test_a_task_is_frozen_and_has_our_methods_of_its_time(task):
    assert fingerprint_of(task.settings()) == task.fingerprint, "make a new version of the task"
    methods = shipped()[task.name]["methods"]
    assert set(methods) == {*UNTRAINED, *LEARNERS, "pretrained-v1"} - LATER
    assert {one["status"] for one in methods.values()} == {"scored", "unfit"}
    assert methods[task.zero.method]["normalised"]["mean"] == pytest.approx(0, abs=1e-5)


def test_the_mean_and_its_interval():
    def score(mean, half):
        return {"normalised": {"mean": mean, "low": mean - half, "high": mean + half}}

    paper, _, unseen, logs = TASKS[:4]
    each = {paper.name: score(0.9, 0.4), unseen.name: score(0.3, 0.1), logs.name: score(0.6, 0.2)}
    assert aggregate([paper, unseen, logs], each) == pytest.approx(
        score(0.6, 0.5 / 3)["normalised"]
    )
    assert aggregate(TASKS, each) is None


def test_our_table_needs_no_tracing():
    before, printed = mmrl.list_results()["datasets"], call("benchmark").stdout
    assert "from-logs" in printed and "short of it by" in printed
    assert mmrl.list_results()["datasets"] == before


@pytest.fixture(scope="module")
def small_tasks(ray, tmp_path_factory):
    """The first four, on tiny channels, with the results of three of our methods."""
    few = {"from_logs.walks": 4, "prediction.walks": 4}
    changes = [(TINY, {}), (TINY_3GPP, {}), (SUITE, {}), (SUITE, few)]
    small = []
    for task, (env, rules) in zip(TASKS, changes, strict=False):
        rules = task.rules | rules | {"policy.runs_on": task.rules.get("policy.runs_on", "both")}
        task = task._replace(env=str(env), rules=rules, steps=1000, seeds=(10_000, 10_001))
        task = task._replace(measure="rate_mbit_s", one=Anchor("optimum", "", task.one.rules))
        small.append(task._replace(fingerprint=fingerprint_of(task.settings())))
    file = tmp_path_factory.mktemp("shipped") / "results.json"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "TASKS", small)
        for module in (scores, shipping):
            patch.setattr(module, "SHIPPED_FILE", file)
        with pytest.MonkeyPatch.context() as briefly:
            in_this_process(briefly)
            briefly.setenv("METHODS", "a3,multi-connectivity,from-logs")
            shipping.main()
        yield file


@pytest.fixture
def here(small_tasks, own, monkeypatch):
    in_this_process(monkeypatch)
    monkeypatch.setattr("mmrl.report.pages.saved", lambda *_: b"")
    return own


@pytest.mark.parametrize(
    ("name", "status"),
    [("OpensTheTestSet", "failed"), ("MixesAtOneSetting", "failed"), ("Idle", "scored")],
)
def test_a_leak_gets_no_score_and_uncounted_steps_no_number(here, name, status):
    result = mmrl.benchmark(f"{ROOT}/tests/mistakes.py:{name}", tasks=["failing-handovers"])
    (task,) = result["tasks"].values()
    assert (task["status"], task.get("used", {}).get("steps")) == (status, None)


def statuses(result):
    return [one["status"] for one in result["tasks"].values()]


def test_the_manuals_rule_gets_its_row_with_one_command(small_tasks, own, mlflow_client):
    source = (own / "my_handover.py").read_text()
    assert source in (ROOT / "docs/benchmark.md").read_text() and source.count("\n") == 15
    printed = call("benchmark", "--method", MARGIN, "--trials", 2, "--out", "mine.json")
    assert printed.returncode == 0, printed.stderr
    assert f"{MARGIN} (this run)" in printed.stdout and "from-logs" in printed.stdout
    result = json.loads(Path("mine.json").read_text())
    assert statuses(result) == ["unfit", "scored", "scored", "scored"]
    assert result["tasks"]["paper-v1"]["normalised"] is None
    each = [result["tasks"][name]["normalised"]["mean"] for name in result["normalised_over"]]
    assert result["normalised"]["mean"] == pytest.approx(np.mean(each)) and len(each) == 3
    assert f"{MARGIN} (this run)" in Path("mine.html").read_text()

    task, score = tasks.TASKS[1], result["tasks"]["failing-handovers-v1"]
    played = mmrl.evaluate(
        task.env, [MARGIN, "a3", "optimum"], overrides=task.rules | score["params"]
    )
    mine, zero, one = (policy[task.measure]["mean"] for policy in played["policies"].values())
    assert score["normalised"]["mean"] == pytest.approx((mine - zero) / (one - zero), rel=1e-3)
    assert score["used"]["trials"] == 2 and score["channels"]["agree"]

    again = mmrl_json("benchmark", "--method", MARGIN, "--trials", 2)
    assert again["tasks"] == result["tasks"]  # with the same seconds and runs, so nothing ran twice
    logged = mlflow_client.get_run(again["run_id"]).data.metrics
    assert logged["normalised"] == result["normalised"]["mean"]
    assert Path(mmrl.export_policy(score["run_ids"][0], out="best")["card"]).exists()


def test_a_result_is_checked_by_doing_it_again(here):
    result = mmrl.benchmark(MARGIN, tasks=["failing-handovers"], trials=1, out="mine.json")
    with pytest.raises(mmrl.UserError, match=f"add --code {MARGIN}"):
        mmrl.repeat("mine.json")
    assert mmrl.repeat(result["run_id"], code=[MARGIN])["same"]
    record = json.loads(Path("mine.json").read_text())
    record["tasks"]["failing-handovers-v1"]["normalised"]["mean"] += 0.1
    Path("mine.json").write_text(json.dumps(record))
    assert mmrl.repeat("mine.json", code=[MARGIN])["differing"] == ["failing-handovers-v1"]
    for damaged in ({"tasks": []}, {"code": {"a:b": 1}}, {"versions": {}}, {"trials": "4"}):
        Path("mine.json").write_text(json.dumps(record | damaged))
        with pytest.raises(mmrl.UserError, match="is not a result of `mmrl benchmark`"):
            mmrl.repeat("mine.json", code=[MARGIN])


def test_the_first_format_is_checked(here, monkeypatch):
    """Close, and not the same, since another processor rounds the rays differently."""
    sample = ROOT / "tests/formats/1-benchmark/benchmark.json"
    task = tasks.TASKS[1]._replace(env=str(sample.with_name("tiny-3gpp.yaml")))
    task = task._replace(fingerprint=fingerprint_of(task.settings()))
    monkeypatch.setattr(tasks, "TASKS", [tasks.TASKS[0], task])
    before, now = (json.loads(Path(f).read_text()) for f in (sample, mmrl.repeat(sample)["file"]))
    assert statuses(now) == statuses(before) == ["unfit", "scored"] and now.keys() >= before.keys()
    was, score = (one["tasks"]["failing-handovers-v1"] for one in (before, now))
    assert score["value"]["mean"] == pytest.approx(was["value"]["mean"], rel=0.02)
    assert score["params"] == was["params"] and score.keys() >= was.keys()


def test_a_learner_has_fresh_seeds_and_a_budget(here):
    result = mmrl.benchmark("my_q_table:QTable", tasks=["paper"], trials=1)
    used = result["tasks"]["paper-v1"]["used"]
    assert used["seeds"] == [10_000, 10_001] and 1000 <= used["steps"] <= 1100
    (here / "greedy.py").write_text(
        "from my_q_table import QTable\n\nclass Greedy(QTable):\n    def train_round(self):\n"
        "        super().train_round()\n        super().train_round()\n"
        "        return {'decisions': 1}\n"
    )
    result = mmrl.benchmark("greedy:Greedy", tasks=["paper"], trials=1)
    assert statuses(result) == ["over budget"] and result["normalised"] is None


def test_a_rule_that_trains_by_itself_has_the_budget_too(here):
    (here / "eager.py").write_text(
        "class Eager:\n    def __init__(self, problem):\n"
        "        (envs := problem.make_vector_env(2000)).reset()\n        envs.step([0] * 2000)\n"
        "    def act_batch(self, xp, states, memory):\n        return 0 * states[:, 0], memory\n"
    )
    assert statuses(mmrl.benchmark("eager:Eager", tasks=["paper"])) == ["over budget"]


def test_what_the_user_sets_is_not_tuned(here):
    overrides = {"training.params": {"margin_db": 9}}
    result = mmrl.benchmark(MARGIN, tasks=["failing-handovers"], trials=1, overrides=overrides)
    score = result["tasks"]["failing-handovers-v1"]
    card = json.loads(Path(score["policies"][0], "policy.json").read_text())
    assert card["settings"]["training"]["params"] == {"margin_db": 9, "weak_db": 5}


def test_only_the_task_with_logs_gives_them(here):
    result = mmrl.benchmark("my_predictor:Reliable", tasks=["unseen-streets", "logs"])
    assert statuses(result) == ["unfit", "scored"]
    assert statuses(mmrl.benchmark("a3-map", tasks=["unseen-streets", "logs"])) == ["unfit"] * 2


def test_what_a_rule_lacks_is_no_failure_and_a_failure_is_no_zero(here):
    (here / "odd.py").write_text(
        "def rule(state, problem):\n"
        "    return 0 * problem.fields(state).reports_db.size // (problem.sites != 5)\n"
    )
    printed = call("benchmark", "--method", "odd:rule", "--json")
    result = json.loads(printed.stdout)
    assert statuses(result) == ["unfit", "scored", "failed", "failed"] and printed.returncode == 1
    assert "ZeroDivisionError" in result["tasks"]["logs-v1"]["reason"]
    assert result["normalised"] is None


def test_other_channels_get_a_warning(here, small_tasks, monkeypatch):
    record = json.loads(small_tasks.read_text())
    anchors = record["tasks"]["paper-v1"]["anchors"]
    anchors["zero"] = [0.9 * one for one in anchors["zero"]]
    (here / "other.json").write_text(json.dumps(record))
    monkeypatch.setattr(scores, "SHIPPED_FILE", here / "other.json")
    (warning,) = mmrl.benchmark("nearest", tasks=["paper"])["warnings"]
    assert "multi-connectivity gets" in warning and "its recorded figure is" in warning


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a3", "--task", "fone"], "There is no task fone"),
        (["a3", "--task", "phone-v9"], "There is no task phone-v9"),
        (["a4"], "There is no method a4"),
        (["optimum"], "takes no part"),
        (["a3", "--trials", 129], "allow from 1 to 128"),
        (["a3", "--set", "link.load=0"], "link.load, which the tasks fix"),
        (["a3", "--set", "training.decisions=9000000"], "which the tasks fix"),
        (["a3", "--set", "reward.outage_throughput=0"], "which the tasks fix"),
        (["a3", "--set", "a3.offset_db=x"], "a3.offset_db is 'x'"),
        (["cheat:Cheat"], "would tune reports.noise_db, which the tasks fix"),
        (["a3", "--out", "result.html"], "ends in .json"),
    ],
)
def test_refusals_come_before_any_work(arguments, cause, own):
    (own / "cheat.py").write_text(
        "class Cheat:\n    ranges = {'reports.noise_db': [0, 2]}\n    def act(self, s): return 0\n"
    )
    before, printed = mmrl.list_results()["datasets"], call("benchmark", "--method", *arguments)
    assert printed.returncode == 2 and cause in printed.stderr
    assert mmrl.list_results()["datasets"] == before
