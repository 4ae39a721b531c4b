"""Obstacles that move along the street.

A lane is a line at a fixed distance from the route: up one side, round the end and down the other.
An obstacle keeps to its lane, and turns round where that meets a wall. So it never jumps or comes
nearer the user, and the obstacles stay as evenly spread as they began.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

from mmrl.channels.place.ground import CELL_M, Street
from mmrl.settings.schema import Settings


class Traffic:
    """`points` [n, 3] lie CELL_M apart along each lane, and so do the lanes."""

    def __init__(self, settings: Settings, route: np.ndarray, street: Street) -> None:
        self._interval_s = settings.route.interval_s
        line, cells = shapely.LineString(route[:, :2]).simplify(1e-3), KDTree(street.centres[:, :2])
        stretches, distances, loops = [], [], []
        for distance_m in np.arange(CELL_M / 2, settings.obstacles.street_m, CELL_M):
            for ring in shapely.get_rings(shapely.get_parts(line.buffer(distance_m))):
                along = np.linspace(0, ring.length, round(ring.length / CELL_M), endpoint=False)
                xy = shapely.get_coordinates(shapely.line_interpolate_point(ring, along))
                gap_m, cell = cells.query(xy, p=np.inf)
                is_open = gap_m < CELL_M / 2 + 1e-6
                for stretch in _runs(is_open):
                    stretches.append(
                        np.column_stack([xy[stretch], street.centres[cell[stretch], 2]])
                    )
                    distances.append(distance_m)
                    loops.append(is_open.all())
        counts = np.array([len(stretch) for stretch in stretches], int)
        self.points = np.concatenate([np.empty((0, 3)), *stretches])
        self.distance_m, self._loops, self._count, self._first = (
            np.repeat(one, counts) for one in (distances, loops, counts, counts.cumsum() - counts)
        )
        self._nearest = KDTree(self.points[:, :2])

    def places(self, obstacles: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Where obstacles [n, OBSTACLE_COLUMNS] are in those slots, [slots, n, 3]."""
        start = self._nearest.query(obstacles[:, :2])[1]
        first, count = self._first[start], self._count[start]
        steps = start - first + np.outer(slots * self._interval_s, obstacles[:, 6] / CELL_M)
        there_and_back = count - 1 - np.abs(steps % np.maximum(2 * count - 2, 1e-9) - (count - 1))
        steps = np.where(self._loops[start], steps % count, there_and_back)
        behind, share = np.floor(steps).astype(int), steps[..., None] % 1
        ends = [self.points[first + (behind + i) % count] for i in (0, 1)]
        return ends[0] + share * (ends[1] - ends[0])


def _runs(is_open: np.ndarray) -> list[np.ndarray]:
    """The indices of each unbroken stretch of a ring."""
    if not is_open.any():
        return []
    order = np.roll(np.arange(len(is_open)), -is_open.argmin())  # from a wall, if there is one
    pieces = np.split(order, np.flatnonzero(np.diff(is_open[order])) + 1)
    return [piece for piece in pieces if is_open[piece[0]]]
