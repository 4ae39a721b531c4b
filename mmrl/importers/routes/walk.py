"""A seeded walk along a map's streets, or over its open ground."""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from mmrl.importers.maps.area import Area
from mmrl.importers.maps.blocks import HEADROOM_M
from mmrl.importers.routes.track import cut, length_m, simplified
from mmrl.runtime.errors import UserError

_STARTS = 12
_NODE_M = 3.0  # between the nodes of a graph
_BESIDE_M = 25  # a wall this near can hold a site
_WALL_M = 60  # a walk stays this near to one
_APART_M = 10  # from where the walk has been
_SHORTEST_M = 10


def find_walk(area: Area, wanted_m: float, site_height_m: float, seed: int) -> np.ndarray:
    """Corners [n, 2]. The walk never comes back to a spot, so a small map gives a short one."""
    rng = np.random.default_rng(seed)
    tall = [one.footprint for one in area.blocks if one.bottom_m < site_height_m < one.top_m]
    tall = tall or [one.footprint for one in area.blocks]
    walls, centre = shapely.STRtree(tall), dense_spot(tall, rng)
    window = shapely.Point(centre).buffer(max(wanted_m, 300), cap_style="square") & area.extent

    def near_wall(points: np.ndarray, reach_m: float) -> np.ndarray:
        found = walls.query(shapely.points(points), "dwithin", reach_m)[0]
        return np.isin(np.arange(len(points)), found)

    def objective(walk: np.ndarray) -> tuple[float, float]:
        along = shapely.get_coordinates(shapely.LineString(walk).segmentize(5))
        return round(min(length_m(walk), wanted_m) / 10), round(
            near_wall(along, _BESIDE_M).mean(), 1
        )

    walks: list[np.ndarray] = []
    for on_streets in (True, False):
        # Off the streets, nothing says that the space under a roof is open.
        solid = area.footprints(window, HEADROOM_M if on_streets else np.inf)
        blocked = solid.buffer(0.6 if on_streets else 1.2)
        shapely.prepare(blocked)
        edges = _street_edges(area, window) if on_streets else _grid_edges(window, walls, blocked)
        edges = edges[near_wall(edges[:, 0], _WALL_M)] if on_streets else edges
        edges = edges[~shapely.intersects(blocked, shapely.linestrings(edges))]
        for walk in _walks(edges, wanted_m * (1.02 if on_streets else 1.3), rng):
            walk = simplified(walk) if on_streets else _straightened(walk, blocked)
            walks.append(cut(walk, wanted_m + 0.5))
        if max(map(length_m, walks), default=0) >= min(100, wanted_m):
            break
    if max(map(length_m, walks), default=0) < min(_SHORTEST_M, wanted_m):
        raise UserError("The map has no room for a walk beside its buildings. Give a --route.")
    return max(walks, key=objective)


def dense_spot(footprints: list[shapely.Polygon], rng: np.random.Generator) -> np.ndarray:
    """Return the centre of a building in a dense part of the map."""
    centres = shapely.get_coordinates(shapely.centroid(footprints))
    crowding = KDTree(centres).query_ball_point(centres, 100, return_length=True)
    return rng.choice(centres[crowding >= np.median(crowding)])


def _street_edges(area: Area, window: shapely.Polygon) -> np.ndarray:
    """[edges, 2 ends, 2]"""
    streets = np.array(area.streets, object)
    lines = shapely.segmentize(streets[shapely.intersects(window, streets)], _NODE_M)
    points, line = shapely.get_coordinates(lines, return_index=True)
    edges = np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]
    return edges[shapely.contains_xy(window, *edges.T).all(axis=0)]


def _grid_edges(
    window: shapely.Polygon, walls: shapely.STRtree, blocked: shapely.Geometry
) -> np.ndarray:
    west, south, east, north = window.bounds
    step_m = max(_NODE_M, (east - west) / 500)
    x, y = np.meshgrid(
        np.arange(west + 1, east - 1, step_m), np.arange(south + 1, north - 1, step_m)
    )
    near = shapely.union_all(
        shapely.buffer(walls.geometries[walls.query(window)], _BESIDE_M, quad_segs=2)
    )
    usable = shapely.contains_xy(near, x, y) & ~shapely.contains_xy(blocked, x, y)
    points = np.column_stack([x[usable], y[usable]])
    return points[KDTree(points).query_pairs(1.5 * step_m, output_type="ndarray")]


def _walks(edges: np.ndarray, wanted_m: float, rng: np.random.Generator) -> list[np.ndarray]:
    if not len(edges):
        return []
    nodes, index = np.unique(edges.reshape(-1, 2).round(3), axis=0, return_inverse=True)
    pairs = np.unique(np.sort(index.reshape(-1, 2)), axis=0)
    lengths = np.linalg.norm(nodes[pairs[:, 0]] - nodes[pairs[:, 1]], axis=1)

    def graph(usable: np.ndarray) -> csr_array:
        kept = usable[pairs].all(axis=1)
        return csr_array((lengths[kept], tuple(pairs[kept].T)), shape=(len(nodes),) * 2)

    def walk_from(start: int) -> np.ndarray:
        """Shortest paths, each to as far as one can get from the end of the last."""
        path, usable = [start], np.ones(len(nodes), bool)
        while (left_m := wanted_m - length_m(nodes[path])) > 0:
            away_m, before = dijkstra(graph(usable), False, path[-1], return_predecessors=True)
            away_m[np.isinf(away_m)] = 0
            if away_m.max() < min(left_m, 2 * _APART_M) and (len(path) > 1 or not away_m.any()):
                break
            enough = np.flatnonzero(away_m >= left_m)
            leg = [rng.choice(enough) if len(enough) else away_m.argmax()]
            while before[leg[-1]] != path[-1]:
                leg.append(before[leg[-1]])
            path += leg[::-1]
            trodden = KDTree(nodes[path]).query(nodes)[0] < _APART_M
            usable = ~trodden | (np.linalg.norm(nodes - nodes[path[-1]], axis=1) < 1.5 * _APART_M)
            usable[path[:-1]] = False
        return nodes[path]

    network = connected_components(graph(np.ones(len(nodes), bool)), directed=False)[1]
    odds = np.bincount(network)[network].astype(float)  # fragments are seldom worth a try
    walks = map(walk_from, rng.choice(len(nodes), _STARTS, p=odds / odds.sum()))
    return [walk for walk in walks if len(walk) > 1]


def _straightened(points: np.ndarray, blocked: shapely.Geometry) -> np.ndarray:
    """Replaces the grid's zigzags with straight stretches of up to 15 steps."""
    kept = [0]
    while (here := kept[-1]) < len(points) - 1:
        ahead = range(min(here + 15, len(points) - 1), here + 1, -1)
        clear = (i for i in ahead if not blocked.intersects(shapely.LineString(points[[here, i]])))
        kept.append(next(clear, here + 1))
    return simplified(points[kept])
