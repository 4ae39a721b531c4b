"""Walking a policy through the realisations of a set."""

from typing import NamedTuple

import numpy as np

from mmrl.environment.simulator import Simulator
from mmrl.environment.slot.records import SLOT
from mmrl.policies.interface import Policy, simulator_for


class Walks(NamedTuple):
    walkers: np.ndarray  # at the end of the route
    log: np.ndarray  # [walks, positions] of SLOT
    rewards: np.ndarray  # the sum of each walk's, without a discount


def walk(simulator: Simulator, policy: Policy, count: int | None = None) -> Walks:
    """Through the first `count` realisations of one street, or all."""
    policy = policy.for_street(simulator) if policy.for_street else policy
    log = np.zeros((count or simulator.realisations, simulator.positions), SLOT)
    simulator = simulator_for(policy, simulator).copy_with(log=log, discount=1.0)
    to_decision, decide = policy.step_by == "decision", policy.start(len(log))
    walkers, rewards, _ = simulator.start(every := np.arange(len(log)), to_decision)
    for group in every[:, None] if policy.one_at_a_time else [every]:
        while len(going := group[walkers["position"][group] < simulator.positions]):
            now = walkers[going]
            outcome = simulator.step(now, decide(simulator.observe(now), going), to_decision)
            walkers[going] = outcome.walkers
            rewards[going] += outcome.rewards
    return Walks(walkers, log, rewards)
