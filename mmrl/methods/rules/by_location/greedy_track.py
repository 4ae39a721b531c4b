"""`greedy-track`."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.rules.baseline import Baseline
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import MethodSettings, Real
from mmrl.simulation.radio_map import best_sites
from mmrl.simulation.slot.records import TRACK
from mmrl.simulation.state import Array


class GreedyTrackSettings(MethodSettings):
    sag: Real = Field(0.5, ge=0, le=10)
    """The rule trains if the held beam's rate is below this share of the radio map's."""


class GreedyTrack(Baseline):
    """It tracks, and trains on the radio map's best site when the rate sags."""

    name, own, acts_early = "greedy-track", GreedyTrackSettings, True
    reads, knows = ("realisations.train",), "street"
    runs_on = ("ue",)
    ranges: ClassVar = {"sag": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1]}

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        self._best = best_sites(problem.radio_map(), problem.nearest_sites)
        rate = problem.mean_capacities()[np.arange(problem.positions), self._best - 1]
        snr = np.maximum(2 ** np.minimum(self._rule.sag * rate, 100) - 1, 1e-9)
        self._sagged_db = (10 * np.log10(snr)).astype(np.float32)

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        fields = self._fields(states)
        sagged = fields.snr_db < xp.asarray(self._sagged_db)[fields.location]
        return xp.where(sagged, xp.asarray(self._best)[fields.location], TRACK), memory
