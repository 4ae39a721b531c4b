import csv
from pathlib import Path

import pandas as pd
import pytest

import mmrl
from mmrl.training.policies.card import read_card
from tests.browser import needs_chromium, new_page
from tests.commands import ROOT, call
from tests.modes import MODES, TINY, TINY_3GPP

RULE = f"{ROOT}/examples/my_trend.py:Trend"
METHODS, SPEEDS = ["dqn", "a3", RULE], {"route.speed_m_s": [12.5, 25]}
NAME = "<b>study</b> & $1"


def compare(**options):
    options = {"across": SPEEDS, "trials": 2, "confirm": 2, "name": NAME, **options}
    return mmrl.compare(TINY_3GPP, METHODS, **options)


@pytest.fixture(scope="module")
def compared(ray, tmp_path_factory):
    return compare(out=tmp_path_factory.mktemp("study") / "study.html")


@pytest.fixture
def quickly(trials_here, no_figures):
    """All in this process, and without figures."""


@pytest.mark.long
def test_each_method_is_tuned_and_tested_alike(compared, mlflow_client):
    results = compared["results"]
    conditions = [{"route.speed_m_s": speed} for speed in (12.5, 25)]
    assert [(r["condition"], r["method"]) for r in results] == [
        (condition, method) for condition in conditions for method in METHODS
    ]
    assert {one["trials"] for one in results} == {2}
    assert [one["seeds"] for one in results] == [[10_000, 10_001], [], []] * 2
    assert list(results[2]["params"]) == ["training.params.offset_db", "training.params.ahead"]
    assert (compared["trained"], compared["reused"]) == (20, 0)
    for one in results:
        tested = mmrl.evaluate(TINY_3GPP, one["policies"], overrides=one["condition"])["policies"]
        rates = [each["rate_mbit_s"]["mean"] for each in tested.values()]
        assert one["test"]["rate_mbit_s"]["mean"] == pytest.approx(sum(rates) / len(rates))
        run = mlflow_client.get_run(one["run_ids"][0])
        assert run.data.tags["mlflow.parentRunId"] == compared["run_id"]
        assert run.data.metrics["test.rate_mbit_s"] == pytest.approx(rates[0])
    a3, gap = results[4], compared["differences"][1]
    by_name = mmrl.evaluate(TINY_3GPP, ["a3"], overrides=a3["condition"] | a3["params"])
    assert by_name["policies"]["a3"]["score"] == pytest.approx(a3["test"]["score"])
    assert (gap["second"], gap["condition"]) == ("a3", a3["condition"])
    lead = results[3]["test"]["outage_share"]["mean"] - a3["test"]["outage_share"]["mean"]
    assert gap["mean"]["outage_share"]["mean"] == pytest.approx(lead)


