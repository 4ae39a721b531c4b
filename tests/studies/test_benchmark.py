import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import mmrl
from benchmarks import shipped as shipping
from mmrl.methods.registry import own_sections
from mmrl.report.benchmark_table import leaderboard
from mmrl.runtime.errors import UnfitError
from mmrl.runtime.tracking.store import Store
from mmrl.runtime.user_code import Code
from mmrl.settings.load import load_settings
from mmrl.studies.benchmark import scores, tasks
from mmrl.studies.benchmark.entries import entry_for
from mmrl.studies.benchmark.result import only_ours
from mmrl.studies.benchmark.scores import overall, shipped
from mmrl.studies.benchmark.tasks import TASKS, Anchor, find_tasks, fingerprint_of, overall_tasks
from mmrl.studies.engine.running.mirror import run_ids_of
from tests.commands import ROOT, call, in_this_process, mmrl_json
from tests.modes import GRID, SUITE, TINY, TINY_3GPP

pytestmark = pytest.mark.xdist_group("benchmark")
MARGIN, SEEDS = "my_handover:Margin", (10_000, 10_001)


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.name)
def test_a_task_is_frozen_and_its_baseline_is_at_zero(task):
    assert fingerprint_of(task.settings()) == task.fingerprint, "make a new version of the task"
    baseline = shipped(task)["methods"][task.zero.method]
    assert baseline["normalised"]["mean"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("task", find_tasks(), ids=lambda task: task.name)
def test_a_leaderboard_has_no_gaps_and_shows_more_than_its_measure(task):
    table = leaderboard(task, only_ours([task.name]))
    beside = {"Rate (Mbit/s)", "Ping-pong rate (%)"}
    beside |= {"Handover failure rate (%)"} if task.settings().handover.can_fail else set()
    assert beside <= set(table.titles)
    assert all(cell[-1].isdigit() for row in table.rows for cell in row[1:])


def test_a_method_starts_from_its_defaults_and_is_tuned_for_the_tasks_measure():
    (task,), request = find_tasks(["phone"]), {"method": "a3", "overrides": {}, "trials": 64}
    entry, default = entry_for(task, request, Code()), own_sections()["a3"]().offset_db
    assert entry.settings.a3.offset_db == default != load_settings(task.env).a3.offset_db
    assert entry.ranking.by == task.measure


def test_only_xapps_set_offsets_and_the_trigger_is_the_networks():
    def entry(method, overrides):
        request = {"method": method, "overrides": overrides, "trials": 4}
        return entry_for(*find_tasks(["offsets"]), request, Code())

    assert set(entry("a3-mlb", {}).space) == {"a3_mlb.weight", "a3_mlb.most_db"}
    with pytest.raises(UnfitError, match="a3-trend is no xApp"):
        entry("a3-trend", {})
    with pytest.raises(UnfitError, match=r"fixes a3\.offset_db"):
        entry("a3", {"a3.offset_db": 5})


def test_a_name_means_its_latest_version():
    names = [task.name for task in find_tasks(["failing-handovers", "logs", "phone-v1"])]
    assert names == ["logs-v2", "failing-handovers-v1", "phone-v1"]
    assert {task.name[-3:] for task in find_tasks()} == {"-v2"}


def test_the_overall_figure_needs_the_whole_fixed_set():
    def score(mean, half):
        return {"normalised": {"mean": mean, "low": mean - half, "high": mean + half}}

    fixed = overall_tasks()
    assert len({task.env for task in fixed}) == len(fixed) == 4
    each = {task.name: score(0.2 * number, 0.1) for number, task in enumerate(fixed)}
    with_more = each | {"paper-v2": score(9, 9)}
    assert overall(with_more) == pytest.approx(score(0.3, 0.05)["normalised"])
    assert overall(with_more | {fixed[0].name: {"normalised": None}}) is None


def test_our_tables_need_no_tracing():
    before = mmrl.list_results()["datasets"]
    assert "Overall" in call("benchmark").stdout
    assert "from-logs" in call("benchmark", "--task", "logs-v1").stdout
    assert mmrl.list_results()["datasets"] == before


def small(name, env, rules):
    (task,) = find_tasks([name])
    own = {key: value for key, value in task.rules.items() if key.startswith("policy.")}
    rules = own | rules | {"training.decisions": 1000}
    task = task._replace(env=str(env), rules=rules, seeds=SEEDS, measure="rate_mbit_s")
    return task._replace(one=Anchor("optimum", ""), fingerprint=fingerprint_of(task.settings()))


@pytest.fixture(scope="module")
def small_tasks(ray, tmp_path_factory):
    """Four tasks on tiny channels, with the results of three of our methods."""
    few = {"from_logs.walks": 4, "prediction.walks": 4}
    listed = [small("paper", TINY, {}), small("3gpp-fr1", TINY_3GPP, {})]
    listed += [small("unseen-streets", SUITE, {}), small("logs", TINY_3GPP, few)]
    folder = tmp_path_factory.mktemp("shipped")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "TASKS", listed)
        patch.setattr(scores, "RESULTS", folder)
        with pytest.MonkeyPatch.context() as briefly:
            in_this_process(briefly)
            briefly.setattr("mmrl.studies.engine.entries._RULE_TRIALS", 2)
            briefly.setattr("mmrl.report.pages.saved", lambda *_: b"")
            for method in ("a3", "multi-connectivity", "from-logs"):
                shipping.enter(method, [])
        yield folder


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
    result = mmrl.benchmark(f"{ROOT}/tests/mistakes.py:{name}", tasks=["3gpp-fr1"])
    (task,) = result["tasks"].values()
    assert (task["status"], task.get("used", {}).get("steps")) == (status, None)


