"""What placing needs to know of a scene, and the open ground along a route."""

from typing import NamedTuple, Protocol

import numpy as np
import shapely

CELL_M = 0.5
STREET_LIMIT_M = 30  # the most that obstacles.street_m may be


class Geometry(Protocol):
    def ground_height(self, xy: np.ndarray) -> np.ndarray:
        """Height [n] of the ground at points [n, 2]; NaN off the map."""

    def cast(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Distance [n] to the first surface along unit directions [n, 3] (infinite if there is
        none), and that surface's normal [n, 3], turned towards the origin."""


class Street(NamedTuple):
    """Square cells of open ground, CELL_M wide."""

    centres: np.ndarray  # [cells, 3]
    distance_m: np.ndarray  # [cells], from the route


def under_roof(geometry: Geometry, points: np.ndarray) -> np.ndarray:
    distance, _ = geometry.cast(points, np.tile([0.0, 0.0, 1.0], (len(points), 1)))
    return np.isfinite(distance)


def in_sight(geometry: Geometry, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(ends - starts, axis=1)
    distance, _ = geometry.cast(starts, (ends - starts) / np.maximum(length, 1e-9)[:, None])
    return distance >= length


def find_street(geometry: Geometry, route: np.ndarray) -> Street:
    xy = cells_along(route)
    centres = np.column_stack([xy, geometry.ground_height(xy)])
    centres = centres[np.isfinite(centres[:, 2])]
    return street_of(centres[~under_roof(geometry, centres + np.array([0, 0, 0.5]))], route)


def street_of(centres: np.ndarray, route: np.ndarray) -> Street:
    return Street(centres, shapely.distance(_line(route), shapely.points(centres[:, :2])))


def _line(route: np.ndarray) -> shapely.Geometry:
    return shapely.LineString(route[:, :2]).simplify(1e-3)


def cells_along(route: np.ndarray) -> np.ndarray:
    """The x and y [cells, 2] of every cell within STREET_LIMIT_M of the route."""
    strip = _line(route).buffer(STREET_LIMIT_M)
    low_x, low_y, high_x, high_y = np.round(strip.bounds)
    ys = np.arange(low_y, high_y, CELL_M) + CELL_M / 2
    shapely.prepare(strip)
    return np.concatenate(
        [
            np.column_stack([np.full_like(ys, x), ys])[shapely.contains_xy(strip, x, ys)]
            for x in np.arange(low_x, high_x, CELL_M) + CELL_M / 2
        ]
    )