@pytest.mark.long
def test_a_second_run_trains_nothing_and_more_trials_only_the_new(compared, quickly, tmp_path):
    again = compare()
    assert (again["trained"], again["reused"]) == (0, 20)
    assert (again["results"], again["differences"]) == (
        compared["results"],
        compared["differences"],
    )
    mmrl.write_report(NAME, out=tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == Path(again["report"]).read_bytes()
    grown = mmrl.compare(TINY_3GPP, ["a3"], across={"route.speed_m_s": [25]}, trials=5)
    assert (grown["trained"], grown["reused"]) == (
        4,
        2,
    )  # the winner is played again, with its test
    scores = [one["validation"]["score"] for one in (compared["results"][4], grown["results"][0])]
    assert scores[0] <= scores[1]


def test_trials_that_were_far_too_short_get_a_warning(quickly, own):
    (own / "late.py").write_text(
        "from my_q_table import QTable\n\nclass Late(QTable):\n"
        "    ranges = {'training.discount': [0.5, 0.9]}\n"
        "    def __init__(self, problem):\n"
        "        super().__init__(problem)\n        self.has_time = problem.budget > 1000\n"
        "    def act(self, state):\n        return (1 + int(state[0]) // 20 % 3) * self.has_time\n"
    )
    overrides = {"training.decisions": 2000, "link.power_dbm": 0}
    options = {"overrides": overrides, "trials": 2, "confirm": 1, "tuning_decisions": 1000}
    (result,) = mmrl.compare(TINY, ["late:Late"], **options)["results"]
    assert any("Raise --tuning-decisions" in one for one in result["warnings"])


def test_a_long_training_is_tuned_short_and_confirmed_in_full(quickly):
    long = {"training.decisions": 4096, "training.rounds": 4, "training.discount": 0.5}
    result = mmrl.compare(TINY, ["dqn"], overrides=long, trials=2, confirm=1, tuning_decisions=1024)
    (one,) = result["results"]
    assert (one["tuning_decisions"], one["decisions"]) == (1024, 4096)
    training = read_card(Path(one["policies"][0]))["settings"]["training"]
    assert (training["rounds"], training["discount"]) == (4, 0.5)
    assert training["learning_rate"] == one["params"]["training.learning_rate"]


@pytest.mark.long
def test_its_files(compared):
    files = Path(compared["files"])
    for figure in ("measures", "rates", "outages"):
        assert (files / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    rows = list(csv.DictReader((files / "results.csv").open()))
    assert [float(row["outage_share"]) for row in rows] == [
        one["test"]["outage_share"]["mean"] for one in compared["results"]
    ]
    assert pd.read_csv(files / "improvement.csv")["rate_mbit_s"].between(0, 1).all()
    for file in files.glob("*.tex"):
        assert file.read_text().isascii(), file
    methods = (files / "methods.txt").read_text()
    for fact in ("12.5 or 25 m/s", "2 fresh seeds", "dqn (site-dqn)", "monitoring.n310 = 1"):
        assert fact in methods


@needs_chromium
@pytest.mark.long
def test_its_page(compared):
    with new_page(1280, offline=True) as tab:
        tab.goto(Path(compared["report"]).as_uri())
        assert tab.inner_text("h1") == NAME
        assert "The tuning budget is small" in tab.inner_text("#answer")
        tab.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        boxes = "[document.documentElement, ...document.querySelectorAll('.scrolls')]"
        assert tab.evaluate(f"{boxes}.every((one) => one.scrollWidth <= one.clientWidth)")


@pytest.mark.parametrize(
    ("mode", "methods"),
    [
        ("suite-users", ["interference-aware", "pretrained", "channel-search"]),
        ("levels", ["greedy-track", "optimum"]),
    ],
)
@pytest.mark.long
def test_other_modes(mode, methods, quickly):
    env, overrides = MODES[mode]
    result = mmrl.compare(env, methods, overrides=overrides, trials=1)
    plain = mmrl.evaluate(env, methods, overrides=overrides)["policies"]
    for one in result["results"]:
        for name, span in one["test"].items():
            assert span == pytest.approx(plain[one["method"]][name], abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method=a4"], "no method a4"),
        (["--method=a3", "--method=a3"], "twice"),
        (["--method=my_rule:Absent"], "has no Absent"),
        (["--method=empty:Rule"], "Cannot compare empty:Rule: training.params.x needs a list"),
        (["--method=empty:Flat"], "low < high"),
        (["--method=empty:Wrong"], "do not fit"),
        (
            ["--method=a3-mro", "--across=handover.procedure=baseline,instant"],
            "Cannot compare a3-mro with handover.procedure = instant",
        ),
        (["--method=a3", "--across=route.sped=1,2"], "Unknown setting"),
        (["--method=a3", "--across=route.speed_m_s="], "no value"),
        (["--method=a3", "--across=handover.interruption_ms=0,40"], "would do nothing"),
        (["--method=a3", "--across=users.count=1,3"], "One user and many"),
        (["--method=a3", "--trials=0"], "trials is 0"),
        (["--method=a3", "--set=training.params.x=1"], "None of these methods takes"),
        (["--method=a3", "--out=study.pdf"], "ends in .html"),
        (["--method=optimum"], "mmrl evaluate"),
    ],
)
def test_what_is_refused_before_any_work(arguments, message, own):
    (own / "empty.py").write_text(
        "class Rule:\n    ranges = {'x': []}\n    def __init__(self, x=1): ...\n"
        "    def act(self, state): return 0\n"
        "class Flat(Rule):\n    ranges = {'x': 'uniform(1,1)'}\n"
        "class Wrong(Rule):\n    ranges = {'y': [1, 2]}\n"
    )
    before, result = mmrl.list_results(), call("compare", TINY_3GPP, *arguments)
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr
    assert mmrl.list_results() == before


def test_each_walks_measures(ray, tmp_path):
    result = mmrl.evaluate(TINY, ["nearest", "always-track"], walks=tmp_path / "walks.parquet")
    walks = pd.read_parquet(result["walks"])
    assert walks.walk.tolist() == [0, 1, 2, 3] * 2
    for policy, rows in walks.groupby("policy"):
        for name in ("rate_mbit_s", "outage_share", "score"):
            assert rows[name].mean() == pytest.approx(result["policies"][policy][name]["mean"])
        assert rows.rate_mbit_s.tolist() == pytest.approx(rows.throughput * 100 / 60)
        assert rows.ping_pong_rate.isna().tolist() == (rows.handovers == 0).tolist()
