"""What the rules share that wait for the link to fail, and then look a site up by location."""

from types import ModuleType

import numpy as np

from mmrl.environment.problem import Problem
from mmrl.environment.state import SERVING_SITE, SNR_DB, Array, here
from mmrl.policies.interface import Rule


class SiteTable(Rule):
    """Trains fully on the site for this location if the SNR is below the threshold, or stays."""

    def __init__(
        self, problem: Problem, sites: np.ndarray, instead_of_serving: np.ndarray | None = None
    ) -> None:
        """Both tables [positions] count sites from 1. The second is for when the first serves."""
        self._sites, self._stay = sites, problem.sites + 1
        self._others = sites if instead_of_serving is None else instead_of_serving
        link = problem.simulator.settings.link
        self._low_db = link.threshold_db if link.decide_every_slot else np.inf

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        site = here(xp, self._sites, states)
        site = xp.where(site == states[:, SERVING_SITE], here(xp, self._others, states), site)
        return xp.where(states[:, SNR_DB] < self._low_db, site, self._stay), memory
