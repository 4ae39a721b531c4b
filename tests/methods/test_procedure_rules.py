import csv

import numpy as np
import pytest

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.registry import baselines_for
from mmrl.methods.walk import walk
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.suite import open_split
from mmrl.training.evaluation.events import events_of
from mmrl.training.evaluation.play import play
from mmrl.training.policies.stored import load_policy
from mmrl.training.run import Run
from tests.commands import call, mmrl_json
from tests.worlds import BASELINE, DRIVEN, IDEAL_LINK, simulator_with

CROSSING = [[20] * 40, [10] * 10 + [26] * 30]  # at 200 ms


def times_ms(rule, snrs_db, procedure="baseline", link=(), **own):
    overrides = {f"{rule.replace('-', '_')}.{key}": value for key, value in own.items()}
    overrides |= {"handover.procedure": procedure, **dict(link)}
    simulator = simulator_with(snrs_db, BASELINE | overrides)
    events = events_of(walk(simulator, baseline(rule, simulator)).log[0], simulator)
    return {one["event"]: round(1000 * one["time_s"]) for one in reversed(events)}


@pytest.mark.parametrize(
    ("rule", "procedure", "own", "report_ms", "handover_ms"),
    [
        ("a3", "baseline", {}, 200, 280),
        ("a3", "baseline", {"time_to_trigger_ms": 160}, 360, 440),
        ("a3", "baseline", {"filter_k": 1}, 640, 720),  # the twelfth report is within 2 dB of 26
        ("cho", "cho", {}, 200, 240),
        ("ltm", "ltm", {}, 200, 220),
    ],
)
def test_when_a_rule_asks_and_arrives(rule, procedure, own, report_ms, handover_ms):
    times = times_ms(rule, CROSSING, procedure, {"handover.margin_db": 12}, **own)
    assert (times["report"], times["handover"]) == (report_ms, handover_ms)


def test_a3_sinr_waits_for_a_weak_link():
    assert not times_ms("a3-sinr", CROSSING, below_db=19)
    assert times_ms("a3-sinr", CROSSING, below_db=21)["report"] == 200


def test_a3_sinr_needs_more_of_a_lead_for_a_ping_pong():
    back_and_forth = [[20] * 80, [10] * 10 + [26] * 10 + [14] * 60]

    def handovers_ms(return_db):
        own = {"a3_sinr.below_db": 80, "a3_sinr.return_db": return_db}
        simulator = simulator_with(back_and_forth, BASELINE | own)
        events = events_of(walk(simulator, baseline("a3-sinr", simulator)).log[0], simulator)
        return [round(1000 * one["time_s"]) for one in events if one["event"] == "handover"]

    assert handovers_ms(0) == [280, 480]
    assert handovers_ms(3) == [280, 1360]


def test_a3_trend_asks_sooner_for_a_site_that_is_rising():
    rising = [[20] * 200, np.linspace(0, 30, 200)]
    level, keen = (times_ms("a3-trend", rising, below_db=80, trend=one) for one in (0, 1))
    assert keen["report"] < level["report"] == times_ms("a3", rising)["report"]


def test_a_rule_may_wait_until_a_command_can_get_through():
    dip = [[20] * 10 + [-9] * 6 + [0] * 24, [10] * 40]
    assert "failure" in times_ms("a3", dip, link=IDEAL_LINK)
    waiting = times_ms("a3", dip, link=IDEAL_LINK, wait_for_link=True)
    assert "failure" not in waiting
    assert waiting["handover"] == 420


@pytest.fixture(scope="module")
def driven(canyon, dataset):
    return load_settings("canyon", DRIVEN)


def test_mro_mends_an_offset_that_is_too_large(driven):
    late = {f"{rule}.offset_db": 12 for rule in ("a3", "a3_mro")} | {"a3_mro.step_db": 3}
    gaps = mmrl.evaluate("canyon", ["a3-mro", "a3"], overrides=DRIVEN | late)["first_minus"]["a3"]
    assert gaps["score"]["low"] > 0


@pytest.mark.parametrize("name", ["ltm", "a3-sinr", "a3-mro", "dqn"])
def test_an_export_acts_as_its_policy(driven, tmp_path, name):
    settings = changed(driven, {"handover.procedure": "ltm", "training.algorithm": name})
    settings = changed(settings, {"training.decisions": 40_000, "training.rounds": 1})
    settings = changed(settings, {"link.wideband": False})  # deep fades give a reason to hand over
    assert name in (*baselines_for(settings), "dqn")
    run = Run(settings, dataset := build_dataset(settings), 0)
    while not run.done:
        run.train_round()
    run.save_best(tmp_path / "best")
    exported = load_policy(tmp_path / "best", settings, dataset)
    measured = play(open_split(settings, dataset, "validation"), exported)
    assert measured["handovers"].sum() > 0
    assert {key: one.mean() for key, one in measured.items()} == pytest.approx(run.best, rel=0.01)


def test_rules_and_studies_that_do_not_fit_are_refused(dataset):
    with pytest.raises(mmrl.UserError, match="ltm is for handovers that can fail"):
        mmrl.evaluate("canyon", ["ltm"])
    with pytest.raises(mmrl.UserError, match=r"Add --set handover\.procedure=cho"):
        mmrl.evaluate("canyon", ["cho"], overrides=DRIVEN)
    with pytest.raises(mmrl.UserError, match="daps is for instant handovers"):
        mmrl.evaluate("canyon", ["daps"], overrides=DRIVEN)
    with pytest.raises(mmrl.UserError, match="is for the paper's rules"):
        mmrl.evaluate("canyon", ["learned-site"], overrides=DRIVEN)
    with pytest.raises(mmrl.UserError, match="study is for the paper's rules"):
        mmrl.reproduce("munich-3gpp")


def test_the_event_log_adds_up_to_the_measures(driven, tmp_path):
    flags = [f"--set={key}={value}" for key, value in {**DRIVEN, "a3.offset_db": 6}.items()]
    mmrl_json("events", "canyon", "--policy=a3", "--walk=3", f"--out={tmp_path / 'a.csv'}", *flags)
    kinds = [row["event"] for row in csv.DictReader((tmp_path / "a.csv").open())]
    settings = changed(driven, {"a3.offset_db": 6})
    test = open_split(settings, build_dataset(settings), "test")
    measured = play(test, baseline("a3", test))
    assert kinds.count("report") > 0
    assert kinds.count("handover") == measured["handovers"][3]
    assert kinds.count("failure") == measured["link_failures"][3]
    assert "walks 0 to 9," in call("events", "canyon", "--policy=a3", "--walk=100", *flags).stderr
