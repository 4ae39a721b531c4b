"""What a network counts: its messages, its candidates, and its mistimed handovers."""

import numpy as np
import pytest

from mmrl.methods.lookup import baseline
from mmrl.methods.walk import walk
from mmrl.simulation import counters
from mmrl.simulation.slot import records as happens
from mmrl.training.evaluation.events import events_of
from mmrl.training.evaluation.play import play
from tests.worlds import BASELINE, simulator_with

CROSSING = [[20] * 20 + [10] * 30, [10] * 10 + [15] * 40, [-5] * 50]


@pytest.mark.parametrize(
    ("procedure", "events", "messages"),
    [
        ("baseline", "report command handover", 3),
        # The cell that was left is within the margin, and is prepared in its turn.
        ("cho", "prepare report command release handover prepare", 3 + 1 + 3),
        ("ltm", "prepare report command handover release prepare", 3 + 1),
    ],
)
def test_the_messages_of_one_handover(procedure, events, messages):
    simulator = simulator_with(CROSSING, BASELINE | {"handover.procedure": procedure})
    log = events_of(walk(simulator, policy := baseline("a3", simulator)).log[0], simulator)
    assert [row["event"] for row in log] == events.split()
    assert sum(row["messages"] for row in log) == messages
    measured = play(simulator, policy)
    assert measured["messages_per_min"] == pytest.approx(60 * messages)  # the walk takes 1 s
    held = {"baseline": 0, "cho": 38, "ltm": 40}[procedure]
    assert measured["prepared_cells"] == pytest.approx(held / 50)


def test_a_candidate_is_released_only_past_the_hysteresis():
    levels_db = [[20] * 40, [15] * 10 + [12] * 10 + [10] * 10 + [12] * 10]
    simulator = simulator_with(levels_db, BASELINE | {"handover.procedure": "cho"})
    log = events_of(walk(simulator, baseline("a3", simulator)).log[0], simulator)
    assert [(row["slot"], row["event"]) for row in log] == [(0, "prepare"), (20, "release")]


@pytest.mark.parametrize(
    ("events", "counted"),
    [
        (
            [(happens.FAILED_COMMAND, 0, 2), (happens.RECOVERY, 1, 2)],
            [(counters.ATTEMPTS, 0, 1), (counters.TOO_LATE, 0, 1)],
        ),
        ([(happens.FAILED_IDLE, 0, 0), (happens.RECOVERY, 0, 0)], []),
        ([(happens.FAILED_ARRIVAL, 0, 2), (happens.RECOVERY, 0, 2)], [(counters.TOO_EARLY, 0, 1)]),
        (
            [(happens.FAILED_ARRIVAL, 0, 2), (happens.RECOVERY, 2, 2)],
            [(counters.WRONG_CELL, 0, 1), (counters.RIGHT_CELL, 0, 2)],
        ),
        (
            [(happens.HANDOVER, 1, 2), (happens.FAILED_IDLE, 1, 2), (happens.RECOVERY, 0, 2)],
            [(counters.TOO_EARLY, 0, 1)],
        ),
        (
            [(happens.HANDOVER, 1, 2), (happens.HANDOVER | happens.PING_PONG, 0, 1)],
            [(counters.PING_PONGS, 0, 1)],
        ),
    ],
)
def test_too_late_is_told_from_too_early(events, counted):
    walkers, tally = np.zeros((len(events) + 1, 1), happens.WALKER), counters.Tally(1, 1, 3, 50)
    walkers["events"][1:, 0], walkers["site"][1:, 0], walkers["target"][1:, 0] = np.transpose(
        events
    )
    walkers["position"][:, 0] = range(len(walkers))
    for slot in range(len(events)):
        tally.add(walkers[slot], walkers[slot + 1])
    tally.add(walkers[-1], walkers[-1])  # a finished walker keeps its last events
    assert list(map(tuple, np.argwhere(tally.counts[0] == 1).tolist())) == counted
    assert tally.counts.sum() == len(counted)
