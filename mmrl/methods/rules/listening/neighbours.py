"""`a3-neighbours`."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.rules.listening.in_turn import A3InTurn, ListeningSettings, apart_deg
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import Real
from mmrl.simulation.state import Array, Fields


class NeighboursSettings(ListeningSettings):
    near_deg: Real = Field(35, ge=0, le=180)
    """A beam is a neighbour if it points within this angle of the data beam."""
    favour: Real = Field(16, ge=1, le=1000)
    """A neighbour's waiting counts so many times as much as another beam's."""


class A3Neighbours(A3InTurn):
    """It is `a3-in-turn`, but looks more often at the neighbours of the data beam."""

    name, own = "a3-neighbours", NeighboursSettings
    ranges: ClassVar = {**A3InTurn.ranges, "near_deg": [35, 65, 95], "favour": [2, 4, 8, 16, 40]}

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        is_near = apart_deg(problem) <= self._rule.near_deg
        self._weights = np.where(is_near, self._rule.favour, 1).astype(np.float32)

    def priorities(self, xp: ModuleType, fields: Fields) -> Array:
        weights = xp.asarray(self._weights)[(fields.data_beam - 1).clip(min=0)]
        return (fields.beam_ages_slots - 1) * weights
