"""`a3-promising`."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.rules.listening.in_turn import A3InTurn, ListeningSettings, apart_deg
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import Real
from mmrl.simulation.slot.records import UNHEARD_DB
from mmrl.simulation.state import Array, Fields

_BEAM_WIDTH_DEG = 20  # the standard deviation of the weights with which beams vouch for each other


class PromisingSettings(ListeningSettings):
    halving_db: Real = Field(3, ge=1, le=1000)
    """A beam that heard this much less waits twice as long."""
    rival_db: Real = Field(6, ge=-100, le=100)
    """Another site's level counts so much less than the serving site's."""


class A3Promising(A3InTurn):
    """It is `a3-in-turn`, but looks first at the beams that heard a site well, or lie beside
    one that did, and at those that have waited long."""

    name, own = "a3-promising", PromisingSettings
    ranges: ClassVar = {
        **A3InTurn.ranges,
        "halving_db": [1, 1.5, 2, 3, 5, 10],
        "rival_db": [0, 3, 6, 12, 100],
    }

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        falls_db = 5 * np.log10(np.e) * (apart_deg(problem) / _BEAM_WIDTH_DEG) ** 2
        self._falls_db = falls_db.astype(np.float32)

    def priorities(self, xp: ModuleType, fields: Fields) -> Array:
        rule = self._rule
        levels_db = xp.maximum(fields.beam_levels_db, fields.beam_rivals_db - rule.rival_db)
        promise_db = xp.amax(levels_db[:, None] - xp.asarray(self._falls_db), 2).clip(
            min=UNHEARD_DB
        )
        return xp.log2((fields.beam_ages_slots - 1).clip(min=1e-30)) + promise_db / rule.halving_db
