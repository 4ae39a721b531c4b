"""Telling a scene's ground from its buildings. This file needs no Sionna."""

import numpy as np
import shapely

from mmrl.channels.tracing.meshes import Mesh, areas_m2, joined
from mmrl.runtime.errors import UserError

_SEAM_M, _STEP_M = 0.1, 0.5  # between two tiles: the gap, and the difference in height
_MARGIN_M = 50  # of an added ground, around the buildings


def extent_m2(vertices: np.ndarray) -> float:
    return float(np.prod(np.ptp(vertices[:, :2], axis=0)))


def ground_of(parts: list[Mesh]) -> list[int]:
    """The widest shape that is mostly level and lies under the others, with the tiles that go on
    from it. Nothing, if those are under less than half of the scene."""
    middle_z = np.median([part.vertices[:, 2].max() for part in parts])
    level = {}
    for index, part in enumerate(parts):
        surface, shadow = (area.sum() for area in areas_m2(part.triangles))
        if shadow > 0.8 * surface and part.vertices[:, 2].min() <= middle_z:
            level[index] = shadow
    if not level:
        return []
    tiles = _tiles(parts, sorted(level, key=lambda index: -level[index]))
    is_wide = sum(level[index] for index in tiles) >= extent_m2(joined(parts).vertices) / 2
    return sorted(tiles + _terrain_on(parts, tiles, level)) if is_wide else []


def _terrain_on(parts: list[Mesh], base: list[int], level: dict[int, float]) -> list[int]:
    """Return the level shapes that lie on a base plane, and carry the buildings. Unlike roofs or
    roads, such a terrain has no gaps. `level` has the area of each level shape's shadow."""
    if not (standing := [part for index, part in enumerate(parts) if index not in level]):
        return []
    base_z = max(parts[index].vertices[:, 2].max() for index in base)
    top_z = np.median([part.vertices[:, 2].max() for part in standing])
    raised = [
        index
        for index in sorted(level.keys() - base, key=lambda index: -level[index])
        if parts[index].vertices[:, 2].max() > base_z + _STEP_M
        and np.median(parts[index].vertices[:, 2]) < top_z - _STEP_M
    ]
    if not raised:
        return []
    tiles = _tiles(parts, raised)
    outline = shapely.MultiPoint(joined([parts[index] for index in tiles]).vertices[:, :2])
    least_m2 = max(0.9 * outline.convex_hull.area, extent_m2(joined(standing).vertices) / 2)
    return tiles if sum(level[index] for index in tiles) >= least_m2 else []


def _tiles(parts: list[Mesh], level: list[int]) -> list[int]:
    """The first of `level`, and those that adjoin it in turn. A road or a roof overlaps it."""
    hulls = [shapely.MultiPoint(parts[index].vertices[:, :2]).convex_hull for index in level]
    heights = [parts[index].vertices[:, 2] for index in level]
    tree, tiles = shapely.STRtree(hulls), [0]
    for tile in tiles:  # which grows
        for other in sorted(tree.query(hulls[tile], "dwithin", _SEAM_M).tolist()):
            pair = heights[tile], heights[other]
            step_m = max(one.min() for one in pair) - min(one.max() for one in pair)
            if other in tiles or step_m > _STEP_M:
                continue
            under = [hulls[one] for one in tree.query(hulls[other]) if one in tiles]
            if (
                shapely.area(shapely.intersection(hulls[other], under)).sum()
                < hulls[other].area / 10
            ):
                tiles.append(other)
    return [level[tile] for tile in tiles]


def added_ground(parts: list[Mesh]) -> Mesh:
    vertices = joined(parts).vertices
    (west, south, z), (east, north, top) = vertices.min(axis=0), vertices.max(axis=0)
    for wide, thick, tall in (np.ptp(part.vertices, axis=0) for part in parts):
        is_flat = len(parts) > 1 and thick < (north - south) / 100
        if is_flat and wide * tall > 0.8 * (east - west) * (top - z) and tall > north - south:
            raise UserError(
                "scene.file has no ground, but a shape that would be one if Y were up. In Blender, "
                "export with Y forward and Z up."
            )
    xs, ys = (west - _MARGIN_M, east + _MARGIN_M), (south - _MARGIN_M, north + _MARGIN_M)
    corners = np.array([(x, y, z) for y in ys for x in xs])
    return Mesh(corners, np.array([(0, 1, 3), (0, 3, 2)]))
