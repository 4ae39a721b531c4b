"""A user's list of sites, as the setting `sites.positions`."""

from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from mmrl.channels.grid.layout import FIRST_FACING_DEG
from mmrl.channels.place.sites import STANDOFF_M
from mmrl.importers.geodata.coordinates import read_coordinates
from mmrl.importers.maps.area import Area
from mmrl.importers.maps.heights import metres
from mmrl.importers.tables.headers import OF_A_SITE, Row
from mmrl.importers.tables.numbers import number
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.text import check_readable
from mmrl.settings.sections.place import MAX_SITES

_ON_WALL_M = 2
_MOST_MOVED_M = 15
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def read_sites(
    path: Path, area: Area, lines: list[np.ndarray], height_m: float
) -> list[dict[str, Any]]:
    """In their order along the route, because the first slot trains on site 1. On open
    ground there are no `lines`, and the sites keep their order."""
    given = read_coordinates(path, OF_A_SITE)
    if not len(given.points):
        raise UserError(f"{path} has no points. Give 1 to {MAX_SITES} sites.")
    spots = area.to_metres(given.points, given)
    on_map, details = area.holds(spots), list(given.details.items())
    if on_map.sum() > MAX_SITES:
        raise UserError(
            f"{path} has {on_map.sum():,} points on the map. Give 1 to {MAX_SITES} sites."
        )
    if off := int((~on_map).sum()):
        say(f"Note: sites off the map were left out: {off:,}, first {details[on_map.argmin()][0]}.")
    if given.unknown:
        say(f"Note: in {path}, these were not read: {', '.join(given.unknown)}.")
    line, sites = shapely.MultiLineString(lines), []
    for spot, (where, row) in zip(spots[on_map], compress(details, on_map), strict=True):
        check_readable(row.get("name", ""), where)
        given_m = _height_m(
            row, where, area.ground_height(spot[None])[0] if area.ground_height else 0
        )
        spot, wall = _in_the_open(shapely.Point(spot), given_m or height_m, area, where)
        facing_deg = _facing_deg(row, where)
        if facing_deg is None and not lines:
            facing_deg = FIRST_FACING_DEG
        elif facing_deg is None:
            on_wall = wall is not None and 0 < spot.distance(wall) < _ON_WALL_M
            facing_deg = heading_deg(wall, spot) if on_wall else heading_deg(spot, line)
        site = {
            "name": row.get("name"),
            "x": round(spot.x, 2),
            "y": round(spot.y, 2),
            "facing_deg": round((facing_deg + 180) % 360 - 180, 1),
            "height_m": given_m and round(given_m, 2),
        }
        sites.append({key: value for key, value in site.items() if value is not None})
    if not lines:
        return _by_mast(sites)
    ordered = sorted(sites, key=lambda site: line.project(shapely.Point(site["x"], site["y"])))
    if ordered != sites:
        say(f"Note: sites are numbered along the route, which is not their order in {path}.")
    return _by_mast(ordered)


def _by_mast(sites: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Cells in one spot become the sectors of the first, so that their paths are traced once. Those
    that also face one way are one cell, which is listed again."""
    masts: dict[tuple, dict[str, Any]] = {}
    for site in sites:
        mast = masts.setdefault((site["x"], site["y"], site.get("height_m")), site)
        if mast is not site:
            if site["facing_deg"] not in (mast["facing_deg"], *mast.get("sectors_deg", ())):
                mast.setdefault("sectors_deg", []).append(site["facing_deg"])
            if names := dict.fromkeys(filter(None, (mast.get("name"), site.get("name")))):
                mast["name"] = ", ".join(names)
    if len(masts) < len(sites):
        cells = sum(1 + len(mast.get("sectors_deg", ())) for mast in masts.values())
        say(
            f"Note: the {len(sites)} rows are {cells} cells on {len(masts)} masts. The cells of "
            "a mast share its paths."
        )
    return list(masts.values())


def heading_deg(start: shapely.Geometry, end: shapely.Geometry) -> float:
    """The direction of the shortest way from one shape to another, anticlockwise from east."""
    east, north = np.diff(shapely.shortest_line(start, end).coords, axis=0)[0]
    return float(np.degrees(np.arctan2(north, east)))


def _height_m(row: Row, where: str, ground_m: float) -> float | None:
    """Return the height above the ground. z is a coordinate, like x and y."""
    if "height_ft" in row:
        height_m: float | None = number(row["height_ft"], "height", where) * 0.3048
    elif "height" in row:
        height_m = metres(row["height"]) or number(row["height"], "height", where)
    elif "z" in row:
        if not (height_m := number(row["z"], "z", where) - float(ground_m)) > 0:
            raise UserError(
                f"{where}: z is {row['z']}, and the ground there is at {ground_m:g}. For metres "
                "above the ground, call the column height."
            )
    else:
        return None
    if not height_m or height_m < 0:
        raise UserError(f"{where}: the height is {height_m:g}. Give metres above the ground.")
    return height_m


def _facing_deg(row: Row, where: str) -> float | None:
    """A bearing goes clockwise from north, and a facing anticlockwise from east."""
    if "facing" in row and "bearing" in row:
        raise UserError(f"{where}: there is both a facing and a bearing. Remove one.")
    for key in {"facing", "bearing"} & row.keys():
        if row[key].upper() in _COMPASS:
            return 90 - 45.0 * _COMPASS.index(row[key].upper())
        return (
            number(row[key], key, where) if key == "facing" else 90 - number(row[key], key, where)
        )
    return None


def _in_the_open(
    spot: shapely.Point, height_m: float, area: Area, where: str
) -> tuple[shapely.Point, shapely.Geometry | None]:
    """The spot, moved out of what rises above it; and those buildings, if any is near."""
    around = spot.buffer(3 * _MOST_MOVED_M)
    higher = [
        b.footprint for b in area.blocks if b.top_m >= height_m and around.intersects(b.footprint)
    ]
    if not higher:
        return spot, None
    walls = shapely.union_all(higher)
    if spot.distance(walls) < STANDOFF_M / 3:
        way_out = shapely.shortest_line(spot, walls.buffer(STANDOFF_M).boundary)
        if way_out.length > _MOST_MOVED_M:
            raise UserError(
                f"{where}: this site is {way_out.length:.0f} m inside a building. Move it to a "
                "wall, or give it a height above the roof."
            )
        say(f"Warning: {where}: the site was in a building, and was moved {way_out.length:.1f} m.")
        spot = shapely.Point(way_out.coords[1])
    return spot, walls
