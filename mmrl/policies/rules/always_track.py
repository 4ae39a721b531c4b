"""`always-track`."""

from types import ModuleType

import numpy as np

from mmrl.environment.problem import Problem
from mmrl.environment.slot.records import TRACK
from mmrl.environment.state import Array, here
from mmrl.policies.interface import Rule


class AlwaysTrack(Rule):
    """Tracks at every decision, and so never leaves site 1."""

    def __init__(self, problem: Problem) -> None:
        self._actions = np.full(problem.positions, TRACK)

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        return here(xp, self._actions, states), memory
