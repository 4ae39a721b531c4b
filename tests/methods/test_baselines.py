import numpy as np
import pytest

import mmrl
from mmrl.methods.lookup import baseline
from mmrl.methods.rules.by_location.planned_site import plan_sites
from mmrl.settings.load import changed
from mmrl.simulation.radio_map import best_sites, measure_map, summed_ahead
from mmrl.simulation.suite import open_split
from mmrl.training.evaluation.statistics import interval
from tests.plain_rules import PlainEpisode
from tests.worlds import PROACTIVE, simulator_of


def first_actions(policy, states):
    return policy.start(len(states))(np.float32(states), np.arange(len(states))).tolist()


def test_multi_connectivity_takes_the_nearest_other_site(canyon, dataset):
    simulator = open_split(canyon, dataset, "test")
    policy, trace = baseline("multi-connectivity", simulator), dataset.trace()
    for position, user in enumerate(trace.route):
        for serving in (1, 2, 3):
            others = {1, 2, 3} - {serving}
            nearest = min(others, key=lambda j: np.linalg.norm(trace.sites.positions[j - 1] - user))
            assert first_actions(policy, [[position, serving, 0, 0]]) == [nearest]


def test_radio_map_takes_the_best_mean_reward_of_the_training_set(canyon, dataset):
    settings = changed(canyon, {"realisations.train": 4, "codebook.step_deg": 15})
    loss_phase = dataset.split("train", 4)
    episode, reward = PlainEpisode(settings, dataset.trace(), loss_phase[0]), np.zeros((60, 3))
    for realisation, position, site in np.ndindex(4, 60, 3):
        episode.loss_phase, episode.position = loss_phase[realisation], position
        throughput = 2 / 3 * np.log2(1 + 10 ** (episode.train(site + 1)[1] / 10))
        reward[position, site] += throughput - 100 * (throughput <= 1)
    policy = baseline("radio-map", open_split(settings, dataset, "test"))
    states = np.c_[np.arange(60), np.ones((60, 3))]
    assert first_actions(policy, states) == (reward.argmax(axis=1) + 1).tolist()


def test_interval():
    half = 2.776 * np.sqrt(2.5 / 5)  # Student's t with 4 degrees of freedom
    expected = {"mean": 3, "low": 3 - half, "high": 3 + half}
    assert interval(np.arange(1, 6)) == pytest.approx(expected, abs=1e-3)


def test_the_radio_map_does_not_weaken_with_lambda(dataset):
    weak = {"link.power_dbm": -15}
    results = [
        mmrl.evaluate("canyon", ["radio-map"], overrides={**weak, "reward.lambda": value})
        for value in (0, 100)
    ]
    free, priced = (one["policies"]["radio-map"] for one in results)
    assert (free.pop("objective"), priced.pop("objective")) == (free["throughput"], priced["score"])
    assert free == priced


def test_nearest_may_realign(canyon, dataset):
    policy, trace = (
        baseline("nearest", open_split(canyon, dataset, "test")),
        dataset.trace(),
    )
    nearest = np.linalg.norm(trace.route[:, None] - trace.sites.positions, axis=2).argmin(1) + 1
    assert (
        first_actions(policy, np.c_[np.arange(60), nearest, np.zeros((60, 2))]) == nearest.tolist()
    )


def test_looking_ahead_prefers_the_site_that_lasts():
    # In slot 1, site 2 is the stronger, but only site 3 goes on. Site 4 does too, but not its beam.
    paths = [(1, 0, -90, 0, 0), (2, 1, -80, 0, 0)] + [(3, i, -90, 0, 0) for i in range(1, 6)]
    paths += [(4, i, -88, 30 * (i % 2), 0) for i in range(1, 6)]
    simulator = simulator_of(paths, 6, 4, {"array.element": "isotropic"})
    means = measure_map(simulator)
    ahead = np.array([summed_ahead(part, 0.9) for part in means])
    assert [best_sites(worth, simulator.nearest_sites)[1] for worth in (means, ahead)] == [2, 4]
    assert summed_ahead(np.array([1, 2, 4]), 0.5).tolist() == [3, 4, 4]
    assert plan_sites(simulator, means[0], 1)[2:5].tolist() == [3, 3, 3]


def test_each_rule_of_the_map_reduces_to_its_plain_one(dataset):
    plain = {**PROACTIVE, "radio_map_ahead.discount": 0, "a3_map.weight": 0, "link.power_dbm": -10}
    names = ["radio-map", "radio-map-ahead", "a3", "a3-map"]
    same = list(mmrl.evaluate("canyon", names, overrides=plain)["policies"].values())
    assert same[0] == same[1] != same[2] == same[3]
    gaps = mmrl.evaluate("canyon", ["a3-map", "a3"], overrides=PROACTIVE)["first_minus"]["a3"]
    assert gaps["score"]["mean"] != 0


def test_the_plan_beats_the_radio_map(dataset):
    gaps = mmrl.evaluate("canyon", ["planned-site", "radio-map"])["first_minus"]["radio-map"]
    assert gaps["score"]["low"] > 0
