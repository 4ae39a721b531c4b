"""`a3-map`."""

from types import ModuleType

import numpy as np

from mmrl.environment.problem import Problem
from mmrl.environment.radio_map import summed_ahead
from mmrl.environment.state import Array, here
from mmrl.policies.rules.a3 import A3

_DB_PER_BIT = 10 * np.log10(2)


class A3Map(A3):
    """`a3` with an offset for each site and location, from the site's mean rate ahead."""

    section, suits_crowd = "a3_map", False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        rule, rates = problem.simulator.settings.a3_map, problem.mean_rates()
        weights = summed_ahead(np.ones_like(rates), rule.discount)
        ahead = summed_ahead(rates, rule.discount) / weights
        self._offsets_db = (rule.weight * _DB_PER_BIT * ahead).astype(np.float32)

    def offsets_db(self, xp: ModuleType, states: Array) -> Array:
        return here(xp, self._offsets_db, states)
