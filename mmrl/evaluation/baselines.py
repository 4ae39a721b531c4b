"""Policies that need no training."""

import numpy as np

from mmrl.dataset.read import Dataset
from mmrl.environment.radio_map import radio_map
from mmrl.environment.rules import TRACK
from mmrl.environment.simulator import SCORE_PENALTY, Simulator
from mmrl.evaluation.play import Policy

BASELINES = ("multi-connectivity", "always-track", "radio-map")


def baseline(name: str, simulator: Simulator, dataset: Dataset) -> Policy:
    nearest = simulator.nearest_sites
    if name == "always-track":
        return lambda states: np.full(len(states), TRACK)
    if name == "multi-connectivity":
        # A lone site is its own backup.
        first, second = nearest[:, 0] + 1, nearest[:, min(1, simulator.sites - 1)] + 1

        def backup(states: np.ndarray) -> np.ndarray:
            location, serving = states[:, :2].astype(int).T
            return np.where(first[location] == serving, second[location], first[location])

        return backup
    throughput, outage = radio_map(simulator.settings, dataset)
    # Outages are priced as the score prices them, or a low λ would weaken the baseline.
    reward = np.take_along_axis(throughput - SCORE_PENALTY * outage, nearest, 1)
    best = nearest[np.arange(len(nearest)), reward.argmax(axis=1)] + 1  # the nearest among equals
    return lambda states: best[states[:, 0].astype(int)]
