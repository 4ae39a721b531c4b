"""What a rule must offer, and the one form in which every policy is played.

docs/methods.md describes the interface for users. Our own baselines use its batched form.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from mmrl.environment.problem import Problem
from mmrl.environment.simulator import Simulator
from mmrl.environment.state import Array

# From states [n, state size] and the number of the walk that each is from [n], to actions [n].
Decide = Callable[[np.ndarray, np.ndarray], np.ndarray]
# From states and memories [n, memory size], to actions and new memories.
Step = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Policy(NamedTuple):
    start: Callable[[int], Decide]  # given the number of walks, and remembering none before them
    step_by: str = "decision"  # with "slot", it is also asked where its action does not count
    one_at_a_time: bool = False  # it cannot tell walks apart, so each ends before the next begins
    make_before_break: bool = False
    listed: int | None = None  # as in `World`, if it has a view of its own
    for_street: Callable[[Simulator], "Policy"] | None = None  # if each street has its own
    peeks: bool = False  # it is given the walkers in the place of their states


def for_each_street(policy_for: Callable[[Simulator], Policy]) -> Policy:
    def start(_: int) -> Decide:
        raise TypeError("only the policy of one street can walk")

    return Policy(start, for_street=policy_for)


def without_memory(function: Callable[[np.ndarray], np.ndarray]) -> Policy:
    return Policy(lambda _: lambda states, _: function(states))


def with_memory(step: Step, size: int, step_by: str = "decision") -> Policy:
    """Each walk's memory starts as zeros."""

    def start(count: int) -> Decide:
        memory = np.zeros((count, size), np.float32)

        def decide(states: np.ndarray, walks: np.ndarray) -> np.ndarray:
            actions, memory[walks] = step(states, memory[walks])
            return actions

        return decide

    return Policy(start, step_by if size else "decision")


def simulator_for(policy: Policy, simulator: Simulator) -> Simulator:
    """A copy of the simulator with the policy's view, and the kind of handover that it makes."""
    own = {"make_before_break": True} if policy.make_before_break else {}
    listed = simulator.world.listed if policy.listed is None else policy.listed
    return simulator.viewed(listed).copy_with(**own)


class Rule(ABC):
    """A baseline that needs no training. A user's class needs no base.

    `act_batch` is written once, for `xp` either numpy or torch, so that the rule that is measured
    is the rule that is exported.
    """

    acts_early = False  # it is meant for a decision in every slot, and is listed first there
    needs_reports = False  # and a decision in every slot, or it is refused
    needs_geometry = False  # so it is refused on recorded levels
    needs_instant = needs_procedure = False  # so it is refused under a 3GPP procedure, or without
    needs_crowd = suits_crowd = False  # it is refused for one user; it is not refused for many
    suits_procedures = False  # it is among the default baselines under them
    procedure: str | None = None  # but only under this one, if it is made for one
    make_before_break = False
    memory_size = 0  # floats that it keeps for each walk

    @abstractmethod
    def __init__(self, problem: Problem) -> None:
        """It may know the settings, the places and the training set, but no other realisation."""

    @abstractmethod
    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        """From states [n, state size] and memories [n, memory_size], to actions and memories."""

    def is_valid_memory(self, memory: Array) -> Array:
        """Whether `act_batch` could have returned each row of a tensor, [n]."""
        return memory.isfinite().all(1)
