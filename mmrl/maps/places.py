"""Lines and points from GPX, KML, GeoJSON, CSV and xlsx files, before they are put on a map."""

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
from mmrl.maps.table import Table, number, read_csv, read_xlsx
from mmrl.maps.workbook import is_workbook
from mmrl.storage.text import parse_xml, read_text, xml_root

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


def read_places(path: Path, wanted: Collection[str] = ()) -> Places:
    """`wanted` are the meanings of the columns or properties to read beside the coordinates."""
    if is_workbook(path, FILE_MB):
        return _from_table(read_xlsx(path, wanted), path)
    text = read_text(path, FILE_MB)
    if text.lstrip("\x1e \t\r\n").startswith(("{", "[")):
        places, properties = _geojson(text, path)
    elif (root := xml_root(text)) in ("gpx", "kml"):
        places, properties = (_gpx if root == "gpx" else _kml)(parse_xml(text, path), path)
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
    return Places(path, unit, [], np.reshape(points, (-1, 2)), rows, table.unread, is_table=True)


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
