"""Lines and points from GPX, KML, GeoJSON, SUMO, CSV and xlsx files, before they are on a map."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from mmrl.importers.geodata.features import Tags
from mmrl.importers.geodata.geojson import ALTITUDE, read_geojson
from mmrl.importers.geodata.point_table import PointTable, read_points
from mmrl.importers.geodata.sumo import on_earth, read_all_movers, read_vehicle
from mmrl.importers.tables.headers import COORDINATES, Row, by_meaning
from mmrl.importers.tables.numbers import number
from mmrl.importers.tables.times import seconds_of
from mmrl.importers.tables.workbook import is_workbook
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.text import parse_xml, read_text, xml_root

FILE_MB = 50


@dataclass
class Coordinates:
    path: Path
    unit: str  # "degrees"; or, where the file does not say, the likelier: "degrees?" or "metres?"
    lines: list[np.ndarray] = field(default_factory=list)  # [n, 2] each, with x or longitude first
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    details: dict[str, Row] = field(default_factory=dict)  # of each point, by where it is written
    unknown: list[str] = field(default_factory=list)  # columns or properties that were not read
    is_table: bool = False
    times_s: np.ndarray | None = None  # of all the lines' points, or else of the points; if wanted
    is_sumo: bool = False
    degrees: list[np.ndarray] | None = None  # SUMO's lines, if its network has a position on Earth


def read_coordinates(
    path: Path, wanted: Collection[str] = (), vehicle: str | None = None, all_movers: bool = False
) -> Coordinates:
    """`wanted` are the meanings of the columns or properties to read beside the coordinates."""
    text = None if is_workbook(path, FILE_MB) else read_text(path, FILE_MB)
    root = xml_root(text or "")
    if text and root == "fcd-export":
        return _sumo(
            text,
            path,
            *(read_all_movers(text, path) if all_movers else read_vehicle(text, path, vehicle)),
        )
    if vehicle is not None:
        raise UserError(f"--vehicle picks from a SUMO FCD file, and {path} is not one.")
    if text is None:
        return _from_table(read_points(path, wanted, FILE_MB), path)
    if text.lstrip("\x1e \t\r\n").startswith(("{", "[")):
        given, properties = _geojson(text, path)
    elif root in ("gpx", "kml"):
        given, properties = (_gpx if root == "gpx" else _kml)(tree := parse_xml(text, path), path)
        if "time" in wanted:
            given.times_s = _track_times(tree, given)
    else:
        return _from_table(read_points(path, wanted, FILE_MB), path)
    keys = list(dict.fromkeys(key for one in properties for key in one))
    cells = [[one.get(key, "").strip() for key in keys] for one in properties]
    needed = [meaning for meaning in wanted if meaning not in COORDINATES]
    rows, given.unknown = by_meaning(keys, cells, needed, path)
    given.details = {f"{path}, point {number}": row for number, row in enumerate(rows, 1)}
    return given


def _from_table(table: PointTable, path: Path) -> Coordinates:
    rows = table.rows
    points = [[number(row.get(key), key, at) for key in table.axes] for at, row in rows.items()]
    unit = "degrees" if "latitude" in table.axes else "metres?"
    given = Coordinates(
        path, unit, [], np.reshape(points, (-1, 2)), rows, table.unread, is_table=True
    )
    for key in {key for row in rows.values() for key in row if key.startswith("time")}:
        texts = [row.get(key, "") for row in rows.values()]
        given.times_s = seconds_of(texts, key.partition("_")[2], list(rows).__getitem__)
    return given


def _sumo(text: str, path: Path, lines: list[np.ndarray], times_s: np.ndarray) -> Coordinates:
    in_degrees = bool(re.search(r'<fcd-output.geo value="(?:true|1)"', text[:100_000]))
    unit, degrees = ("degrees", None) if in_degrees else ("metres?", on_earth(text, path, lines))
    return Coordinates(path, unit, lines, times_s=times_s, is_sumo=True, degrees=degrees)


def _track_times(root: Element, given: Coordinates) -> np.ndarray | None:
    texts = [point.findtext("time") or "" for point in root.iter("trkpt")]
    texts += [one.text or "" for track in root.iter("Track") for one in track.iter("when")]
    if not any(texts) or len(texts) != sum(map(len, given.lines)):
        return None
    return seconds_of(texts, "", lambda index: f"{given.path}, point {index + 1}")


def _degrees(pairs: Iterable[list[str | None]], path: Path) -> np.ndarray:
    rows = [
        [
            number(text, axis, str(path))
            for text, axis in zip([*pair, None], ("longitude", "latitude"), strict=False)
        ]
        for pair in pairs
    ]
    return np.reshape(rows, (-1, 2))


def _gpx(root: Element, path: Path) -> tuple[Coordinates, list[Tags]]:
    def degrees(points: Iterable[Element]) -> np.ndarray:
        return _degrees(([point.get("lon"), point.get("lat")] for point in points), path)

    lines = [degrees(segment.iter("trkpt")) for segment in root.iter("trkseg")]
    if not any(map(len, lines)):  # a planner writes the same way as a route and as a track
        lines = [degrees(route.iter("rtept")) for route in root.iter("rte")]
    marks = root.findall("wpt")
    properties = [{one.tag: one.text or "" for one in mark.iter()} for mark in marks]
    return Coordinates(path, "degrees", lines, degrees(marks)), properties


def _kml(root: Element, path: Path) -> tuple[Coordinates, list[Tags]]:
    def degrees(text: str | None) -> np.ndarray:
        tuples = re.sub(r"\s*,\s*", ",", text or "").split()
        return _degrees(([*one.split(",")] for one in tuples), path)

    lines = [degrees(line.findtext("coordinates")) for line in root.iter("LineString")]
    for track in root.iter("Track"):
        lines.append(_degrees(([*(one.text or "").split()] for one in track.iter("coord")), path))
    marks = [mark for mark in root.iter("Placemark") if mark.findtext("Point/coordinates")]
    points = [degrees(mark.findtext("Point/coordinates"))[:1] for mark in marks]
    given = Coordinates(path, "degrees", lines, np.vstack([np.empty((0, 2)), *points]))
    return given, [_kml_properties(mark) for mark in marks]


def _kml_properties(mark: Element) -> Tags:
    found = {key: mark.findtext(key) or "" for key in ("name", "description")}
    found |= {one.get("name", ""): one.findtext("value") or "" for one in mark.iter("Data")}
    found |= {one.get("name", ""): one.text or "" for one in mark.iter("SimpleData")}
    for altitude in (mark.findtext("Point/coordinates") or "").split(",")[2:3]:
        if altitude.strip("0. \t\r\n"):
            over_ground = (mark.findtext("Point/altitudeMode") or "").strip() == "relativeToGround"
            found["height" if over_ground else ALTITUDE] = altitude
    return found


def _geojson(text: str, path: Path) -> tuple[Coordinates, list[Tags]]:
    given, points, properties = Coordinates(path, "degrees?"), [], []
    for shape, tags in read_geojson(text, path):
        for part in shapely.get_parts(shape):
            if part.geom_type == "LineString":
                given.lines.append(shapely.get_coordinates(part))
            elif part.geom_type == "Point":
                points.append([part.x, part.y])
                properties.append(tags)
    given.points = np.reshape(points, (-1, 2))
    return given, properties
