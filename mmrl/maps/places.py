"""Lines and points from GPX, KML, GeoJSON and CSV files, before they are put on a map."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from mmrl.maps.geojson import read_geojson
from mmrl.maps.table import Row, column_name, number, read_rows
from mmrl.storage.text import parse_xml, read_text, xml_root

FILE_MB = 50


@dataclass
class Places:
    path: Path
    unit: str  # "degrees"; or, where the file does not say, the likelier: "degrees?" or "metres?"
    lines: list[np.ndarray] = field(default_factory=list)  # [n, 2] each, with x or longitude first
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    details: dict[str, Row] = field(default_factory=dict)  # of each point, by where it is written
    unknown: list[str] = field(default_factory=list)  # columns or properties
    is_table: bool = False


def read_places(path: Path) -> Places:
    text = read_text(path, FILE_MB)
    if text.lstrip().startswith(("{", "[")):
        return _geojson(text, path)
    if (root := xml_root(text)) in ("gpx", "kml"):
        return (_gpx if root == "gpx" else _kml)(parse_xml(text, path), path)
    rows, unknown = read_rows(text, path)
    degrees = any("latitude" in row for row in rows.values())
    details = {f"{path}, line {line}": row for line, row in rows.items()}
    axes = ("longitude", "latitude") if degrees else ("x", "y")
    points = [[number(row.get(key), key, at) for key in axes] for at, row in details.items()]
    unit = "degrees" if degrees else "metres?"
    return Places(path, unit, [], np.reshape(points, (-1, 2)), details, unknown, is_table=True)


def _degrees(pairs: Iterable[list[str | None]], path: Path) -> np.ndarray:
    rows = [
        [
            number(text, axis, str(path))
            for text, axis in zip([*pair, None], ("longitude", "latitude"), strict=False)
        ]
        for pair in pairs
    ]
    return np.reshape(rows, (-1, 2))


def _named(elements: list[Element], path: Path) -> dict[str, Row]:
    names = [(element.findtext("name") or "").strip() for element in elements]
    return {f"{path}, point {i}": {"name": name} if name else {} for i, name in enumerate(names, 1)}


def _gpx(root: Element, path: Path) -> Places:
    def degrees(points: Iterable[Element]) -> np.ndarray:
        return _degrees(([point.get("lon"), point.get("lat")] for point in points), path)

    lines = [degrees(segment.iter("trkpt")) for segment in root.iter("trkseg")]
    if not any(map(len, lines)):  # a planner writes the same way as a route and as a track
        lines = [degrees(route.iter("rtept")) for route in root.iter("rte")]
    marks = root.findall("wpt")
    return Places(path, "degrees", lines, degrees(marks), _named(marks, path))


def _kml(root: Element, path: Path) -> Places:
    def degrees(text: str | None) -> np.ndarray:
        tuples = re.sub(r"\s*,\s*", ",", text or "").split()
        return _degrees(([*one.split(",")] for one in tuples), path)

    lines = [degrees(line.findtext("coordinates")) for line in root.iter("LineString")]
    for track in root.iter("Track"):
        lines.append(_degrees(([*(one.text or "").split()] for one in track.iter("coord")), path))
    marks = [mark for mark in root.iter("Placemark") if mark.findtext("Point/coordinates")]
    points = [degrees(mark.findtext("Point/coordinates"))[:1] for mark in marks]
    return Places(
        path, "degrees", lines, np.vstack([np.empty((0, 2)), *points]), _named(marks, path)
    )


def _geojson(text: str, path: Path) -> Places:
    places, points = Places(path, "degrees?"), []
    for shape, tags in read_geojson(text, path):
        for part in shapely.get_parts(shape):
            if part.geom_type == "LineString":
                places.lines.append(shapely.get_coordinates(part))
            elif part.geom_type == "Point":
                points.append([part.x, part.y])
                row = {name: text for key, text in tags.items() if (name := column_name(key))}
                places.details[f"{path}, point {len(points)}"] = row
                places.unknown += [k for k in tags if not (column_name(k) or k in places.unknown)]
    places.points = np.reshape(points, (-1, 2))
    return places
