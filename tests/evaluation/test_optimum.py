import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmrl.evaluation.optimum import optimum
from mmrl.evaluation.play import play
from tests.plain_rules import PlainEpisode
from tests.worlds import random_simulator, rule_settings


def brute_force(episode, sites):
    if episode.over:
        return episode.totals["throughput"] - 100 * episode.totals["outages"]
    scores = []
    for action in range(sites + 1 if episode.must_decide else 1):
        branch = copy.copy(episode)
        branch.totals = dict(episode.totals)
        branch.slot(action)
        scores.append(brute_force(branch, sites))
    return max(scores)


@settings(max_examples=30)
@given(st.integers(0, 10**6), rule_settings)
def test_against_every_sequence_of_actions(seed, overrides):
    simulator = random_simulator(seed, 6, 2, {**overrides, "codebook.step_deg": 15}, 1)
    episode = PlainEpisode(simulator.settings, simulator.trace, simulator.world.codes[0])
    assert optimum(simulator)["score"][0] == pytest.approx(brute_force(episode, 2))


@given(st.integers(0, 10**6), st.integers(1, 4), rule_settings, st.floats(0, 1))
def test_no_policy_beats_it_on_any_realisation(seed, sites, overrides, tracking):
    simulator = random_simulator(seed, 12, sites, overrides, realisations=10)
    best, rng = optimum(simulator)["score"], np.random.default_rng(seed)

    def policy(states):
        return rng.integers(1, sites + 1, len(states)) * (rng.random(len(states)) > tracking)

    for _ in range(10):
        assert np.all(play(simulator, policy)["score"] <= best + 1e-9)
