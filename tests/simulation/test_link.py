"""Averaged monitoring, messages, T304 and beam failure, in cases that can be worked by hand."""

import numpy as np
import pytest

from mmrl.methods.policy import without_memory
from mmrl.methods.walk import walk
from mmrl.runtime.errors import UserError
from mmrl.settings.load import load_settings
from mmrl.training.evaluation.events import events_of
from mmrl.training.evaluation.play import play
from tests.worlds import BASELINE, MATCHED_DB, simulator_of, simulator_with

NO_BEAMS = {"monitoring.beam_failure_ms": 0}
DEAD = -30


def scripted(simulator, actions):
    """The events and the measures when the policy takes `actions[slot]`, and otherwise tracks."""
    slots = iter(range(simulator.positions * 2))
    policy = without_memory(lambda _: np.array([actions.get(next(slots) % simulator.slots, 0)]))
    policy = policy._replace(step_by="slot")
    events = events_of(walk(simulator, policy).log[0], simulator)
    told = [(round(1000 * one["time_s"]), one["cause"] or one["event"]) for one in events]
    return told, {name: values[0] for name, values in play(simulator, policy).items()}


def story(snrs_db, actions, overrides):
    return scripted(simulator_with(snrs_db, BASELINE | overrides), actions)


def dip(ms, slots=160):
    """At 20 dB, but dead for so long from 400 ms on."""
    return [DEAD if 20 <= slot < 20 + ms // 20 else 20 for slot in range(slots)]


def test_a_dip_of_60_ms_starts_no_t310():
    assert story([dip(60)], {}, {})[0] == []
    alone = {"monitoring.out_of_sync_ms": 0, "monitoring.in_sync_ms": 0}
    assert story([dip(60)], {}, alone)[0] == [(400, "t310 start"), (460, "t310 stop")]


def test_a_dip_of_2_s_ends_in_a_link_failure():
    """The tenth dead slot fills the window, and T310 then takes a second."""
    events, totals = story([dip(2000)], {}, NO_BEAMS)
    assert events == [(580, "t310 start"), (1580, "T310 ran out"), (2400, "recovery")]
    assert (totals["link_failures"], totals["handover_failures"]) == (1, 0)


def test_it_ends_sooner_if_no_beam_is_found():
    """The fifth dead slot is a beam failure, and ten accesses of 40 ms follow."""
    events, totals = story([dip(2000)], {}, {})
    assert events[:3] == [(480, "beam failure"), (580, "t310 start"), (880, "no beam found")]
    assert (totals["link_failures"], totals["beam_failures"]) == (1, 1)


def test_the_longest_windows():
    longest = {"monitoring.out_of_sync_ms": 1600, "monitoring.in_sync_ms": 800, **NO_BEAMS}
    assert story([dip(1580)], {}, longest)[0] == []
    assert story([dip(1600)], {}, longest)[0] == [(1980, "t310 start"), (2000, "t310 stop")]


def test_the_mean_is_of_ratios():
    """After 0 dB, nine dead slots bring the mean to 0.1, and two good ones of five to 0.4."""
    events, _ = story([[0] * 20 + [DEAD] * 20 + [0] * 20], {}, NO_BEAMS)
    assert events == [(560, "t310 start"), (820, "t310 stop")]


def test_monitoring_starts_afresh_on_a_new_site():
    events, _ = story([[20] * 40, [0] * 10 + [-20] * 30], {5: 2}, NO_BEAMS)
    assert events[2:] == [(180, "handover"), (380, "t310 start")]


@pytest.mark.parametrize(
    ("node", "asked_in", "command_ms"),
    [
        ("ue", 22, 740),  # the report waits until 700 ms, and the preparation follows
        ("network", 22, 700),  # only the command waits
        ("ue", 19, 700),  # the report got through in time
    ],
)
def test_messages_wait_for_the_link(node, asked_in, command_ms):
    overrides = {"policy.runs_on": node, **NO_BEAMS}
    events, totals = story([dip(300), [15] * 160], {asked_in: 2}, overrides)
    assert events[-2:] == [(command_ms, "command"), (command_ms + 40, "handover")]
    assert totals["link_failures"] == 0


def test_a_command_is_executed_while_t310_runs():
    weak = [
        [20] * 20 + [DEAD] * 15 + [-7] * 25,
        [15] * 60,
    ]  # it carries messages, but is not in sync
    events, _ = story(weak, {40: 2}, NO_BEAMS)
    assert events == [(580, "t310 start"), (800, "report"), (840, "command"), (880, "handover")]
    counted = {"handover.t310_loses_command": True, **NO_BEAMS}
    assert story(weak, {40: 2}, counted)[0][2] == (840, "command lost")


@pytest.mark.parametrize(
    ("dead_slots", "outcome"), [(57, (1140, "handover")), (58, (1140, "target too weak"))]
)
def test_the_user_tries_the_target_until_t304_runs_out(dead_slots, outcome):
    target = [DEAD] * dead_slots + [15] * (80 - dead_slots)
    assert story([[20] * 80, target], {5: 2}, {})[0][1:3] == [(140, "command"), outcome]


def test_a_link_that_is_lost_with_a_better_neighbour_is_a_failed_handover():
    events, totals = story([dip(2000), [15] * 160], {}, NO_BEAMS)
    assert events[1:] == [(1580, "T310 ran out with a handover due"), (1840, "recovery")]
    assert totals["handover_failure_rate"] == totals["failures_unasked"] == 1
    only_asked = {"handover.due_offset_db": None, **NO_BEAMS}
    assert story([dip(2000), [15] * 160], {}, only_asked)[1]["handover_failures"] == 0


def turning(azimuths_deg, overrides):
    """One path of 20 dB. Eight columns have a null at 30° from their beam."""
    paths = [(1, slot, 20 - MATCHED_DB, one, 0) for slot, one in enumerate(azimuths_deg)]
    return simulator_of(paths, len(paths), 1, BASELINE | {"array.element": "isotropic"} | overrides)


def test_only_random_access_mends_a_dead_beam():
    jump, realigning = [0] * 20 + [30] * 20, dict.fromkeys(range(20, 26), 1)
    events, totals = scripted(turning(jump, {}), realigning)
    assert events == [(480, "beam failure"), (520, "beam recovery")]
    assert (totals["outages"], totals["realignments"]) == (6, 0)
    free = turning(jump, {"handover.messages_wait": False})
    assert scripted(free, realigning)[1]["outages"] == 0


def test_a_change_of_beam_waits_for_the_link():
    simulator = turning([0] * 20 + [30] * 3 + [20] * 17, {})
    log = walk(simulator, without_memory(lambda s: np.where(s[:, 0] == 21, 1, 2))).log[0]
    assert np.flatnonzero(np.diff(log["beam"])).tolist() == [22]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"handover.t304_ms": 20}, "t304_ms should be at least execution_ms"),
        ({"handover.procedure": "ltm", "handover.ltm_ms": 2000}, "at least ltm_ms"),
        ({"monitoring.in_sync_ms": 400}, "in_sync_ms should be at most out_of_sync_ms"),
        ({"monitoring.out_of_sync_ms": 1620}, "at most 80 slots, which are 1600 ms"),
        ({"monitoring.access_ms": 30}, "access_ms is 30, which is no whole number"),
        ({"handover.procedure": "instant", "policy.runs_on": "ue"}, "acts by messages"),
    ],
)
def test_timers_that_contradict_each_other(overrides, cause):
    with pytest.raises(UserError, match=cause):
        load_settings("munich-3gpp", overrides)