def statuses(result):
    return [one["status"] for one in result["tasks"].values()]


def test_the_manuals_rule_gets_its_row_with_one_command(small_tasks, own, mlflow_client):
    source = (own / "my_handover.py").read_text()
    assert source in (ROOT / "docs/methods.md").read_text() and source.count("\n") == 15
    printed = call("benchmark", "--method", MARGIN, "--trials", 2, "--out", "mine.json")
    assert printed.returncode == 0, printed.stderr
    assert f"{MARGIN} (this run)" in printed.stdout and "from-logs" in printed.stdout
    result = json.loads(Path("mine.json").read_text())
    assert statuses(result) == ["unfit", "scored", "scored", "scored"]
    assert result["tasks"]["paper-v2"]["normalised"] is None
    each = [result["tasks"][name]["normalised"]["mean"] for name in result["normalised_over"]]
    assert result["normalised"]["mean"] == pytest.approx(np.mean(each)) and len(each) == 2
    assert f"{MARGIN} (this run)" in Path("mine.html").read_text()

    task, score = tasks.TASKS[1], result["tasks"]["3gpp-fr1-v2"]
    tuned = task.rules | score["params"] | shipped(task)["anchors"]["params"]
    played = mmrl.evaluate(task.env, [MARGIN, "a3", "optimum"], overrides=tuned)
    mine, zero, one = (policy[task.measure]["mean"] for policy in played["policies"].values())
    assert score["normalised"]["mean"] == pytest.approx((mine - zero) / (one - zero), rel=1e-3)
    assert score["used"]["trials"] == 2 and score["channels"]["agree"]

    again = mmrl_json("benchmark", "--method", MARGIN, "--trials", 2)
    assert again["tasks"] == result["tasks"]  # with the same seconds and runs, so nothing ran twice
    logged = mlflow_client.get_run(again["run_id"]).data.metrics
    assert logged["normalised"] == result["normalised"]["mean"]
    assert Path(mmrl.export_policy(score["run_ids"][0], out="best")["card"]).exists()


def test_a_result_is_checked_by_doing_it_again(here):
    result = mmrl.benchmark(MARGIN, tasks=["3gpp-fr1"], trials=1, out="mine.json")
    with pytest.raises(mmrl.UserError, match=f"add --code {MARGIN}"):
        mmrl.repeat("mine.json")
    assert mmrl.repeat(result["run_id"], code=[MARGIN])["same"]
    record = json.loads(Path("mine.json").read_text())
    record["tasks"]["3gpp-fr1-v2"]["normalised"]["mean"] += 0.1
    Path("mine.json").write_text(json.dumps(record))
    assert mmrl.repeat("mine.json", code=[MARGIN])["differing"] == ["3gpp-fr1-v2"]
    for damaged in ({"tasks": []}, {"code": {"a:b": 1}}, {"versions": {}}, {"trials": "4"}):
        Path("mine.json").write_text(json.dumps(record | damaged))
        with pytest.raises(mmrl.UserError, match="is not a result of `mmrl benchmark`"):
            mmrl.repeat("mine.json", code=[MARGIN])


