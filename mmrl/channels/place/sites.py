"""Sites: the user's own, or placed on walls so that they cover the route."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mmrl.channels.place.ground import Geometry, in_sight, under_roof
from mmrl.runtime.errors import UserError
from mmrl.settings.sections.place import Sites

STANDOFF_M = 0.3  # from the wall: a site just inside one gets no paths
_WALL_SEARCH_M = (30, 100)  # from the route; the second where the first finds no wall
_PROBES = 400
_CANDIDATES = 40  # for each site
_COVER_M = 150
_COVER_DEG = 80  # off the panel's facing
_APART_M = 3


class Panels(NamedTuple):
    positions: np.ndarray  # [sites, 3]
    facing_deg: np.ndarray  # [sites], anticlockwise from the x axis


def find_sites(
    geometry: Geometry, sites: Sites, route: np.ndarray, is_area: bool = False
) -> Panels:
    if sites.positions:
        return _given(geometry, sites)
    edges = np.linspace(0, len(route), sites.count + 1)
    stretches = [route[int(start) : int(np.ceil(end))] for start, end in itertools.pairwise(edges)]
    return _placed(geometry, sites, route, _quarters(route, sites.count) if is_area else stretches)


def _quarters(points: np.ndarray, count: int) -> list[np.ndarray]:
    """Cut an area across its longer side, again and again, into parts with equally many points."""
    if count == 1 or len(points) == 1:
        return [points] * count
    points = points[np.argsort(points[:, np.ptp(points[:, :2], axis=0).argmax()], kind="stable")]
    first, rest = np.split(points, [max(len(points) * (count // 2) // count, 1)])
    return _quarters(first, count // 2) + _quarters(rest, count - count // 2)


def in_view(geometry: Geometry, sites: Panels, route: np.ndarray, range_m: float) -> np.ndarray:
    """Which positions are in line of sight of the front of some panel."""
    seen, nearby = np.zeros(len(route), bool), KDTree(route)
    seen[np.concatenate(_covered(geometry, np.column_stack(sites), route, nearby, range_m, 90))] = (
        True
    )
    return seen


def _given(geometry: Geometry, sites: Sites) -> Panels:
    given = sites.positions or ()
    xy = np.array([(site.x, site.y) for site in given])
    heights = [site.height_m or sites.height_m for site in given]
    positions = np.column_stack([xy, geometry.ground_height(xy) + heights])
    for faulty, fault in (
        (np.isnan(positions[:, 2]), "off the map"),
        (under_roof(geometry, np.nan_to_num(positions)), "inside a building"),
    ):
        if faulty.any():
            x, y = xy[faulty.argmax()]
            raise UserError(
                f"sites.positions: site {faulty.argmax() + 1} at ({x:g}, {y:g}) is {fault}. "
                f"Move it into the open, about {STANDOFF_M} m off its wall."
            )
    return Panels(positions, np.array([site.facing_deg for site in given]))


def _placed(geometry: Geometry, sites: Sites, route: np.ndarray, parts: list[np.ndarray]) -> Panels:
    """Gives each of the parts of the route a site on a random wall in sight of it. Then redraws
    one site at a time, for as long as that brings more of the route into line of sight."""
    rng = np.random.default_rng(sites.seed)
    walls = [_walls(geometry, part, sites.height_m, rng) for part in parts]
    nearby = KDTree(route)
    covers = [_covered(geometry, some, route, nearby) for some in walls]

    chosen = np.zeros(sites.count, int)
    spots = np.full((sites.count, 3), np.inf)
    seen_by = np.zeros(len(route), int)
    for site, cover in enumerate(covers):
        seen_by[cover[0]] += 1
        spots[site] = walls[site][0, :3]
    improved = True
    while improved:
        improved = False
        for site in rng.permutation(sites.count):
            seen_by[covers[site][chosen[site]]] -= 1
            others = np.delete(spots, site, axis=0)
            gaps = np.linalg.norm(walls[site][:, None, :3] - others, axis=2)
            gain = np.array([np.sum(seen_by[cover] == 0) for cover in covers[site]])
            gain[(gaps < _APART_M).any(axis=1)] = -1
            better = np.flatnonzero(gain > gain[chosen[site]])
            if len(better):
                chosen[site], improved = rng.choice(better), True
                spots[site] = walls[site][chosen[site], :3]
            seen_by[covers[site][chosen[site]]] += 1

    facing = np.array([some[index, 3] for some, index in zip(walls, chosen, strict=True)])
    order = np.argsort(nearby.query(spots)[1], kind="stable")
    return Panels(spots[order], facing[order])


def _walls(
    geometry: Geometry, stretch: np.ndarray, height_m: float, rng: np.random.Generator
) -> np.ndarray:
    """Random spots on walls around a stretch of route: rows of x, y, z and facing in degrees."""
    origins = stretch[rng.integers(len(stretch), size=_PROBES)]
    origins[:, 2] = geometry.ground_height(origins[:, :2]) + height_m
    angle = rng.uniform(0, 2 * np.pi, _PROBES)
    directions = np.column_stack([np.cos(angle), np.sin(angle), np.zeros(_PROBES)])
    distance, normals = geometry.cast(origins, directions)
    for reach_m in _WALL_SEARCH_M:
        hit = (distance < reach_m) & (np.abs(normals[:, 2]) < 0.1)
        spots = origins[hit] + distance[hit, None] * directions[hit] + STANDOFF_M * normals[hit]
        if len(spots):
            spots[:, 2] = geometry.ground_height(spots[:, :2]) + height_m
            usable = np.isfinite(spots[:, 2]) & ~under_roof(geometry, np.nan_to_num(spots))
            facing = np.degrees(np.arctan2(normals[hit, 1], normals[hit, 0]))
            if usable.any():
                return np.column_stack([spots, facing])[usable][:_CANDIDATES]
    x, y, _ = stretch[len(stretch) // 2]
    raise UserError(
        f"No wall as high as sites.height_m = {height_m:g} stands within {reach_m} m of the route "
        f"near ({x:.0f}, {y:.0f}). Lower the sites, move the route, or give sites.positions."
    )


def _covered(
    geometry: Geometry,
    panels: np.ndarray,
    route: np.ndarray,
    nearby: KDTree,
    range_m: float = _COVER_M,
    off_deg: float = _COVER_DEG,
) -> list[np.ndarray]:
    """Return for each panel (x, y, z and facing) the positions that it sees in front of it."""
    nears = nearby.query_ball_point(panels[:, :3], range_m)
    panel, near = (
        np.repeat(np.arange(len(panels)), list(map(len, nears))),
        np.concatenate(nears).astype(int),
    )
    offset = route[near] - panels[panel, :3]
    bearing = np.degrees(np.arctan2(offset[:, 1], offset[:, 0]))
    sees = np.abs((bearing - panels[panel, 3] + 180) % 360 - 180) <= off_deg
    sees[sees] = in_sight(geometry, panels[panel[sees], :3], route[near[sees]])
    return np.split(near[sees], np.searchsorted(panel[sees], np.arange(1, len(panels))))
