"""Walking a policy through the realisations of a set."""

from typing import NamedTuple

import numpy as np

from mmrl.methods.policy import Foreseen, Policy, simulator_for
from mmrl.problem.control import OFFSETS, Control
from mmrl.problem.offsets import Networks, walks_in_episode
from mmrl.simulation.actions import joined
from mmrl.simulation.counters import counters_size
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


def candidates_in(walks: Walks) -> np.ndarray | None:
    """Return those of each slot, if the policy chose them."""
    return walks.log["candidates"] if walks.walkers["chooses"].any() else None


def replaying(actions: np.ndarray, candidates: np.ndarray | None) -> Policy:
    """Return the policy that brings a log about again, from its actions and its candidates."""

    def decide(walkers: np.ndarray, walks: np.ndarray) -> np.ndarray:
        if candidates is not None:
            walkers["chooses"], walkers["chosen"] = True, candidates[walks, walkers["position"]]
        return actions[walks, walkers["position"]].clip(0).astype(int)

    step_by = "decision" if candidates is None else "slot"
    return Policy(lambda _: decide, step_by, visible_cells=0, peeks=True)


def walk(simulator: Simulator, policy: Policy, count: int | None = None) -> Walks:
    """Through the first `count` realisations of one street, or all."""
    policy = policy.for_street(simulator) if policy.for_street else policy
    count, users = count or simulator.realisations, simulator.users
    log = np.zeros((count * users, simulator.slots), SLOT)
    simulator = simulator_for(policy, simulator)
    foreseen = policy.foresees(simulator, len(log)) if policy.foresees else Foreseen({}, {})
    simulator = simulator.copy_with(log=log, discount=1.0, **foreseen.changes)
    if policy.control and policy.control.kind == OFFSETS:
        return _walk_episodes(simulator, policy, policy.control, count)
    shown = simulator if foreseen.shown is None else simulator.copy_with(measured=foreseen.shown)
    steering = policy.control.steering(simulator, len(log)) if policy.control else None
    to_decision = steering.to_decision if steering else policy.step_by == "decision"
    decide = policy.start(len(log))
    walkers, rewards, _ = simulator.start(np.arange(count), to_decision)
    at_once = 1 if policy.one_at_a_time else max(_TOGETHER // users, 1)
    for group in np.split(np.arange(len(log)), range(at_once * users, len(log), at_once * users)):
        while len(going := group[walkers["position"][group] < simulator.slots]):
            now = walkers.take(going)  # an index would copy the records field by field
            answers = decide(now if policy.peeks else shown.observe(now), going)
            if steering:
                outcome = steering.step(now, going, answers)
            else:
                outcome = simulator.step(now, answers, to_decision)
            walkers.put(going, outcome.walkers)
            rewards[going] += outcome.rewards
    return Walks(walkers, log, rewards, foreseen)


def _walk_episodes(simulator: Simulator, policy: Policy, control: Control, count: int) -> Walks:
    """An xApp meets the realisations one after another, and forgets them after each episode."""
    log, each = simulator.world.log, walks_in_episode(simulator)
    episodes = np.arange(-(-count // each))
    walkers, rewards = np.zeros(len(log), simulator.walker_type), np.zeros(len(log))
    counters = np.zeros((len(episodes), counters_size(simulator.sites)), np.float32)
    decide = policy.start(len(episodes))
    for group in episodes[:, None] if policy.one_at_a_time else [episodes]:
        for number in range(each):
            if not len(going := group[group * each + number < count]):
                break
            networks = Networks(simulator, control, going * each + number)
            rows = networks.walkers["row"]
            while not networks.are_over:
                is_on = ~simulator.finished(networks.walkers[:: simulator.users])
                offsets_db = np.zeros((len(going), simulator.sites, simulator.sites), np.float32)
                offsets_db[is_on] = decide(counters[going[is_on]], going[is_on])
                counted, earned = networks.play_period(offsets_db)
                counters[going[is_on]] = counted[is_on]
                rewards[rows] += earned
            walkers[rows] = networks.walkers
    return Walks(walkers, log, rewards)
