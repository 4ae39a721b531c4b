"""What the rules share that wait for the link to fail, and then look a site up by location."""

from types import ModuleType
from typing import ClassVar

import numpy as np

from mmrl.methods.rules.baseline import Baseline
from mmrl.problem.built_in import BuiltInProblem
from mmrl.simulation.state import Array


class SiteTable(Baseline):
    """Trains fully on the site for this location if the SNR is below the threshold, or stays."""

    runs_on = ("ue",)
    knows = "street"
    reads: ClassVar[tuple[str, ...]] = ("link.threshold_db",)

    def __init__(
        self, problem: BuiltInProblem, sites: np.ndarray, if_serving: np.ndarray | None = None
    ) -> None:
        """Both tables [positions] count sites from 1. The second is for when the first serves."""
        super().__init__(problem)
        self._first, self._second = sites, sites if if_serving is None else if_serving
        link = problem.settings.link
        self._low_db = link.threshold_db if link.decide_every_slot else np.inf

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        fields = self._fields(states)
        first, second = (xp.asarray(one)[fields.location] for one in (self._first, self._second))
        site = xp.where(first == fields.serving_site, second, first)
        return xp.where(fields.snr_db < self._low_db, site, self._sites + 1), memory
