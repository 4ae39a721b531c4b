"""Measuring a policy on every realisation of a set."""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from mmrl.environment.simulator import Simulator, measures

Policy = Callable[[np.ndarray], np.ndarray]  # states [n, 4] to actions [n]
Episodes = dict[str, np.ndarray]  # each measure, for each realisation


def play(simulator: Simulator, policy: Policy) -> Episodes:
    walkers = simulator.start(np.arange(simulator.realisations), to_decision=True).walkers
    while len(going := np.flatnonzero(~simulator.finished(walkers))):
        actions = policy(simulator.observe(walkers[going]))
        walkers[going] = simulator.step(walkers[going], actions, to_decision=True).walkers
    return measures(walkers)


def means(episodes: Episodes) -> dict[str, float]:
    return {name: float(values.mean()) for name, values in episodes.items()}


def interval(values: np.ndarray) -> dict[str, float]:
    """The mean, with Student's 95% interval."""
    mean = float(np.mean(values))
    half = float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))
    return {"mean": mean, "low": mean - half, "high": mean + half}


def intervals(episodes: Episodes) -> dict[str, dict[str, float]]:
    return {name: interval(values) for name, values in episodes.items()}
