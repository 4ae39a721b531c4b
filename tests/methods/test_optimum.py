import copy

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mmrl.methods.bounds.optimum import has_optimum
from mmrl.methods.policy import without_memory
from mmrl.training.evaluation.play import play, play_optimum
from tests.plain_rules import PlainEpisode
from tests.worlds import random_simulator, rule_settings


def worth(totals, price):
    return totals["throughput"] - 100 * totals["outages"] - price * totals["handovers"]


def brute_force(episode, actions, price):
    if episode.over:
        return worth(episode.totals, price)
    scores = []
    for action in range(actions if episode.must_decide else 1):
        branch = copy.copy(episode)
        branch.totals = dict(episode.totals)
        branch.slot(action)
        scores.append(brute_force(branch, actions, price))
    return max(scores)


@settings(max_examples=60)
@given(st.integers(0, 10**6), rule_settings, st.sampled_from([0, 0, 3, 150]))
def test_against_every_sequence_of_actions(seed, overrides, price):
    slots = 5 if "link.decide_every_slot" in overrides else 6
    simulator = random_simulator(seed, slots, 2, {**overrides, "codebook.step_deg": 20}, 1)
    assume(has_optimum(simulator))
    episode = PlainEpisode(simulator.settings, simulator.trace, simulator.world.loss_phase[0])
    ours = worth(play_optimum(simulator, handover_cost=price), price)[0]
    reachable = brute_force(episode, simulator.layout.actions, price)
    assert ours == pytest.approx(reachable) or (
        simulator.world.interruption > 1 and ours > reachable
    )


@given(st.integers(0, 10**6), st.integers(1, 4), rule_settings, st.floats(0, 1))
def test_no_policy_beats_it_on_any_realisation(seed, sites, overrides, tracking):
    simulator = random_simulator(seed, 12, sites, overrides, realisations=10)
    assume(has_optimum(simulator))
    best, rng = play_optimum(simulator)["score"], np.random.default_rng(seed)

    def policy(states):
        return rng.integers(1, simulator.layout.actions, len(states)) * (
            rng.random(len(states)) > tracking
        )

    for _ in range(10):
        assert np.all(play(simulator, without_memory(policy))["score"] <= best + 1e-9)
