"""`a3-trend`."""

from types import ModuleType
from typing import ClassVar

from pydantic import Field

from mmrl.methods.rules.on_reports.a3_sinr import A3Sinr, A3SinrSettings
from mmrl.settings.sections.base import Real
from mmrl.simulation.slot.records import UNHEARD_DB
from mmrl.simulation.state import Array, Fields


class A3TrendSettings(A3SinrSettings):
    trend: Real = Field(0.5, ge=-10, le=10)
    """A site's report gains this times its mean over 0.5 s less its mean over 2 s."""
    quick_trend: Real = Field(0, ge=-10, le=10)
    """It also gains this times its latest measurement less its mean over 0.5 s."""


class A3Trend(A3Sinr):
    """It is `a3-sinr`, but favours sites that are rising, by the running averages that
    a learner sees."""

    name, own, sees_averages = "a3-trend", A3TrendSettings, True
    ranges: ClassVar = {
        **A3Sinr.ranges,
        "trend": "quniform(-0.5,1.5,0.25)",
        "quick_trend": "quniform(-0.5,1,0.25)",
    }

    def offsets_db(self, xp: ModuleType, fields: Fields) -> Array:
        rule, mean_db = self._rule, fields.short_means_db
        slow_db = rule.trend * (mean_db - fields.long_means_db)
        quick_db = rule.quick_trend * (fields.levels_db[:, 0].clip(min=UNHEARD_DB) - mean_db)
        return slow_db + quick_db + super().offsets_db(xp, fields)
