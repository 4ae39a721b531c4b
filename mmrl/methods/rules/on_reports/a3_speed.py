"""`a3-speed`: LTE's scaling of the time to trigger, from 3GPP TS 36.331, 5.5.6.2."""

from types import ModuleType
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from mmrl.methods.rules.on_reports.a3 import A3, A3Settings, Trigger
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import Integer, Real
from mmrl.simulation.state import RECOVERING, Array, Fields

_SPAN = Literal[30, 60, 120, 180, 240]
_BESIDE_COUNTS = 5  # the last two cells, whether it was recovering, and the two states' timers


class A3SpeedSettings(A3Settings):
    time_to_trigger_ms: Real = Field(320, ge=0, le=1e6)
    """The time to trigger in the normal state of mobility."""
    evaluation_s: _SPAN = 30
    """The time over which handovers are counted (t-Evaluation)."""
    normal_s: _SPAN = 30
    """For how long the count must be low before the state is normal again (t-HystNormal)."""
    medium_changes: Integer = Field(2, ge=1, le=16)
    """With more handovers than this, the mobility is medium."""
    high_changes: Integer = Field(5, ge=1, le=16)
    """With more than this, it is high."""
    medium_factor: Real = Field(0.5, ge=0.25, le=1, multiple_of=0.25)
    """The time to trigger is multiplied by this at medium mobility."""
    high_factor: Real = Field(0.25, ge=0.25, le=1, multiple_of=0.25)
    """The same at high mobility."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.high_changes < self.medium_changes:
            raise ValueError("high_changes should be at least medium_changes")
        return self


class A3Speed(A3):
    """It is `a3`, and shortens the time to trigger when it has counted many handovers lately, as
    an LTE phone does.

    After the memory of `a3` come the slots for which each counted handover still counts, the latest
    first. A return to the cell before is not counted (TS 36.304, 5.2.4.3), and nor is a recovery.
    """

    name, own, needs, procedures = "a3-speed", A3SpeedSettings, ("procedure", "reports"), ()
    ranges: ClassVar = {
        **A3.ranges,
        "time_to_trigger_ms": [80, 160, 320, 480],
        "medium_changes": [1, 2, 3],
        "high_changes": [3, 5, 8],
        "medium_factor": [0.25, 0.5, 0.75],
    }

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        self._of_a3 = self.memory_size
        self.memory_size += self._rule.high_changes + 1 + _BESIDE_COUNTS

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        fields, rule = self._fields(states), self._rule
        counted = (memory[:, self._of_a3 : -_BESIDE_COUNTS] - 1).clip(min=0)
        was, before, had_failed, held, factor = (memory[:, i] for i in range(-_BESIDE_COUNTS, 0))
        serving = fields.serving_site + 0 * was
        has_moved = (serving != was) & (was > 0)
        counts = has_moved & (serving != before) & (had_failed == 0)
        newest = 0 * counted[:, :1] + self._slots_in(1000 * rule.evaluation_s)
        counted = xp.where(counts[:, None], xp.concat([newest, counted[:, :-1]], 1), counted)
        is_medium, is_high = counted[:, rule.medium_changes] > 0, counted[:, -1] > 0
        held = xp.where(is_medium, self._slots_in(1000 * rule.normal_s), held - 1).clip(min=0)
        factor = xp.where(is_medium, rule.medium_factor, xp.where(held > 0, factor, 1))
        self._factor = factor = xp.where(is_high, rule.high_factor, factor)
        actions, of_a3 = super().act_batch(xp, states, memory[:, : self._of_a3])
        is_lost = (fields.phase == RECOVERING) + 0 * was
        rest = [serving, xp.where(has_moved, was, before), is_lost, held, factor]
        return actions, xp.concat([of_a3, counted, xp.stack(rest, 1)], 1)

    def trigger(self, xp: ModuleType, fields: Fields) -> Trigger:
        wait_ms = self._rule.time_to_trigger_ms * self._factor[:, None]
        return super().trigger(xp, fields)._replace(time_to_trigger_ms=wait_ms)
