"""A user's track as a route: on the map, in one piece, and outside the buildings."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from mmrl.importers.geodata.coordinates import Coordinates, read_coordinates
from mmrl.importers.geodata.features import polygons
from mmrl.importers.maps.area import MARGIN_M, Area
from mmrl.importers.maps.blocks import HEADROOM_M
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say

MAX_KM = 50
WALK_M = 500  # of a route that mmrl picks
_GAP_M = 30  # that is bridged between two pieces of a track
_CLEARANCE_M, _TOUCH_M, _STEP_M, _TOLERANCE_M = 0.5, 0.2, 0.2, 0.05
_FAST_M_S = 100  # turns seconds into metres, so that a pace is simplified by its error in metres
_MOST_MOVED_M = 15  # more is no error of a GPS


def length_m(points: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def cut(points: np.ndarray, most_m: float) -> np.ndarray:
    return shapely.get_coordinates(substring(shapely.LineString(points), 0, most_m))


def stretches_without(covered: np.ndarray, along_m: np.ndarray) -> list[list[float]]:
    """The start and end of each run of slots that is not covered. `along_m` has the end too."""
    edges = np.flatnonzero(np.diff(np.r_[True, covered, True])).reshape(-1, 2)
    return along_m.round(1)[edges].tolist()


class RouteFile(NamedTuple):
    path: Path
    vehicle: str | None = None
    keep_pace: bool = False


class Track(NamedTuple):
    corners: np.ndarray  # [n, 2], in scene metres
    pace: np.ndarray | None = None  # [n, 2]: seconds from the start, and the share walked by then


def route_section(track: Track, most_m: float | None) -> dict[str, Any]:
    """The section `route` of an environment file."""
    corners = track.corners.round(2) + 0
    walked = {"length_m": int(min(most_m, length_m(corners)))} if most_m else {}
    if track.pace is None:
        return {**walked, "speed_m_s": 1, "waypoints": corners.tolist()}
    pace = track.pace * [1, np.floor(100 * length_m(corners)) / 100]
    pace = shapely.get_coordinates(shapely.LineString(pace * [_FAST_M_S, 1]).simplify(_TOLERANCE_M))
    pace = (pace / [_FAST_M_S, 1]).round(3)
    return {**walked, "waypoints": corners.tolist(), "pace": pace.tolist()}


def read_track(file: RouteFile, area: Area, most_m: float | None) -> Track:
    path = file.path
    given = read_coordinates(path, ["time"] * file.keep_pace, file.vehicle)
    if given.is_sumo and area.frame:
        put_on_earth(given)
    lines = [line for line in given.lines if len(line)]
    if not lines and len(given.points) > 1 and not given.is_table:
        say(f"Note: {path} has no line or track, so its points were joined in their order.")
    lines = lines or [given.points]
    if (count := sum(map(len, lines))) < 2:
        raise UserError(
            f"{path} has no track, route or line: only {count} point{'s' * (count != 1)}. A route "
            "needs two or more."
        )
    points = area.to_metres(np.vstack(lines), given)
    if not np.isfinite(points).all():
        raise UserError(f"{path} has a latitude beyond ±90°. Mend that point.")
    starts = np.cumsum([len(line) for line in lines[:-1]], dtype=int)
    gaps = [i for i in starts if np.linalg.norm(points[i] - points[i - 1]) > _GAP_M]
    pieces = np.split(np.arange(len(points)), gaps)
    on_the_map = (piece for piece in pieces if area.holds(points[piece]).any())
    track = whole = points[piece := max(on_the_map, key=lambda piece: length_m(points[piece]))]
    if gaps:
        say(
            f"Warning: {path} has {len(pieces)} pieces more than {_GAP_M} m apart. The longest on "
            f"the map was taken, {length_m(track):,.0f} m."
        )
    if length_m(track) < 2:
        raise UserError(f"The route in {path} is {length_m(track):.1f} m long. Give a longer one.")
    track = cut(track, most_m) if most_m else track
    if not (on_map := area.holds(track)).all():
        first = int(on_map.argmin())
        raise UserError(
            f"Point {first + 1} of the route in {path}, {length_m(track[: first + 1]):,.0f} m from "
            f"its start, is off the map: more than {MARGIN_M} m beyond the buildings, or off the "
            "scene's ground. Remove it, stop short with --length, or use a larger map."
        )
    if length_m(track) > MAX_KM * 1000:
        raise UserError(f"The route in {path} is over {MAX_KM} km long. Shorten it with --length.")
    pace = _pace(given, piece, whole, length_m(track)) if file.keep_pace else None
    return Track(simplified(track), pace)


def put_on_earth(given: Coordinates) -> None:
    if given.degrees is not None:
        given.unit, given.lines = "degrees", given.degrees
    elif given.unit != "degrees":
        say(
            f"Warning: {given.path} does not say where on Earth SUMO's network lies, so its "
            "metres are counted from the map's centre. Check the picture. To locate it exactly, "
            "put its net.xml beside it, or run SUMO with --fcd-output.geo."
        )


def _pace(given: Coordinates, piece: np.ndarray, points: np.ndarray, kept_m: float) -> np.ndarray:
    """Of the first `kept_m` of a piece of the track."""
    if given.times_s is None:
        raise UserError(
            f"{given.path} has no times, which --keep-pace needs. Give a GPX or KML track, a SUMO "
            "file, or a table with a column `time`."
        )
    times_s = (given.times_s[piece] - given.times_s[piece[0]]).round(3)
    if (back := np.diff(times_s) < 0).any() or not times_s[-1]:
        point = piece[back.argmax() + 1] + 1
        raise UserError(f"{given.path}, point {point}: the time does not go forward. Mend it.")
    along_m = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    if kept_m < along_m[-1] - 1e-6:
        end_s = np.interp(kept_m, along_m, times_s).round(3)
        times_s, along_m = np.r_[times_s[along_m < kept_m], end_s], along_m[along_m < kept_m]
        along_m = np.r_[along_m, kept_m]
    times_s, first = np.unique(times_s, return_index=True)  # a clock may tick slower than the fixes
    return np.column_stack([times_s, along_m[first] / along_m[-1]])


def simplified(points: np.ndarray) -> np.ndarray:
    """Fewer corners, within a few centimetres. Douglas-Peucker alone would drop a turn back."""
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    steps = np.diff(points, axis=0)
    turns = [0, *(np.flatnonzero(np.sum(steps[1:] * steps[:-1], axis=1) < 0) + 1), len(points) - 1]
    legs = (shapely.LineString(points[a : b + 1]) for a, b in itertools.pairwise(turns))
    kept = [shapely.get_coordinates(leg.simplify(_TOLERANCE_M))[1:] for leg in legs]
    return np.vstack([points[:1], *kept])


def moved_outside(track: np.ndarray, area: Area, path: Path) -> np.ndarray:
    """Where the track clips a building, it follows the wall instead."""
    line = shapely.LineString(track)
    solid = area.footprints(line.envelope.buffer(4 * _MOST_MOVED_M), HEADROOM_M)
    if solid.is_empty:
        return track
    margin = solid.buffer(_CLEARANCE_M, join_style="mitre", mitre_limit=2)
    rings = shapely.STRtree(shapely.get_rings(polygons(margin)))
    points = shapely.get_coordinates(line.segmentize(_STEP_M))
    inside = np.r_[False, shapely.contains_xy(margin, *points.T), False]
    pieces, done, moves = [], 0, []
    for start, end in np.flatnonzero(np.diff(inside)).reshape(-1, 2):
        stretch = shapely.points(points[start:end])
        if not shapely.dwithin(solid, stretch, _TOUCH_M).any():
            continue
        ends = stretch[[0, -1]]
        # At an end of the track, the wall is that by which it goes in or comes out.
        doors = {
            int(rings.nearest(p))
            for p, is_door in zip(ends, (start, end < len(points)), strict=True)
            if is_door
        }
        ring = rings.geometries[min(doors) if doors else rings.nearest(ends[0])]
        detour = _along(ring, *ends)
        moves.append(shapely.hausdorff_distance(detour, shapely.multipoints(stretch)))
        if len(doors) > 1 or moves[-1] > _MOST_MOVED_M:
            raise UserError(
                f"The route in {path} goes through a building at ({points[start, 0]:.0f}, "
                f"{points[start, 1]:.0f}), {length_m(points[: start + 1]):,.0f} m from its start. "
                f"That is more than a GPS error of {_MOST_MOVED_M} m: lead it round."
            )
        pieces += [points[done:start], shapely.get_coordinates(detour)]
        done = end
    if not moves:
        return track
    say(
        f"Warning: the route clips buildings in {len(moves)} place{'s' * (len(moves) > 1)}, and "
        f"was moved outside by up to {max(moves):.1f} m."
    )
    return simplified(np.vstack([*pieces, points[done:]]))


def _along(ring: shapely.LinearRing, start: shapely.Point, end: shapely.Point) -> shapely.Geometry:
    """The shorter way round a ring, between the points on it nearest to two others."""
    begin, finish, around_m = ring.project(start), ring.project(end), ring.length
    finish = begin + (finish - begin + around_m / 2) % around_m - around_m / 2
    corners = shapely.get_coordinates(ring)
    thrice = shapely.LineString(np.vstack([corners, corners[1:], corners[1:]]))
    return substring(thrice, around_m + begin, around_m + finish).segmentize(1)
