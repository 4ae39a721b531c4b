"""An area on which users have tracks of their own: its lanes, and the points that are traced."""

import io
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
import shapely
from scipy.spatial import KDTree

from mmrl.channels.place.ground import Geometry, in_sight
from mmrl.channels.place.route import MAX_SLOTS
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location
from mmrl.settings.channels_file import unpack_channels
from mmrl.settings.scene_file import stored_scene
from mmrl.settings.sections.place import Route, StreetLine

TRACKS_TABLE = "tracks.parquet"
_FROM_WALL_M = 0.8
_LANE_M, _PAVEMENT_M = 1.75, 6  # from the middle of a street, at most
_PAVEMENT_APART_M = 1.6  # from the lane. With less room, walkers use the lane.
_SAME_POINT = 0.75  # of the spacing: so near to an earlier point, none is traced


class TimedTrack(NamedTuple):
    times_s: np.ndarray  # [fixes], rising, on a clock that all tracks share
    xy: np.ndarray  # [fixes, 2]


def offsets_m(street: StreetLine) -> tuple[float, float]:
    """Return how far a lane and a pavement lie from the middle of the street."""
    room_m = street.width_m / 2 - _FROM_WALL_M
    lane_m, pavement_m = min(room_m, _LANE_M), min(room_m, _PAVEMENT_M)
    return lane_m, pavement_m if pavement_m >= lane_m + _PAVEMENT_APART_M else lane_m


def beside(corners: np.ndarray, right_m: float) -> np.ndarray:
    """Return the line that runs so far to the right of these corners. It never lies farther from
    them, so it is as clear of the walls as the street's width says."""
    steps = np.diff(corners, axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    ahead = np.r_[steps[:1], (steps[:-1] + steps[1:]) / 2, steps[-1:]]
    return corners + right_m * ahead[:, ::-1] * [1, -1]


def sampled(line: np.ndarray, spacing_m: float) -> np.ndarray:
    """Return evenly spaced points from one end of a line to the other."""
    along_m = np.r_[0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()]
    at_m = np.linspace(0, along_m[-1], int(np.ceil(along_m[-1] / spacing_m)) + 1)
    return np.column_stack([np.interp(at_m, along_m, axis) for axis in line.T])


@lru_cache(maxsize=2)
def _stored_tracks(reference: str, results: Location) -> list[TimedTrack]:
    record, files = unpack_channels(stored_scene(results, reference))
    if "tracks" not in record or TRACKS_TABLE not in files:
        raise UserError("route.tracks is no file from `mmrl new --tracks`. Run that command again.")
    rows = pq.read_table(io.BytesIO(files[TRACKS_TABLE])).to_pandas()
    return [
        TimedTrack(own.time_s.to_numpy(), own[["x", "y"]].to_numpy())
        for _, own in rows.groupby("track", sort=False)
    ]


def recorded_tracks(route: Route, results: Location) -> list[TimedTrack]:
    return _stored_tracks(route.tracks, results) if route.tracks else []


def area_lines(route: Route, results: Location) -> list[np.ndarray]:
    """Return the corners [n, 2] of each lane and pavement, or of each recorded track."""
    return [track.xy for track in recorded_tracks(route, results)] + [
        beside(np.array(street.corners), side * offset_m)
        for street in route.streets or ()
        for offset_m in dict.fromkeys(offsets_m(street))
        for side in (1, -1)
    ]


def area_length_m(route: Route, points: np.ndarray, spacing_m: float) -> float:
    """Return the length of the streets, or of the ground that recorded tracks cover."""
    lines = [shapely.LineString(street.corners) for street in route.streets or ()]
    return float(shapely.length(lines).sum() if lines else len(points) * spacing_m)


def area_points(
    geometry: Geometry, route: Route, spacing_m: float, results: Location
) -> np.ndarray:
    """Return the user's antenna [points, 3] along all lines. Where lines share the ground, it is
    traced once. A line that leaves the map or enters a building is refused."""
    kept, traced = np.empty((0, 3)), None
    for line in area_lines(route, results):
        points = _on_the_ground(geometry, route, sampled(line, spacing_m))
        if traced:
            points = points[traced.query(points[:, :2])[0] > _SAME_POINT * spacing_m]
        is_new = np.ones(len(points), bool)  # a track may come back to a spot
        for first, again in sorted(KDTree(points[:, :2]).query_pairs(spacing_m / 2 - 1e-6)):
            is_new[again] &= ~is_new[first]
        if len(points):
            traced = KDTree((kept := np.r_[kept, points[is_new]])[:, :2])
        if len(kept) > MAX_SLOTS:
            raise UserError(
                f"The area has over {MAX_SLOTS:,} points to trace. Use a part of it, or raise "
                "tracing.spacing_m."
            )
    return kept


def _on_the_ground(geometry: Geometry, route: Route, xy: np.ndarray) -> np.ndarray:
    points = np.column_stack([xy, geometry.ground_height(xy) + route.height_m])
    faulty, fault = np.isnan(points[:, 2]), "leaves the map"
    if route.streets and not faulty.any():  # a recorded track was led round the walls
        faulty, fault = ~in_sight(geometry, points[:-1], points[1:]), "goes through a building"
    if faulty.any():
        x, y = xy[faulty.argmax()]
        what, cure = "route.tracks: a track", "Use a larger map."
        if route.streets:
            what, cure = "route.streets: a lane", "Move that street, or lower its width_m."
        raise UserError(f"{what} {fault} at ({x:.1f}, {y:.1f}), in scene metres. {cure}")
    return points
