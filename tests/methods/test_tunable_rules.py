import numpy as np
import onnxruntime
import pytest

import mmrl
from mmrl.methods.lookup import baseline
from mmrl.methods.registry import BASELINES
from mmrl.settings.load import changed
from mmrl.simulation.suite import open_split
from mmrl.training.evaluation.play import play
from mmrl.training.policies.stored import load_policy
from mmrl.training.run import Run
from tests.worlds import PROACTIVE, simulator_of

TRACK, STAY, UNHEARD = 0, 4, -40


def actions(name, slots, **settings):
    """What a rule does on site 1, given rows of the held SNR and three reports, 100 ms apart."""
    own = {"offset_db": 3, "hysteresis_db": 1, "track_db": -10, "realign_db": 10, **settings}
    overrides = {f"{name}.{key}": value for key, value in own.items()}
    overrides |= {**PROACTIVE, "route.interval_s": 0.1}
    policy = baseline(name, simulator_of([(1, 0, -100, 0, 0)], 30, 3, overrides))
    states = [[i, 1, held, 0, *reports] for i, (held, *reports) in enumerate(slots, 1)]
    decide = policy.start(1)
    return [decide(np.array([state], np.float32), [0])[0] for state in states]


def neighbour_at(*levels_db):
    return [(10, 10, level_db, UNHEARD) for level_db in levels_db]


def test_it_enters_above_offset_plus_hysteresis():
    assert actions("a3", neighbour_at(14, 14.1)) == [TRACK, 2]
    assert actions("a3", [(10, 10, 20, 21)]) == [3]


@pytest.mark.parametrize(("ms", "slot"), [(0, 0), (80, 0), (100, 1), (256, 5)])
def test_the_time_to_trigger_rounds_down_and_restarts(ms, slot):
    assert (
        actions("a3", neighbour_at(20, 20, 13, 20, 20, 20), time_to_trigger_ms=ms).index(2) == slot
    )


def test_a_preparation_is_cancelled_only_by_the_leaving_condition():
    assert actions("a3", neighbour_at(15, 12.1, 12.1), preparation_ms=200) == [TRACK, TRACK, 2]
    assert 2 not in actions("a3", neighbour_at(15, 11.9, 13, 13), preparation_ms=200)


def test_cho_is_prepared_before_its_event():
    slots = neighbour_at(5, 5, 20, 20, 20)
    assert [actions(name, slots, preparation_ms=200).index(2) for name in ("cho", "a3")] == [2, 4]


def test_on_a_lost_link_only_a_prepared_candidate_needs_no_t310():
    slots = [(10, 10, 5, 4), *[(-40, UNHEARD, UNHEARD, 4)] * 5]
    assert actions("a3", slots, t310_ms=300).index(3) == 4
    assert actions("cho", slots, t310_ms=300, candidates=2).index(3) == 1
    assert actions("cho", slots, t310_ms=300, candidates=1).index(3) == 4


def test_it_stays_tracks_or_realigns_as_the_held_beam_falls_behind():
    slots = [(held_db, 20, UNHEARD, UNHEARD) for held_db in (19, 15, 5)]
    assert actions("a3", slots, track_db=2) == [STAY, TRACK, 1]


def test_without_a_report_of_its_own_site_it_still_keeps_its_beam():
    slots = [(held_db, UNHEARD, UNHEARD, UNHEARD) for held_db in (19, 0)]
    assert actions("a3", slots, track_db=2) == [TRACK, 1]


def test_daps_differs_from_a3_only_in_the_interruption(dataset):
    def gap(interruption_ms):
        overrides = {**PROACTIVE, "handover.interruption_ms": interruption_ms}
        return mmrl.evaluate("canyon", ["daps", "a3"], overrides=overrides)["first_minus"]["a3"]

    assert gap(0)["throughput"]["high"] == gap(400)["handovers"]["high"] == 0
    assert gap(400)["throughput"]["low"] > 0


def test_a_standard_needs_reports():
    with pytest.raises(mmrl.UserError, match=r"reports\.sites"):
        mmrl.evaluate("canyon", ["a3"])
    with pytest.raises(mmrl.UserError, match=r"training\.algorithm=a3"):
        mmrl.run_sweep("canyon", {"a3.offset_db": [1, 2]}, overrides=PROACTIVE)


INSTANT = [
    name
    for name, one in BASELINES.items()
    if not {"procedure", "many_users", "bursts"} & {*one.needs}
]


@pytest.mark.parametrize("name", [name for name in INSTANT if name != "always-track"])
def test_an_exported_rule_is_the_rule(canyon, dataset, tmp_path, name):
    slow = {f"{rule}.time_to_trigger_ms": 1000 for rule in ("a3", "cho")}
    harsh = {"handover.interruption_ms": 400, "link.power_dbm": -15}
    settings = changed(canyon, {**PROACTIVE, **slow, **harsh, "training.algorithm": name})
    run = Run(settings, dataset, 0)
    run.train_round()
    run.save_best(tmp_path / "rule")
    test = open_split(settings, dataset, "test")
    ours = play(test, baseline(name, test))
    exported = play(test, load_policy(tmp_path / "rule", settings, dataset))
    assert ours["handovers"].sum() > 0
    assert all(np.array_equal(ours[key], exported[key]) for key in ours)

    session = onnxruntime.InferenceSession(tmp_path / "rule" / "policy.onnx")
    feed = {one.name: np.ones((5, one.shape[1]), np.float32) for one in session.get_inputs()}
    feed["state"][1, -1] = 300
    feed.get("memory", feed["state"])[[2, 3, 4], [0, 3, 3]] = np.nan, 7, -1
    assert (session.run(["action"], feed)[0] == -1).tolist() == [False] + [True] * 4
