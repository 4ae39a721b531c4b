"""The streets of a district: those of the map, or else the gaps between its buildings."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import Voronoi

from mmrl.importers.maps.area import Area
from mmrl.importers.maps.blocks import HEADROOM_M
from mmrl.importers.routes.walk import dense_spot
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.settings.sections.place import NARROWEST_M

DISTRICT_M = 2000  # of streets, unless the user asks for another length
_WIDEST_M = 40  # a wider gap is open ground
_WALL_STEP_M, _STRAIGHT_M = 2, 0.5
_SPUR_M = 15  # a shorter dead end is a recess in a wall
_SHORTEST_M = 50


def find_streets(area: Area, wanted_m: float, seed: int) -> list[dict[str, Any]]:
    """Return connected streets around a dense part of the map, as `route.streets` takes them."""
    centre = dense_spot([block.footprint for block in area.blocks], np.random.default_rng(seed))
    window = shapely.Point(centre).buffer(150 + 5 * wanted_m**0.5, cap_style="square") & area.extent
    # Off the map's own streets, nothing says that the space under a roof is open.
    solid = area.footprints(window.buffer(_WIDEST_M), HEADROOM_M if area.streets else np.inf)
    walls = shapely.STRtree(shapely.get_parts(solid))
    edges = _of_the_map(area, window) if area.streets else _between_walls(solid, window)
    lines = _merged(edges[_room_m(walls, edges) >= NARROWEST_M / 2 + _STRAIGHT_M + 0.05])
    for _ in range(2):
        lines = _merged(lines[~_is_spur(lines)])
    lines = _around(lines, centre, wanted_m) if len(lines) else lines
    if (found_m := shapely.length(lines).sum()) < min(_SHORTEST_M, wanted_m):
        raise UserError(
            "The map has no streets to roam: no roads, and no gaps of "
            f"{NARROWEST_M + 2 * _STRAIGHT_M:g} to {_WIDEST_M} m between its buildings that lead "
            "anywhere. Use a larger map, or give your own tracks with --tracks FILE."
        )
    if found_m < 0.9 * wanted_m:
        say(f"Note: only {found_m:,.0f} m of streets connect here. Another --seed may find more.")
    lines = shapely.simplify(lines, _STRAIGHT_M)
    widths_m = np.floor(20 * _room_m(walls, lines).clip(max=_WIDEST_M / 2)) / 10
    return [
        {"width_m": width_m, "corners": (shapely.get_coordinates(line) + 0).tolist()}
        for line, width_m in zip(lines, widths_m.tolist(), strict=True)
    ]


def _of_the_map(area: Area, window: shapely.Polygon) -> np.ndarray:
    streets = np.array(area.streets, object)
    near = shapely.segmentize(streets[shapely.intersects(window, streets)], 10)
    points, line = shapely.get_coordinates(near, return_index=True)
    return _within(np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]], window)


def _between_walls(solid: shapely.Geometry, window: shapely.Polygon) -> np.ndarray:
    """Return the edges that are equally far from two walls."""
    outline = shapely.segmentize(solid.simplify(0.2).boundary, _WALL_STEP_M)
    points = np.unique(shapely.get_coordinates(outline).round(3), axis=0)
    if len(points) < 5:
        return np.empty(0, object)
    cells = Voronoi(points, qhull_options="Qbb Qc Qz")
    ridges = np.array(cells.ridge_vertices)
    ends, sides = cells.vertices[ridges], points[cells.ridge_points]
    is_across = np.linalg.norm(sides[:, 0] - sides[:, 1], axis=1) > NARROWEST_M
    is_narrow = np.linalg.norm(ends - sides[:, :1], axis=2).max(axis=1) <= _WIDEST_M / 2
    return _within(ends[(ridges >= 0).all(axis=1) & is_across & is_narrow], window)


def _within(edges: np.ndarray, window: shapely.Polygon) -> np.ndarray:
    """Return those of the edges [n, 2 ends, 2] that lie in the window, each once."""
    edges = edges.round(1)[shapely.contains_xy(window, *edges.T).all(axis=0)]
    lines = shapely.normalize(shapely.linestrings(edges[(edges[:, 0] != edges[:, 1]).any(axis=1)]))
    return np.array(list(dict.fromkeys(lines)), object)


def _room_m(walls: shapely.STRtree, lines: np.ndarray) -> np.ndarray:
    room_m = np.full(len(lines), np.inf)
    (line, _), distance_m = walls.query_nearest(lines, return_distance=True, all_matches=False)
    room_m[line] = distance_m
    return room_m


def _merged(lines: np.ndarray) -> np.ndarray:
    """Return lines that each run from one junction or dead end to the next."""
    return shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(lines))))


def _junctions(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the places where lines end, and the two of each line."""
    ends = [shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1)]
    places, index = np.unique(np.concatenate(ends), axis=0, return_inverse=True)
    return places, index.reshape(2, -1).T


def _is_spur(lines: np.ndarray) -> np.ndarray:
    places, ends = _junctions(lines)
    is_dead_end = (np.bincount(ends.ravel(), minlength=len(places))[ends] == 1).any(axis=1)
    return (is_dead_end | (ends[:, 0] == ends[:, 1])) & (shapely.length(lines) < _SPUR_M)


def _around(lines: np.ndarray, centre: np.ndarray, wanted_m: float) -> np.ndarray:
    """Return the lines of the longest network that are reached first from near the centre."""
    (places, ends), lengths_m = _junctions(lines), shapely.length(lines)
    graph = csr_array((lengths_m, tuple(ends.T)), shape=(len(places),) * 2)
    network = connected_components(graph, directed=False)[1]
    own = np.flatnonzero(network == np.bincount(network[ends[:, 0]], lengths_m).argmax())
    away_m = dijkstra(graph, False, own[np.linalg.norm(places[own] - centre, axis=1).argmin()])
    order = np.argsort(reached_m := away_m[ends].min(axis=1) + lengths_m, kind="stable")
    before_m = lengths_m[order].cumsum() - lengths_m[order]
    return lines[order[(before_m < wanted_m) & np.isfinite(reached_m[order])]]
