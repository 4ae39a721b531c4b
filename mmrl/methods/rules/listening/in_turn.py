"""`a3-in-turn`, and what the other rules for listening share with it."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.declaration import Ranges
from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import Integer, Real
from mmrl.simulation.state import LONGEST_STAY, Array, Fields


class ListeningSettings(A3Settings):
    every: Integer = Field(3, ge=1, le=LONGEST_STAY)
    """The rule looks around in one of so many slots. In the others it listens on the data beam."""
    urgent_db: Real = Field(20, ge=-40, le=80)
    """Below this SINR, it looks around in every slot."""
    turn_deg: Real = Field(1000, gt=0, le=1000)
    """It also looks around once the phone has turned so far since it last did."""


def apart_deg(problem: BuiltInProblem) -> np.ndarray:
    """The angle between each two of the phone's beams."""
    bearings_deg = problem.beam_bearings_deg
    return np.abs((bearings_deg[:, None] - bearings_deg + 180) % 360 - 180)


class A3InTurn(A3):
    """It is `a3`, and looks around on the beam that has waited longest. It does so only now and
    then, unless the link is weak, because that costs data."""

    name = "a3-in-turn"
    own: ClassVar[type[ListeningSettings]] = ListeningSettings
    needs, runs_on, listens = ("bursts",), ("ue",), True
    ranges: ClassVar[Ranges] = {
        **A3.ranges,
        "every": [1, 2, 3, 4, 6, 9, 14],
        "urgent_db": [-40, 3, 10, 15, 20, 25, 30, 40],
        "turn_deg": [1, 2, 4, 1000],
    }

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        self._beams, self._interval_s = problem.beams, problem.settings.route.interval_s

    def priorities(self, xp: ModuleType, fields: Fields) -> Array:
        """Of the beams to look around on, [n, beams]."""
        return fields.beam_ages_slots

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        actions, memory = super().act_batch(xp, states, memory)
        rule, fields = self._rule, self._fields(states)
        is_data = xp.arange(1, self._beams + 1) == fields.data_beam[:, None]
        waited = xp.amin(fields.beam_ages_slots + LONGEST_STAY * is_data, 1)
        turned_deg = abs(fields.turn_rate_deg_s) * waited * self._interval_s
        is_due = (waited >= rule.every) | (turned_deg >= rule.turn_deg)
        looks = is_due | (fields.snr_db < rule.urgent_db)
        beams = xp.where(looks, self.priorities(xp, fields).argmax(1) + 1, fields.data_beam)
        return xp.stack([actions, beams], 1), memory
