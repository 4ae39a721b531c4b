"""Measuring a policy on every realisation of a set."""

import numpy as np

from mmrl.environment.simulator import Simulator
from mmrl.environment.slot.records import SLOT
from mmrl.evaluation.measures import Episodes, measure
from mmrl.policies.interface import Policy, simulator_for
from mmrl.policies.optimum import best_walks


def play_optimum(
    simulator: Simulator, count: int | None = None, handover_cost: float = 0.0
) -> Episodes:
    """On the first `count` realisations, or all. `best_walks` explains `handover_cost`."""
    return measure(*best_walks(simulator, count, handover_cost), simulator.settings.route)


def play(simulator: Simulator, policy: Policy) -> Episodes:
    return measure(*walk(simulator, policy), simulator.settings.route)


def walk(
    simulator: Simulator, policy: Policy, count: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The finished walkers of the first realisations or of all, and the log of their slots."""
    log = np.zeros((count or simulator.realisations, simulator.positions), SLOT)
    simulator = simulator_for(policy, simulator).copy_with(log=log)
    walkers = simulator.start(np.arange(len(log)), to_decision=True).walkers
    while len(going := np.flatnonzero(~simulator.finished(walkers))):
        actions = policy(simulator.observe(walkers[going]))
        walkers[going] = simulator.step(walkers[going], actions, to_decision=True).walkers
    return walkers, log
