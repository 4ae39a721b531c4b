"""Variants of a method, the user's measures, the tables as DataFrames, and the text of a paper."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmrl
from mmrl.methods.variants import variant_of
from mmrl.report.axes import axis_label, in_words
from mmrl.training.evaluation.bootstrap import paired_statistics
from tests.commands import call, mmrl_json
from tests.modes import LEVELS, MODES, PHONE, SUITE, TINY, TINY_3GPP

SLOW = {"a3.offset_db": 9, "a3.time_to_trigger_ms": 80}
MEASURE = "def in_outage(slots): return slots.outage.mean()\ndef all_of_it(slots): return slots\n"


@pytest.fixture
def quickly(own, trials_here, no_figures):
    (own / "mine.py").write_text(MEASURE)
    return own


@given(
    st.from_regex(r"[A-Z][\w .λ<&-]{0,8}\w", fullmatch=True),
    st.dictionaries(
        st.sampled_from(["a", "b_db", "c"]),
        st.integers() | st.booleans() | st.lists(st.integers(), max_size=3),
    ),
)
def test_a_variant_is_read_as_it_was_written(label, values):
    pairs = ", ".join(f"{key}={str(value).lower()}" for key, value in values.items())
    fixed = {f"training.params.{key}": value for key, value in values.items()}
    assert variant_of(f"{label}=my/file.py:Rule({pairs})") == (label, "my/file.py:Rule", fixed)


def test_a_path_is_no_variant(tmp_path):
    (folder := tmp_path / "lr=0.1 (x=1)").mkdir()
    assert variant_of(str(folder)) == (str(folder), str(folder), {})
    (folder / "rule.py").touch()
    rule = f"{folder}/rule.py:Rule"
    assert variant_of(rule) == (rule, rule, {})
    assert variant_of(f"Mine={rule}(x=2)") == ("Mine", rule, {"training.params.x": 2})
    assert variant_of("dqn(discount=0.5)").fixed == {"training.discount": 0.5}


@pytest.mark.parametrize("env", [TINY_3GPP, SUITE])
def test_a_variant_is_its_method_with_those_settings(env, quickly):
    slow, set1 = "Slow=a3(offset_db=9,time_to_trigger_ms=80)", "a3-set1"
    side = mmrl.evaluate(env, ["a3", slow, set1, "my_handover.py:Margin(margin_db=99)"])
    side = side["policies"]
    assert (
        side["Slow"] == mmrl.evaluate(env, ["a3"], overrides=SLOW)["policies"]["a3"] != side["a3"]
    )
    first = {"a3.offset_db": 3, "a3.time_to_trigger_ms": 480, "a3.filter_k": 4}
    alone = mmrl.evaluate(env, ["a3"], overrides=first | {"a3.hysteresis_db": 0})
    assert side[set1] == alone["policies"]["a3"]
    assert side["my_handover.py:Margin(margin_db=99)"]["handovers"]["mean"] == 0


@pytest.mark.parametrize(
    ("command", "method", "message"),
    [
        ("evaluate", "a3(ofset_db=1)", "offset_db"),
        ("evaluate", "a3(offset_db=1", "Cannot read"),
        ("evaluate", "a3(offset_db=)", "no value"),
        ("evaluate", "a3(link.power_dbm=50)", "not one of a rule's own"),
        ("evaluate", "a3(t310_ms=0)", "would do nothing"),
        ("compare", "a3(link.power_dbm=50)", "changes the problem"),
        ("compare", "a3(t310_ms=0)", "would do nothing"),
        ("compare", "optimum(x=1)", "cannot fix"),
    ],
)
def test_a_wrong_variant_is_refused(command, method, message):
    flag = "--policy" if command == "evaluate" else "--method"
    result = call(command, TINY_3GPP, flag, method)
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr


def test_a_study_of_variants_with_a_measure_of_ones_own(quickly):
    methods = ["Slow & steady=a3(offset_db=9,time_to_trigger_ms=80)", "a3-set4"]
    own = f"../{quickly.name}/mine.py:in_outage"
    options = {"measures": ["ping_pong_rate", own], "trials": 2, "out": "study.html"}
    study = mmrl.compare(TINY_3GPP, methods, across={"link.load": [0.5, 1]}, **options)
    slow = study["results"][0]
    assert (slow["method"], slow["runs"], slow["fixed"]) == ("Slow & steady", "a3", SLOW)
    assert slow["params"] and SLOW.keys().isdisjoint(slow["params"])
    table = mmrl.load_results(study["name"])
    assert list(table)[:5] == ["method", "condition", "seed", "street", "walk"]
    means = table.groupby(["condition", "method"], sort=False)[own].mean()
    assert means.tolist() == pytest.approx(
        [result["test"]["outage_share"]["mean"] for result in study["results"]]
    )
    latex = (quickly / "study-files/results.tex").read_text()
    assert r"Load & method & Ping-pong rate (\%) & In outage \\" in latex
    assert r"Slow \& steady" in latex


def test_a_rule_gets_more_trials_than_a_learner_by_default(quickly):
    study = mmrl.compare(TINY, ["radio-map-ahead", "my_q_table:QTable"], confirm=1)
    assert [result["most_trials"] for result in study["results"]] == [64, 4]
    assert study["results"][0]["trials"] > 4
    assert "budget is small" not in Path(study["report"]).read_text()


def test_a_sweeps_table_has_its_winner_and_its_baselines(quickly):
    sweep = mmrl.run_sweep(TINY, {"training.algorithm": ["nearest"]}, across={"link.load": [0, 1]})
    scores = mmrl.load_results(sweep["name"]).groupby(["condition", "method"]).score.mean()
    for part in sweep["conditions"]:
        expected = {"winner": part["best"]["test"], "optimum": part["optimum"]["test"]}
        expected |= part["baselines"]
        assert scores[f"link.load = {part['condition']['link.load']:g}"].to_dict() == pytest.approx(
            {name: test["score"]["mean"] for name, test in expected.items()}
        )
    written = (table := Path(sweep["report"]).with_name("results.parquet")).stat().st_mtime_ns
    mmrl.run_sweep(TINY, {"training.algorithm": ["nearest"]}, across={"link.load": [0, 1]})
    assert table.stat().st_mtime_ns == written
    with pytest.raises(mmrl.UserError, match="no sweep absent"):
        mmrl.load_results("absent")


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ("outage_shar", "outage_share"),
        ("mine:all_of_it", "one finite number"),
        ("mine:x", "has no x"),
    ],
)
def test_a_wrong_measure_is_refused(measure, message, quickly):
    with pytest.raises(mmrl.UserError, match=message):
        mmrl.evaluate(TINY, ["nearest"], measures=[measure])


def test_evaluate_prints_one_table_that_leads_with_failures_where_there_can_be_any(quickly):
    flags = "--policy=a3", "--policy=a3-set3", "--set=link.load=0", "--set=monitoring.t310_ms=9000"
    tested = mmrl_json("evaluate", TINY_3GPP, *flags)["policies"]
    assert not any(measures["handover_failure_rate"]["high"] for measures in tested.values())
    printed = call("evaluate", TINY_3GPP, *flags).stdout
    assert (printed.count("policy "), "Score" in printed) == (1, False)
    assert "Handover failure rate (%)" in printed and "Ping-pong rate (%)" in printed
    assert "Score" in call("evaluate", TINY, "--policy=nearest").stdout


@pytest.mark.parametrize(
    "mode", ["paper", "reports", "baseline", "users", "phone-sectors", "levels"]
)
def test_a_walks_slots_add_up_to_its_measures(mode, quickly):
    env, overrides = MODES[mode]
    policy = "greedy-track" if mode in ("paper", "levels") else "a3"
    walks = mmrl.evaluate(env, [policy], overrides=overrides, walks="walks.parquet")["walks"]
    row = pd.read_parquet(walks).iloc[1]
    slots, users = mmrl.play(env, policy, 1, overrides=overrides), overrides.get("users.count", 1)
    assert slots.outage.mean() == pytest.approx(row.outage_share)
    assert slots.throughput.sum() / users == pytest.approx(row.throughput, rel=1e-5)
    assert slots.events.str.contains("handover").sum() / users == pytest.approx(row.handovers)
    plot = mmrl.list_events(env, policy, walk=1, plot="walk.png", overrides=overrides)["plot"]
    assert Path(plot).read_bytes().startswith(b"\x89PNG")


def test_a_walks_rsrp_is_that_of_its_log_and_its_filter_is_the_rules(quickly):
    mmrl.record(TINY_3GPP, out="logs", split="test", walks=1, policy="a3")
    logged = pd.read_parquet("logs/cells.parquet").query("cell == 2").set_index("time_s")
    slots = mmrl.play(TINY_3GPP, "a3(filter_k=0)").set_index("time_s")
    np.testing.assert_allclose(slots.rsrp_dbm_2[logged.index], logged.measured_rsrp_dbm, atol=0.05)
    np.testing.assert_allclose(slots.filtered_rsrp_dbm_2, slots.rsrp_dbm_2, atol=1e-3)
    by_the_rule = mmrl.play(TINY_3GPP, "a3(filter_k=4)").filtered_rsrp_dbm_2
    in_the_reports = mmrl.play(TINY_3GPP, "a3", overrides={"reports.filter_k": 4})
    np.testing.assert_allclose(by_the_rule, in_the_reports.filtered_rsrp_dbm_2, atol=0.05)
    assert np.nanmax(np.abs(by_the_rule.to_numpy() - slots.rsrp_dbm_2)) > 1


def test_the_paragraph_of_methods_says_what_ran(quickly):
    def paragraph(**options):
        files = mmrl.compare(TINY_3GPP, ["a3"], out="study.html", **options)["files"]
        return Path(files, "methods.txt").read_text().partition("\n")[0]

    plain = paragraph(trials=1, overrides={"reports.period_ms": 0})
    for fact in ("covers 3 cells, and comes every 20 ms", "did not tune a3", "TS 38.214"):
        assert fact in plain
    assert not {"TPE", "phone", "Differences", "seeds"} & set(plain.split())
    with_phone = paragraph(trials=2, overrides={**PHONE, "sites.sectors": 2})
    for fact in ("4 panels", "6 cells, with up to 2 sectors", "2 trials", "next one is random"):
        assert fact in with_phone
    both = paragraph(trials=1, across={"handover.procedure": ["instant", "baseline"]})
    assert "With handover.procedure = instant: Handovers are instant." in both


def test_a_condition_has_the_name_of_its_file(quickly):
    shutil.copy(LEVELS.with_name("levels-channels.zip"), "a.zip")
    across = {"scene.channels": ["a.zip"]}
    study = mmrl.compare(LEVELS, ["always-track"], across=across)
    sweep = mmrl.run_sweep(LEVELS, {"training.algorithm": ["always-track"]}, across=across)
    for part in (study["results"][0], sweep["conditions"][0]):
        assert part["condition"] == {"scene.channels": "a.zip"}
    assert "scene.channels = a.zip" in Path(sweep["report"]).read_text()


def test_conditions_with_the_same_walks_do_not_narrow_the_pooled_interval():
    first, second = np.random.default_rng(0).normal(size=(2, 3, 40))
    alone, pooled = (paired_statistics([(first, second)] * count, True) for count in (1, 4))
    for kind, span in alone.items():
        assert pooled[kind] == pytest.approx(span)


def test_an_axis_is_in_words_and_units():
    assert in_words({"route.speed_m_s": 8.3}) == ["Speed: 30 km/h"]
    assert axis_label("handover.preparation_ms") == "Handover preparation (ms)"
    assert axis_label("training.params.margin_db") == "Margin (dB)"


def test_each_method_is_listed_with_its_needs_and_ranges():
    a3 = mmrl_json("list", "--methods")["methods"]["a3"]
    assert (a3["needs"], a3["ranges"]["a3.hysteresis_db"]) == (["reports"], [0, 0.5, 1, 2])
    assert "Fixed: a3.offset_db=-1 a3.time_to_trigger_ms=40" in call("list", "--methods").stdout
