"""`always-track`."""

from types import ModuleType

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.simulator import Simulator
from mmrl.environment.slot.records import TRACK
from mmrl.policies.interface import Array, Rule, here


class AlwaysTrack(Rule):
    """Tracks at every decision, and so never leaves site 1."""

    def __init__(self, simulator: Simulator, dataset: Dataset) -> None:
        self._actions = np.full(simulator.positions, TRACK)

    def step(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        return here(xp, self._actions, states), memory
