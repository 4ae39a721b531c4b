"""What placing needs to know of a scene, and the open ground along a route."""

from typing import NamedTuple, Protocol

import numpy as np
import shapely
from scipy.spatial import KDTree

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


def find_street(geometry: Geometry, route: np.ndarray, is_area: bool = False) -> Street:
    """`route` has the traced positions. Those of an area do not follow one line."""
    xy = _cells_near(shapely.multipoints(route[:, :2]), 2) if is_area else cells_along(route)
    centres = np.column_stack([xy, geometry.ground_height(xy)])
    centres = centres[np.isfinite(centres[:, 2])]
    centres = centres[~under_roof(geometry, centres + np.array([0, 0, 0.5]))]
    if is_area:
        return Street(centres, KDTree(route[:, :2]).query(centres[:, :2])[0])
    return street_of(centres, route)


def street_of(centres: np.ndarray, route: np.ndarray) -> Street:
    return Street(centres, shapely.distance(_line(route), shapely.points(centres[:, :2])))


def _line(route: np.ndarray) -> shapely.Geometry:
    return shapely.LineString(route[:, :2]).simplify(1e-3)


def cells_along(route: np.ndarray) -> np.ndarray:
    """The x and y [cells, 2] of every cell within STREET_LIMIT_M of the route."""
    return _cells_near(_line(route), 16)


def _cells_near(shape: shapely.Geometry, quad_segs: int) -> np.ndarray:
    parts = shapely.buffer(shapely.get_parts(shape), STREET_LIMIT_M, quad_segs=quad_segs)
    strip = shapely.union_all(parts)
    low_x, low_y, high_x, high_y = np.round(strip.bounds)
    ys = np.arange(low_y, high_y, CELL_M) + CELL_M / 2
    shapely.prepare(strip)
    return np.concatenate(
        [
            np.column_stack([np.full_like(ys, x), ys])[shapely.contains_xy(strip, x, ys)]
            for x in np.arange(low_x, high_x, CELL_M) + CELL_M / 2
        ]
    )
