"""Lines and points from GPX, KML, GeoJSON, SUMO, CSV and xlsx files, before they are on a map."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from mmrl.maps.columns import COORDINATES, Row, by_meaning
from mmrl.maps.features import Tags
from mmrl.maps.geojson import ALTITUDE, read_geojson
from mmrl.maps.sumo import on_earth, read_vehicle
from mmrl.maps.table import Table, number, read_csv, read_xlsx
from mmrl.maps.times import seconds_of
from mmrl.maps.workbook import is_workbook
from mmrl.storage.text import parse_xml, read_text, xml_root
from mmrl.support.errors import UserError

FILE_MB = 50


@dataclass
class Places:
    path: Path
    unit: str  # "degrees"; or, where the file does not say, the likelier: "degrees?" or "metres?"
    lines: list[np.ndarray] = field(default_factory=list)  # [n, 2] each, with x or longitude first
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    details: dict[str, Row] = field(default_factory=dict)  # of each point, by where it is written
    unknown: list[str] = field(default_factory=list)  # columns or properties that were not read
    is_table: bool = False
    times_s: np.ndarray | None = None  # of all the lines' points, or else of the points; if wanted
    is_sumo: bool = False
    degrees: np.ndarray | None = None  # SUMO's line, if its network has a place on Earth


def read_places(path: Path, wanted: Collection[str] = (), vehicle: str | None = None) -> Places:
    """`wanted` are the meanings of the columns or properties to read beside the coordinates."""
    text = None if is_workbook(path, FILE_MB) else read_text(path, FILE_MB)
    root = xml_root(text or "")
    if text and root == "fcd-export":
        return _sumo(text, path, vehicle)
    if vehicle is not None:
        raise UserError(f"--vehicle picks from a SUMO FCD file, and {path} is not one.")
    if text is None:
        return _from_table(read_xlsx(path, wanted), path)
    if text.lstrip("\x1e \t\r\n").startswith(("{", "[")):
        places, properties = _geojson(text, path)
    elif root in ("gpx", "kml"):
        places, properties = (_gpx if root == "gpx" else _kml)(tree := parse_xml(text, path), path)
        if "time" in wanted:
            places.times_s = _track_times(tree, places)
    else:
        return _from_table(read_csv(text, path, wanted), path)
    keys = list(dict.fromkeys(key for one in properties for key in one))
    cells = [[one.get(key, "").strip() for key in keys] for one in properties]
    needed = [meaning for meaning in wanted if meaning not in COORDINATES]
    rows, places.unknown = by_meaning(keys, cells, needed, path)
    places.details = {f"{path}, point {number}": row for number, row in enumerate(rows, 1)}
    return places


def _from_table(table: Table, path: Path) -> Places:
    rows = table.rows
    points = [[number(row.get(key), key, at) for key in table.axes] for at, row in rows.items()]
    unit = "degrees" if "latitude" in table.axes else "metres?"
    places = Places(path, unit, [], np.reshape(points, (-1, 2)), rows, table.unread, is_table=True)
    for key in {"time", "time_ms"} & {key for row in rows.values() for key in row}:
        texts = [row.get(key, "") for row in rows.values()]
        places.times_s = seconds_of(texts, key == "time_ms", list(rows).__getitem__)
    return places


def _sumo(text: str, path: Path, vehicle: str | None) -> Places:
    points, times_s = read_vehicle(text, path, vehicle)
    in_degrees = bool(re.search(r'<fcd-output.geo value="(?:true|1)"', text[:100_000]))
    unit, degrees = ("degrees", None) if in_degrees else ("metres?", on_earth(text, path, points))
    return Places(path, unit, [points], times_s=times_s, is_sumo=True, degrees=degrees)


def _track_times(root: Element, places: Places) -> np.ndarray | None:
    texts = [point.findtext("time") or "" for point in root.iter("trkpt")]
    texts += [one.text or "" for track in root.iter("Track") for one in track.iter("when")]
    if not any(texts) or len(texts) != sum(map(len, places.lines)):
        return None
    return seconds_of(texts, False, lambda index: f"{places.path}, point {index + 1}")


def _degrees(pairs: Iterable[list[str | None]], path: Path) -> np.ndarray:
    rows = [
        [
            number(text, axis, str(path))
            for text, axis in zip([*pair, None], ("longitude", "latitude"), strict=False)
        ]
        for pair in pairs
    ]
    return np.reshape(rows, (-1, 2))


def _gpx(root: Element, path: Path) -> tuple[Places, list[Tags]]:
    def degrees(points: Iterable[Element]) -> np.ndarray:
        return _degrees(([point.get("lon"), point.get("lat")] for point in points), path)

    lines = [degrees(segment.iter("trkpt")) for segment in root.iter("trkseg")]
    if not any(map(len, lines)):  # a planner writes the same way as a route and as a track
        lines = [degrees(route.iter("rtept")) for route in root.iter("rte")]
    marks = root.findall("wpt")
    properties = [{one.tag: one.text or "" for one in mark.iter()} for mark in marks]
    return Places(path, "degrees", lines, degrees(marks)), properties


def _kml(root: Element, path: Path) -> tuple[Places, list[Tags]]:
    def degrees(text: str | None) -> np.ndarray:
        tuples = re.sub(r"\s*,\s*", ",", text or "").split()
        return _degrees(([*one.split(",")] for one in tuples), path)

    lines = [degrees(line.findtext("coordinates")) for line in root.iter("LineString")]
    for track in root.iter("Track"):
        lines.append(_degrees(([*(one.text or "").split()] for one in track.iter("coord")), path))
    marks = [mark for mark in root.iter("Placemark") if mark.findtext("Point/coordinates")]
    points = [degrees(mark.findtext("Point/coordinates"))[:1] for mark in marks]
    places = Places(path, "degrees", lines, np.vstack([np.empty((0, 2)), *points]))
    return places, [_kml_properties(mark) for mark in marks]


def _kml_properties(mark: Element) -> Tags:
    found = {key: mark.findtext(key) or "" for key in ("name", "description")}
    found |= {one.get("name", ""): one.findtext("value") or "" for one in mark.iter("Data")}
    found |= {one.get("name", ""): one.text or "" for one in mark.iter("SimpleData")}
    for altitude in (mark.findtext("Point/coordinates") or "").split(",")[2:3]:
        if altitude.strip("0. \t\r\n"):
            over_ground = (mark.findtext("Point/altitudeMode") or "").strip() == "relativeToGround"
            found["z" if over_ground else ALTITUDE] = altitude
    return found


def _geojson(text: str, path: Path) -> tuple[Places, list[Tags]]:
    places, points, properties = Places(path, "degrees?"), [], []
    for shape, tags in read_geojson(text, path):
        for part in shapely.get_parts(shape):
            if part.geom_type == "LineString":
                places.lines.append(shapely.get_coordinates(part))
            elif part.geom_type == "Point":
                points.append([part.x, part.y])
                properties.append(tags)
    places.points = np.reshape(points, (-1, 2))
    return places, properties
