"""`a3-promising`."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.rules.listening.in_turn import A3InTurn, ListeningSettings
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import Real
from mmrl.simulation.slot.records import UNHEARD_DB
from mmrl.simulation.state import Array, Fields

_BEAM_WIDTH_DEG = 20  # the standard deviation of the weights with which beams vouch for each other


class PromisingSettings(ListeningSettings):
    halving_db: Real = Field(10, ge=1, le=1000)
    """A beam that heard this much less waits twice as long."""
    rival_db: Real = Field(6, ge=-100, le=100)
    """Another site's level counts so much less than the serving site's."""
    ahead_s: Real = Field(0.3, ge=0, le=10)
    """A beam is as promising as those that point where it will after turning for this long."""


class A3Promising(A3InTurn):
    """It is `a3-in-turn`, but looks first at the beams that heard a site well, or are turning
    towards one, and at those that have waited long."""

    name, own = "a3-promising", PromisingSettings
    ranges: ClassVar = {
        **A3InTurn.ranges,
        "halving_db": [2, 3, 5, 7, 10, 20],
        "rival_db": [0, 3, 6, 12, 100],
        "ahead_s": [0, 0.15, 0.3, 0.5],
    }

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        bearings_deg = problem.beam_bearings_deg.astype(np.float32)
        self._apart_deg = bearings_deg[:, None] - bearings_deg

    def priorities(self, xp: ModuleType, fields: Fields) -> Array:
        rule = self._rule
        levels_db = xp.maximum(fields.beam_levels_db, fields.beam_rivals_db - rule.rival_db)
        turn_deg = (rule.ahead_s * fields.turn_rate_deg_s).clip(-180, 180)[:, None, None]
        apart_deg = abs(xp.asarray(self._apart_deg) + turn_deg)
        apart_deg = xp.minimum(apart_deg, abs(apart_deg - 360))
        falls_db = 10 * np.log10(np.e) / 2 * (apart_deg / _BEAM_WIDTH_DEG) ** 2
        promise_db = xp.amax(levels_db[:, None] - falls_db, 2).clip(min=UNHEARD_DB)
        return xp.log2((fields.beam_ages_slots - 1).clip(min=1e-30)) + promise_db / rule.halving_db
