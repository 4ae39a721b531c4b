"""Measuring a policy on every realisation of a set."""

from typing import NamedTuple

import numpy as np

from mmrl.environment.simulator import Simulator
from mmrl.environment.slot.records import SLOT
from mmrl.evaluation.measures import Episodes, measure
from mmrl.policies.interface import Policy, simulator_for
from mmrl.policies.optimum import best_walks

_CHECKED_WALKS = 10
MEMORY_NOTE = (
    "{} acts differently when a walk is repeated. If it keeps memory, that runs on from one walk "
    "into the next: give each walk its own, as a rule's class or a learner's reset() does."
)


class Walks(NamedTuple):
    walkers: np.ndarray  # at the end of the route
    log: np.ndarray  # [walks, positions] of SLOT
    rewards: np.ndarray  # the sum of each walk's, without a discount


def play_optimum(
    simulator: Simulator, count: int | None = None, handover_cost: float = 0.0
) -> Episodes:
    """On the first `count` realisations, or all. `best_walks` explains `handover_cost`."""
    return _measured(*best_walks(simulator, count, handover_cost), simulator)


def play(simulator: Simulator, policy: Policy) -> Episodes:
    return measures_of(walk(simulator, policy), simulator)


def measures_of(walks: Walks, simulator: Simulator) -> Episodes:
    return _measured(walks.walkers, walks.log, simulator)


def _measured(walkers: np.ndarray, log: np.ndarray, simulator: Simulator) -> Episodes:
    route, ends = simulator.settings.route, simulator.world.ends[: len(log)]
    if ends.min() == simulator.positions:
        return measure(walkers, log, route)
    each = [measure(walkers[[i]], log[[i], :end], route) for i, end in enumerate(ends)]
    return {name: np.concatenate([one[name] for one in each]) for name in each[0]}


def walk(simulator: Simulator, policy: Policy, count: int | None = None) -> Walks:
    """Through the first `count` realisations, or all."""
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


def acts_again(simulator: Simulator, policy: Policy, earlier: Walks) -> bool:
    """Whether the policy takes the same actions as in the first few of some earlier walks."""
    actions = earlier.log["action"][:_CHECKED_WALKS]
    return np.array_equal(walk(simulator, policy, len(actions)).log["action"], actions)
