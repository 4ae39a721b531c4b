"""`radio-map-ahead`."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.rules.by_location.site_table import SiteTable
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import MethodSettings, Real
from mmrl.simulation.radio_map import best_sites


class RadioMapAheadSettings(MethodSettings):
    discount: Real = Field(0.9, ge=0, le=1)
    """Each slot further ahead counts this much less in a site's sum. 0 gives `radio-map`."""


class RadioMapAhead(SiteTable):
    """It trains on the site with the best discounted sum of mean rewards over the slots ahead."""

    name, own = "radio-map-ahead", RadioMapAheadSettings
    reads = (*SiteTable.reads, "realisations.train")
    ranges: ClassVar = {"discount": [0, 0.3, 0.5, 0.7, 0.8, 0.85, 0.9, 0.92, 0.93, 0.94, 0.96]}

    def __init__(self, problem: BuiltInProblem) -> None:
        discount = self.own_settings(problem.settings).discount
        ahead = np.array([problem.summed_ahead(part, discount) for part in problem.radio_map()])
        super().__init__(problem, best_sites(ahead, problem.nearest_sites))
