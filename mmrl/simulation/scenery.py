"""What there is to see of a walk: buildings, obstacles and beams."""

from functools import cached_property

import numpy as np

from mmrl.channels.dataset.buildings import building_rings
from mmrl.channels.dataset.read import Dataset, read_street
from mmrl.channels.realisations.traffic import Traffic
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.beams import grid_deg
from mmrl.simulation.sectors import cells_of


class Scenery:
    """It reads nothing until it is asked."""

    def __init__(self, settings: Settings, dataset: Dataset, split: str) -> None:
        self.settings, self._dataset, self._split = settings, dataset, split
        self._read: dict[int, np.ndarray] = {}

    @cached_property
    def buildings(self) -> list[list[np.ndarray]]:
        return building_rings(self._dataset.folder, self.settings.scene)

    @cached_property
    def _traffic(self) -> Traffic:
        return Traffic(
            self.settings, self._dataset.trace().route, read_street(self._dataset.folder)
        )

    def obstacles(self, realisation: int, slot: int) -> np.ndarray:
        """Rows of x, y and width."""
        if realisation not in self._read:
            self._read = {realisation: self._dataset.obstacles(self._split, realisation)}
        places = obstacles = self._read[realisation]
        if self.settings.obstacles.speed_m_s:
            places = self._traffic.places(obstacles, np.array([slot]))[0]
        return np.column_stack([places[:, :2], obstacles[:, 4]]).astype(float)

    def beam_deg(self, sites: np.ndarray, beams: np.ndarray) -> np.ndarray:
        """Where beams of sites (from 0) point, anticlockwise from the x axis."""
        codebook = self.settings.codebook
        azimuths = grid_deg(codebook.azimuth_deg, codebook.step_deg)
        _, cells = cells_of(self.settings.sites, self._dataset.trace().sites)
        return cells.facing_deg[sites] + azimuths[beams % len(azimuths)]
