"""What a policy is, and what a rule must offer to become one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.simulator import Simulator
from mmrl.environment.state import LOCATION

# All that is played is one of these: states [n, state size] go in, and actions [n] come out.
Policy = Callable[[np.ndarray], np.ndarray]
Array = Any  # a numpy array or a torch tensor
Step = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Rule(ABC):
    """A baseline that needs no training.

    `step` is written once, for `xp` either numpy or torch, so that the rule that is measured is the
    rule that is exported.
    """

    acts_early = False  # it is meant for a decision in every slot, and is listed first there
    needs_reports = False  # and a decision in every slot, or it is refused
    make_before_break = False
    memory_size = 0  # floats that it keeps for each walk; a rule with any must set `needs_reports`

    @abstractmethod
    def __init__(self, simulator: Simulator, dataset: Dataset) -> None:
        """It may know the settings, the places and the training set, but no other realisation."""

    @abstractmethod
    def step(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        """From states [n, state size] and memories [n, memory_size], to actions and memories."""

    def is_valid_memory(self, memory: Array) -> Array:
        """Whether `step` could have returned each row of a tensor, [n, 1]."""
        return memory.isfinite().all(1)[:, None]

    def as_policy(self) -> Policy:
        step, size = partial(self.step, np), self.memory_size
        policy = with_memory(step, size) if size else lambda states: step(states, None)[0]
        return MakeBeforeBreak(policy) if self.make_before_break else policy


class MakeBeforeBreak(partial):
    """A policy whose handovers keep the old link until the new one is up."""


def simulator_for(policy: Policy, simulator: Simulator) -> Simulator:
    """A copy of the simulator with the kind of handover that the policy makes."""
    own = {"make_before_break": True} if isinstance(policy, MakeBeforeBreak) else {}
    return simulator.copy_with(**own)


def with_memory(step: Step, size: int) -> Policy:
    """A policy from a function of states and memories [n, size] to actions and new memories.
    It must decide in every slot, so that all walks keep pace and begin at location 1."""
    memory = np.empty(0)

    def policy(states: np.ndarray) -> np.ndarray:
        nonlocal memory
        if states[0, LOCATION] == 1:
            memory = np.zeros((len(states), size), np.float32)
        actions, memory = step(states, memory)
        return actions

    return policy


def as_index(xp: ModuleType, values: Array) -> Array:
    return values.astype(int) if xp is np else values.long()


def here(xp: ModuleType, table: np.ndarray, states: Array) -> Array:
    """The row of a table [positions, ...] at each state's location."""
    return xp.asarray(table)[as_index(xp, states[:, LOCATION])]
