"""`a5` and `a2-a4`: the events of 3GPP TS 38.331, 5.5.4 that compare a report with a threshold."""

from types import ModuleType
from typing import ClassVar

from pydantic import Field

from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.settings.sections.base import Real
from mmrl.simulation.state import SNR_FLOOR_DB, Array, Fields


class ThresholdSettings(A3Settings):
    serving_db: Real = Field(20, ge=-40, le=200)
    """The serving cell's report must be under this, in dB over the noise."""
    neighbour_db: Real = Field(0, ge=-40, le=200)
    """A neighbour's report must be above this."""


class A5(A3):
    """It hands over on event A5: the serving cell is under one threshold, and a neighbour is above
    another. As in `a3`, that neighbour must also lead by `offset_db`, unless you set it to −40."""

    name, needs, procedures = "a5", ("procedure", "reports"), ()
    own: ClassVar[type[ThresholdSettings]] = ThresholdSettings
    ranges: ClassVar = {
        **A3.ranges,
        "serving_db": "quniform(0,60,2.5)",
        "neighbour_db": "quniform(-10,30,2.5)",
    }

    def _leads_db(self, xp: ModuleType, fields: Fields, reports_db: Array, own_db: Array) -> Array:
        self._is_better = reports_db - own_db > self._rule.offset_db  # `_ready` follows
        return self._past_db(
            xp, fields, self._rule.serving_db - own_db, reports_db - self._rule.neighbour_db
        )

    def _past_db(self, xp: ModuleType, fields: Fields, under_db: Array, above_db: Array) -> Array:
        """Return by how much each cell's condition holds, from its two parts."""
        return xp.minimum(under_db, above_db)

    def _ready(self, xp: ModuleType, fields: Fields, event: Array, heard: Array) -> Array:
        return heard & event & self._is_better


class A2A4(A5):
    """It is `a5` with two events, each with its own timer: A2 for a serving cell under its
    threshold, and A4 for a neighbour above its own."""

    name = "a2-a4"

    def _watched(self, fields: Fields, reports_db: Array) -> Array:
        return (reports_db > SNR_FLOOR_DB) | fields.is_serving

    def _past_db(self, xp: ModuleType, fields: Fields, under_db: Array, above_db: Array) -> Array:
        return xp.where(fields.is_serving, under_db, above_db)

    def _ready(self, xp: ModuleType, fields: Fields, event: Array, heard: Array) -> Array:
        in_a2 = (event & fields.is_serving).any(1)[:, None]
        return super()._ready(xp, fields, event, heard) & in_a2
