"""`a3-map`."""

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.radio_map import mean_rates, summed_ahead
from mmrl.environment.simulator import Simulator
from mmrl.policies.rules.a3 import A3

_DB_PER_BIT = 10 * np.log10(2)


class A3Map(A3):
    """`a3` with an offset for each site and location, from the site's mean rate ahead."""

    section = "a3_map"

    def __init__(self, simulator: Simulator, dataset: Dataset) -> None:
        super().__init__(simulator, dataset)
        rule, rates = simulator.settings.a3_map, mean_rates(simulator.settings, dataset)
        weights = summed_ahead(np.ones_like(rates), rule.discount)
        ahead = summed_ahead(rates, rule.discount) / weights
        self.offsets_db = (rule.weight * _DB_PER_BIT * ahead).astype(np.float32)
