"""A route among receivers that were traced on a grid or along a line."""

from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from mmrl.channels.place.route import points_at, slot_distances
from mmrl.importers.routes.track import cut, length_m, simplified
from mmrl.runtime.errors import UserError
from mmrl.settings.sections.place import Route

_LEAST_REACH_M = 1
_SAMPLED = 1000


class Receivers:
    """Of several above one spot, only the one nearest to `height_m` counts."""

    def __init__(self, points: np.ndarray, height_m: float, source: Path) -> None:
        self._source, self._xy = source, points[:, :2]
        order = np.argsort(np.abs(points[:, 2] - height_m), kind="stable")
        spots = points[order, 0] + 1j * points[order, 1]
        self._kept = np.sort(order[np.unique(spots, return_index=True)[1]])
        if len(self._kept) < 2:
            raise UserError(f"{source} has receivers at only one spot, so there is no route.")
        self._tree = KDTree(self._xy[self._kept])

    def spacing_m(self, among: np.ndarray) -> float:
        """The usual distance from one of these receivers to its nearest neighbour."""
        some = self._xy[among[:: -(-len(among) // _SAMPLED)]]
        return float(np.median(self._tree.query(some, 2)[0][:, 1]))

    def longest_row(self, reached: np.ndarray, most_m: float) -> np.ndarray:
        """The corners of the longest run of receivers that follow one another and have a path."""
        xy, reached = self._xy[self._kept], reached[self._kept]
        steps_m = np.hypot(*np.diff(xy, axis=0).T)
        joined = reached[1:] & reached[:-1] & (steps_m <= 1.5 * self.spacing_m(self._kept))
        runs = np.flatnonzero(np.diff(np.r_[False, joined, False])).reshape(-1, 2)
        if not len(runs):
            raise UserError(
                f"No two receivers in a row of {self._source} have paths. Give a --route."
            )
        lengths = runs[:, 1] - runs[:, 0]
        longest = runs[lengths == lengths.max()]
        start, end = longest[len(longest) // 2]
        row = xy[start : end + 1]
        return simplified(cut(row, most_m) if length_m(row) > most_m else row)

    def along(self, route: Route) -> np.ndarray:
        """The indices of those that are nearest to some point of the route, ascending. Refuses a
        route that is farther from all of them than they are from one another."""
        slots_m, whole_m = slot_distances(route), length_m(np.array(route.waypoints))
        spacing_m = self.spacing_m(self._kept[self._tree.query(points_at(route, slots_m))[1]])
        step_m = max(spacing_m / 8, whole_m / 10**6)
        along_m = np.union1d(slots_m, np.r_[np.arange(0, whole_m, step_m), whole_m])
        away_m, nearest = self._tree.query(xy := points_at(route, along_m))
        if (off := away_m > max(spacing_m, _LEAST_REACH_M) + 0.01).any():
            (x, y), (west, south), (east, north) = xy[off][0], self._tree.mins, self._tree.maxes
            raise UserError(
                f"The route leaves the receivers of {self._source} at ({x:.1f}, {y:.1f}), "
                f"{along_m[off][0]:.0f} m from its start. They are {spacing_m:.2g} m apart, "
                f"between ({west:.0f}, {south:.0f}) and ({east:.0f}, {north:.0f}). Keep the route "
                "among them, or stop short with --length."
            )
        return np.unique(self._kept[nearest])

    def around(self) -> shapely.Polygon:
        """Far enough round them that `along` is what refuses a route."""
        return shapely.box(*self._tree.mins, *self._tree.maxes).envelope.buffer(10_000)
