"""Many timed tracks: all that move in a SUMO file, or those in a folder of GPS files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from mmrl.channels.dataset.tables import packed
from mmrl.channels.place.area import TRACKS_TABLE, TimedTrack
from mmrl.importers.geodata.coordinates import read_coordinates
from mmrl.importers.maps.area import MARGIN_M, Area
from mmrl.importers.maps.blocks import HEADROOM_M
from mmrl.importers.routes.track import length_m, put_on_earth
from mmrl.importers.tables.folders import natural
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.settings.channels_file import write_channels

_SUFFIXES = ".gpx", ".kml", ".xml", ".csv", ".txt", ".xlsx", ".gz", ".kmz"
_LONGEST_GAP_S, _GAP_M = 60, 30  # a track is cut where it goes so far without a fix for so long
_CLEARANCE_M, _MOST_MOVED_M, _STEP_M = 0.5, 15, 1


def read_tracks(source: Path, area: Area) -> list[TimedTrack]:
    """Return the tracks in scene metres, outside the buildings."""
    files = [source]
    if source.is_dir():
        found = (file for file in source.rglob("[!.]*") if file.suffix.lower() in _SUFFIXES)
        files = sorted((file for file in found if not file.name.endswith(".net.xml")), key=natural)
    named = [(file, track) for file in files for track in _tracks_in(file, area)]
    moving = [pair for pair in named if length_m(pair[1].xy) >= 2 and np.ptp(pair[1].times_s)]
    if not moving:
        raise UserError(
            f"{source} has no track that moves. Give a SUMO FCD file, or a folder of GPX, KML or "
            "CSV tracks with times."
        )
    if standing := len(named) - len(moving):
        say(f"Note: tracks that never move 2 m were left out: {standing:,}.")
    near = shapely.multipoints(np.concatenate([track.xy for _, track in moving])).envelope
    solid = area.footprints(near.buffer(4 * _MOST_MOVED_M), HEADROOM_M).buffer(_CLEARANCE_M)
    shapely.prepare(solid)
    tracks, moves_m = zip(*(_outside(track, solid, file) for file, track in moving), strict=True)
    if any(moves_m):
        say(
            f"Warning: {np.count_nonzero(moves_m):,} of the tracks clip buildings, and were moved "
            f"outside by up to {max(moves_m):.1f} m."
        )
    return list(tracks)


def _tracks_in(file: Path, area: Area) -> Iterator[TimedTrack]:
    given = read_coordinates(file, ["time"], all_movers=True)
    if given.is_sumo and area.frame:
        put_on_earth(given)
    lines = [line for line in given.lines if len(line)] or [given.points]
    if given.times_s is None or not len(given.times_s):
        raise UserError(
            f"{file} has no times, which a track needs. Give a GPX or KML track, a SUMO file, or a "
            "table with a column `time`."
        )
    points = area.to_metres(np.vstack(lines), given)
    if not (on_map := area.holds(points)).all():
        raise UserError(
            f"A track in {file} leaves the area that can be traced, at point "
            f"{on_map.argmin() + 1:,}. That is over {MARGIN_M} m beyond the buildings, or off the "
            "scene's ground. Remove that track, or use a larger map."
        )
    steps_s, steps_m = np.diff(given.times_s), np.linalg.norm(np.diff(points, axis=0), axis=1)
    is_cut = (steps_s > _LONGEST_GAP_S) & (steps_m > _GAP_M)
    is_cut[np.cumsum(list(map(len, lines[:-1])), dtype=int) - 1] = True
    if (goes_back := (steps_s < 0) & ~is_cut).any():
        raise UserError(
            f"{file}, point {goes_back.argmax() + 2:,}: the time goes back. Give each track a file "
            "of its own."
        )
    if given.is_table and np.median(steps_s) == 0 and np.median(steps_m[steps_s == 0]) > 5:
        raise UserError(
            f"{file} has several places at each time. Give each track a file of its own."
        )
    for piece in np.split(np.arange(len(points)), np.flatnonzero(is_cut) + 1):
        times_s, first = np.unique(given.times_s[piece], return_index=True)
        yield TimedTrack(times_s, points[piece[first]])


def _outside(track: TimedTrack, solid: shapely.Geometry, file: Path) -> tuple[TimedTrack, float]:
    """Return the track with each point in a building put at its wall, and the longest such move."""
    if not solid.intersects(shapely.LineString(track.xy)):
        return track, 0.0
    along_m = np.r_[0, np.linalg.norm(np.diff(track.xy, axis=0), axis=1).cumsum()]
    between_s = np.interp(np.arange(0, along_m[-1], _STEP_M), along_m, track.times_s)
    times_s = np.union1d(track.times_s, between_s)
    xy = np.column_stack([np.interp(times_s, track.times_s, axis) for axis in track.xy.T])
    inside = shapely.contains_xy(solid, *xy.T)
    moves = shapely.shortest_line(shapely.points(xy[inside]), solid.boundary)
    if (most_m := shapely.length(moves).max(initial=0)) > _MOST_MOVED_M:
        x, y = xy[inside][shapely.length(moves).argmax()]
        raise UserError(
            f"A track in {file} goes through a building at ({x:.0f}, {y:.0f}). That is more than a "
            f"GPS error of {_MOST_MOVED_M} m. Check that the tracks are of this map."
        )
    xy[inside] = shapely.get_coordinates(moves)[1::2]
    return TimedTrack(times_s, xy), float(most_m)


def write_tracks(file: Path, tracks: list[TimedTrack]) -> None:
    times_s, xy = (np.concatenate(parts) for parts in zip(*tracks, strict=True))
    number = np.repeat(np.arange(len(tracks)), [len(track.xy) for track in tracks])
    columns = {"track": number, "time_s": times_s - times_s.min(), "x": xy[:, 0], "y": xy[:, 1]}
    write_channels(file, {"tracks": len(tracks)}, {TRACKS_TABLE: packed(pa.table(columns))})
