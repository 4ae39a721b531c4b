"""Walking a policy through the realisations of a set."""

from typing import NamedTuple

import numpy as np

from mmrl.methods.policy import Foreseen, Policy, simulator_for
from mmrl.simulation.actions import joined
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import SLOT

_TOGETHER = 2000  # users in one step. A policy for the network compares all their pairs.


class Walks(NamedTuple):
    """With many users, each has a walk of its own, and those of a realisation lie side by side."""

    walkers: np.ndarray  # at the end of the route
    log: np.ndarray  # [walks, slots] of SLOT
    rewards: np.ndarray  # the sum of each walk's, without a discount
    foreseen: Foreseen = Foreseen({}, {})


def actions_in(log: np.ndarray) -> np.ndarray:
    """Those that would bring these slots about again, with where a phone listened."""
    return np.where(log["action"] < 0, log["action"], joined(log["action"], log["listened"]))


def walk(simulator: Simulator, policy: Policy, count: int | None = None) -> Walks:
    """Through the first `count` realisations of one street, or all."""
    policy = policy.for_street(simulator) if policy.for_street else policy
    count, users = count or simulator.realisations, simulator.users
    log = np.zeros((count * users, simulator.slots), SLOT)
    simulator = simulator_for(policy, simulator)
    foreseen = policy.foresees(simulator, len(log)) if policy.foresees else Foreseen({}, {})
    simulator = simulator.copy_with(log=log, discount=1.0, **foreseen.changes)
    shown = simulator if foreseen.shown is None else simulator.copy_with(measured=foreseen.shown)
    to_decision, decide = policy.step_by == "decision", policy.start(len(log))
    walkers, rewards, _ = simulator.start(np.arange(count), to_decision)
    at_once = 1 if policy.one_at_a_time else max(_TOGETHER // users, 1)
    for group in np.split(np.arange(len(log)), range(at_once * users, len(log), at_once * users)):
        while len(going := group[walkers["position"][group] < simulator.slots]):
            now = walkers.take(going)  # an index would copy the records field by field
            actions = decide(now if policy.peeks else shown.observe(now), going)
            outcome = simulator.step(now, actions, to_decision)
            walkers.put(going, outcome.walkers)
            rewards[going] += outcome.rewards
    return Walks(walkers, log, rewards, foreseen)
