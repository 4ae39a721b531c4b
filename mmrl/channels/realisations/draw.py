"""Drawing one realisation: its obstacles, their loss on each path, and each path's phase."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from mmrl.channels.place.ground import CELL_M, Street
from mmrl.channels.place.origin import coordinate_type
from mmrl.channels.realisations.knife_edge import Segments, path_loss_db
from mmrl.channels.realisations.traffic import Traffic
from mmrl.settings.schema import Settings

SPLITS = ("train", "validation", "test")
LOSS_STEP_DB = 0.25  # one byte: the most is 63.75 dB
PHASE_STEPS = 64
_OFF_THE_LINE = 10  # wavelengths: the standard deviation of a user's shift, on each axis
OBSTACLE_COLUMNS = ("x", "y", "z", "height_m", "width_m", "loss_db", "speed_m_s")


def phase_steps(turns: np.ndarray) -> np.ndarray:
    return (np.rint(turns * PHASE_STEPS).astype(int) % PHASE_STEPS).astype(np.uint8)


class Realisation(NamedTuple):
    obstacles: np.ndarray  # [n, OBSTACLE_COLUMNS] in the first slot; no speed if they stand still
    loss: np.ndarray  # [paths], in steps of LOSS_STEP_DB
    phase: np.ndarray  # [paths], in turns / PHASE_STEPS


class Realiser:
    """Draws the realisations of one traced scene. Each depends on its seed, split and index."""

    def __init__(
        self,
        settings: Settings,
        route: np.ndarray,
        street: Street,
        segments: Segments,
        images: np.ndarray,
    ) -> None:
        """`segments` and `images` are those of the traced paths."""
        self._settings, self._segments = settings, segments
        self._arrivals = images / np.linalg.norm(images, axis=1, keepdims=True).clip(1e-9)
        self._float = coordinate_type(route)
        within = street.distance_m <= settings.obstacles.street_m
        self._area_m2 = within.sum() * CELL_M**2
        self._traffic = Traffic(settings, route, street) if settings.obstacles.speed_m_s else None
        if self._traffic:
            cells, clear_m = self._traffic.points, self._traffic.distance_m
        else:
            cells, clear_m = street.centres[within], street.distance_m[within] - CELL_M / np.sqrt(2)
        # Anywhere in these cells, a screen of that width clears the route however it is turned.
        self._cells = [cells[clear_m > shape.width_m / 2] for shape in settings.obstacles.shapes]

    def draw(self, split: str, index: int) -> Realisation:
        entropy = [self._settings.realisations.seed, SPLITS.index(split), index]
        places, fading = np.random.default_rng(entropy).spawn(2)
        obstacles = self._obstacles(places)
        wavelength_m = speed_of_light / (self._settings.scene.frequency_ghz * 1e9)
        moving = self._traffic.places if self._traffic else None
        loss_db = path_loss_db(self._segments, obstacles, wavelength_m, moving)
        loss = np.rint(loss_db / LOSS_STEP_DB).clip(0, 255).astype(np.uint8)
        return Realisation(obstacles, loss, self._phases(fading, len(loss)))

    def _phases(self, rng: np.random.Generator, paths: int) -> np.ndarray:
        """Where fading follows the motion, a realisation shifts the whole walk by a few
        wavelengths. That gives it fades of its own, and keeps each path's phase continuous."""
        if self._settings.realisations.fading == "independent":
            return rng.integers(PHASE_STEPS, size=paths, dtype="u1")
        return phase_steps(self._arrivals @ rng.normal(0, _OFF_THE_LINE, 3))

    def _obstacles(self, rng: np.random.Generator) -> np.ndarray:
        settings = self._settings.obstacles
        mean_count = settings.density_per_m2 * self._area_m2 / len(settings.shapes)
        groups = []
        for shape, cells in zip(settings.shapes, self._cells, strict=True):
            count = rng.poisson(mean_count) if len(cells) else 0  # it may fit nowhere
            places = cells[rng.integers(max(len(cells), 1), size=count)]
            if not self._traffic:
                places[:, :2] += rng.uniform(-CELL_M / 2, CELL_M / 2, (count, 2))
            sizes = np.tile([shape.height_m, shape.width_m], (count, 1))
            groups.append(np.column_stack([places, sizes, rng.uniform(*settings.loss_db, count)]))
        obstacles = np.concatenate(groups)
        if self._traffic:
            speeds = rng.uniform(-settings.speed_m_s, settings.speed_m_s, len(obstacles))
            obstacles = np.column_stack([obstacles, speeds])
        return obstacles.astype(self._float)
