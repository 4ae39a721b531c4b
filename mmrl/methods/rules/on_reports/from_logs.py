"""`from-logs`."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.methods.rules.on_reports.places import SPEEDS, believed, evidence, in_bins, learn_places
from mmrl.problem.built_in import BuiltInProblem
from mmrl.problem.logs import report_spacing_s, too_few_walks
from mmrl.settings.schema import Settings
from mmrl.settings.sections.base import Integer, Real
from mmrl.simulation.radio_map import summed_ahead
from mmrl.simulation.state import Array, Fields

_TEMPER = 0.3  # what a report counts for: successive ones share their obstacles


class FromLogsSettings(A3Settings):
    walks: Integer = Field(20, ge=1, le=10_000)
    """How many [logged walks](logs.md#learning-a-street-from-its-logs) it learns from. A rule of
    your own that takes `logs` gets as many."""
    folder: str | None = Field(None, min_length=1)
    """A folder that `mmrl record` wrote. `null` takes the first walks of the training set."""
    places: Integer = Field(3000, ge=10, le=100_000)
    """The most places that it tells apart, of which each logged report may be one. Its time grows
    with them."""
    weight: Real = Field(2, ge=0, le=100)
    """A site's offset is this times its mean of 10·log₁₀(1 + SINR) over the places ahead."""
    ahead_ms: Real = Field(400, gt=0, le=1e6)
    """The time constant of that mean."""
    gain_db: Real = Field(6, ge=-40, le=40)
    """It is added to the logged SINRs first, since data goes on a narrower beam than was logged."""


class FromLogs(A3):
    """It is `a3-map` without the location and the map. It learns the street's places from logs, and
    recognises them by the levels that it hears.

    Its memory is that of `a3`, and then the chance of each speed and place.
    """

    name, own, needs = "from-logs", FromLogsSettings, ("no_phone", "reports")
    runs_on, knows, procedures, step_by = ("ue",), "logs", (), "slot"
    sees_averages = True  # and so the measurements, under any procedure
    reads = (*A3.reads, "realisations.train")
    ranges: ClassVar = {
        **A3.ranges,
        "weight": "quniform(0,4,0.25)",
        "ahead_ms": [100, 200, 400, 800],
    }

    @classmethod
    def refusal(cls, settings: Settings) -> str | None:
        lack = too_few_walks(settings)
        return super().refusal(settings) or (lack and f"has too few logs: {lack}")

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        rule, logs = self._rule, problem.logs()
        rates_db = [10 * np.log10(1 + 10 ** ((one.sinrs_db + rule.gain_db) / 10)) for one in logs]
        places = learn_places([walk.levels_db for walk in logs], rates_db, rule.places)
        reports = rule.ahead_ms / 1000 / report_spacing_s(problem.settings)
        ahead_db = [
            summed_ahead(places.values, kept) / summed_ahead(np.ones_like(places.values), kept)
            for kept in np.exp(-1 / (reports * SPEEDS))
        ]
        self._likelihoods, self._of_a3 = places.likelihoods, self.memory_size
        self._offsets_db = (rule.weight * np.concatenate(ahead_db)).astype(np.float32)
        self.memory_size += len(self._offsets_db)

    def is_valid_memory(self, memory: Array) -> Array:
        belief = memory[:, self._of_a3 :]
        is_chance = ((belief >= 0) & (belief <= 1)).all(1)
        return super().is_valid_memory(memory[:, : self._of_a3]) & is_chance

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        fields, belief = self._fields(states), memory[:, self._of_a3 :]
        is_new = fields.report_age_slots == 0
        if xp is not np or is_new.any():  # a traced model cannot skip it
            after = self.believed(xp, belief, fields.levels_db[:, 0])
            belief = xp.where(is_new[:, None], after, belief)
        self._now_db = self.offsets_at(xp, belief)  # `a3` asks for them within this call
        actions, of_a3 = super().act_batch(xp, states, memory[:, : self._of_a3])
        return actions, xp.concat([of_a3, belief], 1)

    def believed(self, xp: ModuleType, belief: Array, levels_db: Array) -> Array:
        """After one more report."""
        fits = evidence(xp, in_bins(xp, levels_db), xp.asarray(self._likelihoods), _TEMPER)
        belief = belief.reshape(-1, len(SPEEDS), self._likelihoods.shape[1])
        return believed(xp, belief, fits).reshape(-1, len(self._offsets_db))

    def offsets_at(self, xp: ModuleType, belief: Array) -> Array:
        return belief @ xp.asarray(self._offsets_db)

    def offsets_db(self, xp: ModuleType, fields: Fields) -> Array:
        return self._now_db
