"""`a3-sinr`."""

from types import ModuleType
from typing import ClassVar

from pydantic import Field

from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import Real
from mmrl.simulation.simulator import LEAST_STAY_S
from mmrl.simulation.state import Array, Fields


class A3SinrSettings(A3Settings):
    below_db: Real = Field(5, ge=-40, le=80)
    """The rule asks for a handover only while the SINR on the held beam is below this."""
    return_db: Real = Field(0, ge=0, le=200)
    """A handover that would be a ping-pong needs so much more of a lead."""
    realign_below_db: Real = Field(-40, ge=-40, le=80)
    """The rule also realigns if the SINR is below this after tracking."""


class A3Sinr(A3):
    """It asks as `a3` does, but only while the link is weak. It sees that in every slot."""

    name, needs = "a3-sinr", ("procedure", "reports")
    own: ClassVar[type[A3SinrSettings]] = A3SinrSettings
    ranges: ClassVar = {
        **A3.ranges,
        "below_db": [-3, 0, 1.5, 3, 5, 8, 12, 25],
        "return_db": [0, 3, 6, 10],
        "realign_below_db": [-40, -3, 0, 1.5],
    }

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        self._least_stay = self._slots_in(1000 * LEAST_STAY_S)

    def offsets_db(self, xp: ModuleType, fields: Fields) -> Array:
        is_previous = xp.arange(1, self._sites + 1) == fields.previous_site[:, None]
        return -self._rule.return_db * (
            is_previous & (fields.stay_slots < self._least_stay)[:, None]
        )

    def beam_action(self, xp: ModuleType, fields: Fields, own_db: Array) -> Array:
        action = super().beam_action(xp, fields, own_db)
        is_lost = (fields.snr_db < self._rule.realign_below_db) & (fields.tracked > 0)
        return xp.where(is_lost, fields.serving_site, action) if self._may_realign else action

    def _ready(self, xp: ModuleType, fields: Fields, event: Array, heard: Array) -> Array:
        return heard & event & (fields.snr_db[:, None] < self._rule.below_db)
