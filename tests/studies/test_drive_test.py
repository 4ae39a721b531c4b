"""From a drive test to `logged`, the fitted A3 and a comparison."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmrl
from mmrl.studies.fit.matching import MARGINS_DB, Drive, count_matches, filtered
from tests.commands import ROOT, call, mmrl_json


def wandering_levels(rng, samples, cells=3):
    steps = rng.normal(0, 1.5, (samples + 50, cells))
    return -90 + 10 * pd.DataFrame(steps).ewm(alpha=0.05).mean().to_numpy()[50:] * 3


def plain_a3(levels_db, margin_db, length, weight=1.0):
    """Return the serving cells, from 1. The new one shows a sample after the trigger."""
    cell, held, smooth, serving = levels_db[0].argmax(), 0, levels_db[0], []
    for row in levels_db:
        serving.append(cell + 1)
        smooth = smooth + weight * (row - smooth)
        held = np.where(smooth > smooth[cell] + margin_db, held + 1, 0)
        if held.max() >= length:
            cell, held = np.where(held >= length, smooth, -np.inf).argmax(), 0
    return np.array(serving)


def drive_test(folder, choose, drives=5, sample_s=0.1, samples=600, seed=0):
    """Write a log with a row for each cell and sample, and return its environment."""
    rng = np.random.default_rng(seed)
    (logs := folder / "logs").mkdir()
    for drive in range(drives):
        levels_db = wandering_levels(rng, samples).round(2)
        sample, cell = np.indices(levels_db.shape).reshape(2, -1)
        rows = {"time": (sample * sample_s).round(3), "pci": cell + 1, "rsrp": levels_db.ravel()}
        rows |= {"earfcn": 1850, "serving_cell": choose(levels_db)[sample]}
        pd.DataFrame(rows).to_csv(logs / f"{drive}.csv", index=False)
    return mmrl.new_env(channels=logs, out=folder / "drive.yaml")["environment"]


def operator(levels_db):
    return plain_a3(levels_db, 3, 4, 1 - 0.5**0.5)  # 320 ms and k = 4, with samples of 100 ms


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    return drive_test(tmp_path_factory.mktemp("drive"), operator)


@given(st.lists(st.floats(-120, -60) | st.just(np.nan), min_size=1), st.floats(0.05, 1))
def test_the_filter_starts_afresh_after_a_gap(levels_db, weight):
    expected, last = [], np.nan
    for level_db in levels_db:
        expected.append(last := level_db if np.isnan(last) else last + weight * (level_db - last))
    assert filtered(np.c_[levels_db], weight)[:, 0] == pytest.approx(expected, nan_ok=True)


@given(st.integers(0, 99), st.integers(24, 48), st.integers(1, 6), st.sampled_from([1, 0.5, 0.2]))
def test_an_a3_explains_all_its_own_handovers(seed, margin, length, weight):
    levels_db = wandering_levels(np.random.default_rng(seed), 200)
    serving = plain_a3(levels_db, MARGINS_DB[margin], length, weight)
    matches = count_matches([Drive(levels_db, serving.astype(float))], [weight], [length], [1])
    counts = [int(kind[..., margin].sum()) for kind in matches]
    assert counts == [np.count_nonzero(np.diff(serving))] * 2 + [0]


def test_the_operators_a3_is_found(env, tmp_path):
    fit = mmrl_json("fit", env, "--plot", tmp_path / "fit.png")
    assert (fit["margin_db"], fit["time_to_trigger_ms"], fit["filter_k"]) == (3, 320, 4)
    assert fit["matched_share"] == 1 and fit["follows_a3"] and fit["filter_period_ms"] == 200
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_filter_on_each_sample_is_told_from_the_standards(tmp_path):
    env = drive_test(tmp_path, lambda levels: plain_a3(levels, 2, 1, 0.5**0.25), sample_s=0.02)
    fit = mmrl.fit(env, plot=tmp_path / "fit.svg")
    assert (fit["margin_db"], fit["filter_k"], fit["filter_period_ms"]) == (2, 1, 20)


def test_handovers_by_the_clock_follow_no_a3(tmp_path):
    env = drive_test(tmp_path, lambda levels_db: np.arange(len(levels_db)) // 37 % 3 + 1)
    fit = mmrl.fit(env, plot=tmp_path / "fit.svg")
    assert fit["follows_a3"] is False and "do not follow one A3" in fit["answer"]


def test_a_log_of_the_serving_cell_alone_explains_nothing(tmp_path):
    times_s = np.cumsum(np.tile([1, 1, 1, 0.3], 60))
    rows = {"time": times_s, "serving_pci": np.arange(240) // 8 % 3, "serving_rsrp": -90}
    pd.DataFrame(rows).to_csv(tmp_path / "log.csv", index=False)
    env = mmrl.new_env(channels=tmp_path / "log.csv", out=tmp_path / "log.yaml")["environment"]
    with pytest.raises(mmrl.UserError, match="Log the neighbours too"):
        mmrl.fit(env)
    with pytest.raises(mmrl.UserError, match="mmrl fit "):
        mmrl.fit("canyon")


@pytest.mark.parametrize("overrides", [{}, {"handover.procedure": "baseline", "link.load": 0}])
def test_logged_leads_the_baselines_and_repeats_the_handovers(ray, env, overrides):
    result = mmrl.evaluate(env, overrides=overrides)
    ((label, figures), *_), (fidelity,) = result["policies"].items(), result["fidelity"]
    assert label == "logged" and fidelity["log"]["handovers_per_min"] > 5
    for replayed in figures["handovers_per_min"]["mean"], fidelity["replay"]["handovers_per_min"]:
        assert replayed == pytest.approx(fidelity["log"]["handovers_per_min"], rel=0.05)


def test_the_fits_command_gives_a_page_on_which_its_a3_is_the_operator(ray, env, tmp_path):
    command = mmrl.fit(env, plot=tmp_path / "fit.svg")["command"]
    mine = f"{ROOT}/examples/my_handover.py:Margin"
    arguments = [part.replace("my_rule:MyRule", mine) for part in shlex.split(command)[1:-1]]
    result = mmrl_json(*arguments, "--trials", 2, "--out", tmp_path / "study.html")
    handovers = mmrl.load_results(result["name"]).groupby("method").handovers.sum()
    assert len(handovers) == 3 and handovers["Fitted"] == handovers["logged"]
    assert "How faithful is the replay?" in (tmp_path / "study.html").read_text()


def test_the_shipped_policy_runs_on_a_log(ray, env):
    played = mmrl.evaluate(env, ["pretrained", "logged"])["policies"]
    assert all(figures["rate_bit_s_hz"]["mean"] > 0 for figures in played.values())


@pytest.fixture(scope="module")
def one_slow_drive(tmp_path_factory):
    return drive_test(tmp_path_factory.mktemp("slow"), operator, drives=1, sample_s=1)


def test_rules_are_tested_on_all_of_one_slow_drive(ray, one_slow_drive):
    printed = call("evaluate", one_slow_drive, "--json").stdout
    result = json.loads(printed, parse_constant=pytest.fail)
    logged = result["policies"]["logged"]
    assert result["realisations"] == 1 and logged["outage_share"]["low"] is None
    assert logged["handovers"]["mean"] == 10 * result["fidelity"][0]["log"]["handovers_per_min"]
    assert not {"link_failures_per_min", "ping_pong_rate"} & set(logged)
    assert "those measures are left out" in " ".join(
        call("evaluate", one_slow_drive).stdout.split()
    )


def test_one_drive_gives_a_page_without_tuning(ray, one_slow_drive, tmp_path):
    mmrl.compare(one_slow_drive, ["a3", "logged"], out=tmp_path / "one.html")
    assert "nothing was tuned" in (tmp_path / "one-files/methods.txt").read_text()
    assert not any("nan" in file.read_text().split() for file in tmp_path.rglob("*.tex"))


@pytest.mark.parametrize(
    "arguments",
    [
        ("train",),
        ("train", "--set", "training.algorithm=rllib:PPO"),
        ("sweep", "--set", "training.algorithm=a3", "--param", "a3.offset_db=1,2"),
        ("compare", "--method", "a3", "--trials", 4),
        ("evaluate", "--policy", "radio-map"),
    ],
)
def test_nothing_learns_from_the_drive_that_tests_it(ray, one_slow_drive, arguments):
    result = call(arguments[0], one_slow_drive, *arguments[1:])
    assert result.returncode == 2 and "mmrl new --cut" in " ".join(result.stderr.split())


@pytest.mark.long
def test_a_sweep_on_a_slow_log_is_reported_and_exported(ray, tmp_path):
    env = drive_test(tmp_path, operator, sample_s=1, samples=100)
    rule = {"training.algorithm": "a3"}
    result = mmrl.run_sweep(env, {"a3.offset_db": [1, 3]}, seeds=1, overrides=rule)
    assert result["fidelity"][0]["log"]["handovers_per_min"] > 0
    mmrl.write_report(result["name"], out=tmp_path / "sweep.html")
    assert "How faithful is the replay?" in (tmp_path / "sweep.html").read_text()
    mmrl.export_policy(result["name"], out=tmp_path / "best")
    assert (tmp_path / "best/policy.onnx").exists()
