"""A user's reward function: calling it, and bringing it to the scale that learners expect."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmrl.runtime.errors import UserError
from mmrl.runtime.user_code import Code, their_errors
from mmrl.simulation.simulator import Reward, Simulator

_SAMPLE_WALKS = 64
_DECISIONS_AT_RANDOM = 0.1  # of those above the threshold, in the sample


class Prices(NamedTuple):
    """A reward as throughput · Γ − outage · [outage] − handover · [handover]."""

    throughput: float
    outage: float
    handover: float


def checked_reward(function: Callable, label: str) -> Reward:
    def reward(played: np.ndarray) -> np.ndarray:
        with their_errors(f"The reward {label}"):
            given = function({name: played[name].copy() for name in played.dtype.names or ()})
            rewards = np.asarray(given)
        if rewards.shape != played.shape or rewards.dtype.kind not in "biuf":
            raise UserError(
                f"The reward {label} returned {rewards.dtype} of shape {rewards.shape} for "
                f"{len(played)} slots. Return an array with one number for each slot."
            )
        if (wrong := ~np.isfinite(rewards)).any():
            slot = dict(zip(played.dtype.names or (), played[wrong][0].tolist(), strict=True))
            value = str(rewards[wrong][0]).replace("nan", "NaN")
            raise UserError(f"The reward {label} is {value} for the slot {slot}. Keep it finite.")
        return rewards.astype(float)

    return reward


def on_our_scale(simulator: Simulator) -> tuple[Simulator, Prices]:
    """The simulator with its reward shifted and scaled to the size of ours, and the prices that
    come closest to that reward, for a first guess. Every walk has the same number of slots, so
    neither the shift nor the scale changes which policy is best."""
    world, reward = simulator.world, simulator.reward
    if reward is None:
        return simulator, Prices(1.0, world.outage_penalty, world.handover_cost)
    played = _sample_slots(simulator)
    terms = [np.ones(len(played)), played["throughput"], -1.0 * played["outage"]]
    design, rewards = np.column_stack([*terms, -1.0 * played["handover"]]), reward(played)
    fit = np.linalg.lstsq(design, rewards)[0]
    shift, throughput, outage, handover = fit
    # It is 1 for any reward of our own form, unless a price dwarfs the throughput.
    unexplained = np.std(rewards - design @ fit)
    scale = max(abs(throughput), abs(outage) / 1000, abs(handover) / 100, unexplained / 3)
    if scale <= 1e-9 * abs(shift):  # the same in every slot of the sample
        scale = abs(shift) or 1.0
    scaled = simulator.with_reward(lambda played: (reward(played) - shift) / scale)
    return scaled, Prices(*(float(price / scale) for price in (throughput, outage, handover)))


def _sample_slots(simulator: Simulator) -> np.ndarray:
    """The slots of some walks that act at random, so that every kind of slot occurs."""
    rng, seen = np.random.default_rng(0), []

    def keep(played: np.ndarray) -> np.ndarray:
        seen.append(played.copy())
        return played["reward"]

    simulator = simulator.with_reward(keep)
    walks = np.arange(-(-_SAMPLE_WALKS // simulator.users))
    walkers = simulator.start(walks % simulator.realisations, False).walkers
    for _ in range(simulator.slots):
        acts = walkers["snr"] < simulator.world.threshold
        acts |= rng.random(len(walkers)) < _DECISIONS_AT_RANDOM
        actions = rng.integers(simulator.layout.actions, size=len(walkers))
        walkers = simulator.step(walkers, actions * acts, to_decision=False).walkers
    return np.concatenate(seen)


def with_own_reward(simulator: Simulator, code: Code) -> Simulator:
    """The simulator with `reward.function`, if there is one."""
    if (reference := simulator.settings.reward.function) is None:
        return simulator
    return simulator.with_reward(checked_reward(code.load(reference), reference))
