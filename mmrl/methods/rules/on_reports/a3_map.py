"""`a3-map`."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.modes import fits
from mmrl.settings.sections.base import Real
from mmrl.simulation.radio_map import summed_ahead
from mmrl.simulation.state import Array, Fields

_DB_PER_BIT = 10 * np.log10(2)


class A3MapSettings(A3Settings):
    weight: Real = Field(0.5, ge=0, le=100)
    """A site's offset is this times its mean of 10·log₁₀(1 + SNR) over the slots ahead."""
    discount: Real = Field(0.9, ge=0, le=1)
    """Each slot further ahead counts this much less in that mean."""


class A3Map(A3):
    """It is `a3` with an offset for each site and location, from the site's mean rate ahead."""

    name, own, needs = "a3-map", A3MapSettings, ("reports",)
    runs_on, knows = ("ue",), "street"
    reads = (*A3.reads, "realisations.train")
    ranges: ClassVar = {
        **A3.ranges,
        "weight": "quniform(0,2,0.1)",
        "discount": [0.5, 0.8, 0.9, 0.95, 0.98],
    }

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        rule, rates = self._rule, problem.mean_capacities()
        weights = problem.summed_ahead(np.ones_like(rates), rule.discount)
        ahead = problem.summed_ahead(rates, rule.discount) / weights
        if not (problem.settings.route.is_area or fits(problem.settings, "one_route")):  # both ways
            ahead = (ahead + (summed_ahead(rates[::-1], rule.discount) / weights)[::-1]) / 2
        self._offsets_db = (rule.weight * _DB_PER_BIT * ahead).astype(np.float32)

    def offsets_db(self, xp: ModuleType, fields: Fields) -> Array:
        return xp.asarray(self._offsets_db)[fields.location]