def test_the_first_format_is_checked(here, small_tasks, monkeypatch):
    """Close, and not the same, since another processor rounds the rays differently."""
    sample = ROOT / "tests/formats/1-benchmark/benchmark.json"
    paper, task = (task for task in TASKS if task.name in ("paper-v1", "failing-handovers-v1"))
    task = task._replace(env=str(sample.with_name("tiny-3gpp.yaml")), measure="rate_mbit_s")
    task = task._replace(rules=task.rules | {"training.decisions": 1000})
    task = task._replace(fingerprint=fingerprint_of(task.settings()))
    monkeypatch.setattr(tasks, "TASKS", [paper, task])
    record = json.loads((small_tasks / "3gpp-fr1-v2.json").read_text())
    record["anchors"]["params"] = {}
    (here / f"{task.name}.json").write_text(json.dumps(record))
    monkeypatch.setattr(scores, "RESULTS", here)
    before, now = (json.loads(Path(f).read_text()) for f in (sample, mmrl.repeat(sample)["file"]))
    assert statuses(now) == statuses(before) == ["unfit", "scored"] and now.keys() >= before.keys()
    was, score = (one["tasks"]["failing-handovers-v1"] for one in (before, now))
    assert score["value"]["mean"] == pytest.approx(was["value"]["mean"], rel=0.02)
    assert score["params"] == was["params"] and score.keys() >= was.keys()


def test_a_learner_has_fresh_seeds_and_a_budget(here):
    result = mmrl.benchmark("my_q_table:QTable", tasks=["paper"], trials=1)
    used = result["tasks"]["paper-v2"]["used"]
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
    result = mmrl.benchmark(MARGIN, tasks=["3gpp-fr1"], trials=1, overrides=overrides)
    score = result["tasks"]["3gpp-fr1-v2"]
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
    assert statuses(result) == ["unfit", "scored", "failed", "scored"] and printed.returncode == 1
    assert "ZeroDivisionError" in result["tasks"]["unseen-streets-v2"]["reason"]
    assert result["normalised"] is None


def test_the_grids_rows_come_before_any_tracing(here, small_tasks, monkeypatch, capsys):
    untraced = small("paper", TINY, {"sites.seed": 77})
    grid = small("3gpp-fr1", GRID, {})._replace(name="3gpp-fr2-v2")
    monkeypatch.setattr(tasks, "TASKS", [untraced, grid])
    monkeypatch.setattr("mmrl.studies.engine.entries._RULE_TRIALS", 1)
    shipping.anchor([grid])
    mmrl.benchmark(MARGIN, trials=1)
    said = capsys.readouterr().err
    assert 0 <= said.find(f"On 3gpp-fr2-v2, {MARGIN} has") < said.find("need their streets traced")


def test_a_rules_tuning_trials_never_meet_the_test_set(here):
    result = mmrl.benchmark(MARGIN, tasks=["unseen-streets"], trials=3)
    (tested,) = map(Path, result["tasks"]["unseen-streets-v2"]["policies"])
    has_actions = {
        trial: "test_actions.npy" in zipfile.ZipFile(trial / "policy.zip").namelist()
        for trial in tested.parent.iterdir()
    }
    assert has_actions.pop(tested) and list(has_actions.values()) == [False] * 3
    with pytest.raises(mmrl.UserError, match="only tuned a rule"):
        mmrl.export_policy(run_ids_of(Store(), tested.parents[1])[min(has_actions).name], out="no")
    with pytest.raises(mmrl.UserError, match="at least 2"):
        load_settings(TINY, {"realisations.test": 0})


def test_other_channels_get_a_warning(here, small_tasks, monkeypatch):
    record = json.loads((small_tasks / "paper-v2.json").read_text())
    anchors = record["anchors"]
    anchors["zero"] = [0.9 * one for one in anchors["zero"]]
    (here / "paper-v2.json").write_text(json.dumps(record))
    monkeypatch.setattr(scores, "RESULTS", here)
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
