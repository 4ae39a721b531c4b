"""Reading OpenStreetMap's XML and PBF.

Areas are put together here, because osmium's assembler needs ids in order, which exports from
openstreetmap.org and JOSM are not.
"""

from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

import shapely

from mmrl.importers.geodata.features import (
    Feature,
    Features,
    Tags,
    is_building,
    is_outline,
    valid_area,
)
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.text import xml_elements
from mmrl.settings.sections.place import OSM_CREDIT

_KEYS = ("building", "building:part", "man_made")


@dataclass
class _Elements:
    nodes: dict[int, tuple[float, float]] = field(default_factory=dict)
    ways: dict[int, tuple[list[Any], Tags]] = field(default_factory=dict)  # node ids, or positions
    relations: dict[int, tuple[list[int], Tags]] = field(default_factory=dict)  # way ids


def _is_area(tags: Tags) -> bool:
    return tags.get("type") == "multipolygon" and is_outline(tags)


def _position(element: Any) -> tuple[float, float]:
    return float(element.attrib["lon"]), float(element.attrib["lat"])


def read_osm_xml(text: str, path: Path) -> Features:
    found = _Elements()

    def nodes_of(way: Any) -> list[Any]:  # Overpass's `out geom` gives positions beside or for ids
        return [
            _position(nd) if "lat" in nd.attrib else int(nd.get("ref", 0)) for nd in way.iter("nd")
        ]

    for element in xml_elements(text, path):
        if element.tag == "remark" and "error" in (element.text or ""):
            raise UserError(
                f"{path} is incomplete. Overpass says: {(element.text or '').strip()} "
                "Fetch a smaller area."
            )
        if element.tag not in ("node", "way", "relation"):
            continue
        # JOSM keeps what its user has deleted, until it is uploaded.
        if element.get("action") != "delete" and element.get("visible") != "false":
            tags = {tag.get("k", ""): tag.get("v", "") for tag in element.iter("tag")}
            try:
                number = int(element.attrib["id"])
                if element.tag == "node":
                    found.nodes[number] = _position(element)
                elif element.tag == "way":  # a second, bare copy must not take its tags away
                    known = found.ways.get(number, ([], {}))
                    found.ways[number] = (nodes_of(element) or known[0], tags or known[1])
                elif _is_area(tags):
                    members = {int(m.attrib["ref"]): m for m in element.findall("*[@type='way']")}
                    found.relations[number] = (list(members), tags)
                    for way, member in members.items():
                        if len(member):
                            found.ways.setdefault(way, (nodes_of(member), {}))
            except (KeyError, ValueError) as error:
                raise UserError(
                    f"{path}: the {element.tag} {element.get('id')} lacks a proper id, ref, lat or "
                    f"lon ({error}). Export the map again."
                ) from None
        element.clear()
    return _features(found)


def read_osm_pbf(path: Path) -> Features:
    import osmium

    def read(kind: Any, *filters: Any) -> Any:
        reader = osmium.FileProcessor(osmium.io.File(str(path), "pbf"), kind)
        return reduce(lambda one, test: one.with_filter(test), filters, reader)

    def among(ids: set[int]) -> list[Any]:
        return [osmium.filter.IdFilter(ids)] if min(ids, default=0) >= 0 else []

    found = _Elements()
    try:
        for relation in read(osmium.osm.RELATION, osmium.filter.KeyFilter(*_KEYS)):
            if _is_area(tags := dict(relation.tags)):
                ways = [member.ref for member in relation.members if member.type == "w"]
                found.relations[relation.id] = (list(dict.fromkeys(ways)), tags)
        members = {way for ways, _ in found.relations.values() for way in ways}
        for filters in ([osmium.filter.KeyFilter(*_KEYS, "highway")], among(members)):
            for way in read(osmium.osm.WAY, *filters):
                found.ways[way.id] = ([node.ref for node in way.nodes], dict(way.tags))
        wanted = {node for nodes, _ in found.ways.values() for node in nodes}
        for node in read(osmium.osm.NODE, *among(wanted)):
            if node.location.valid():
                found.nodes[node.id] = (node.lon, node.lat)
    except RuntimeError as error:
        raise UserError(f"{path} is not a whole PBF file ({error}). Download it again.") from None
    return _features(found)


def _features(found: _Elements) -> Features:
    features = Features(credit=OSM_CREDIT)

    def positions(way: int) -> list[Any]:
        nodes: list[Any] = found.ways[way][0] if way in found.ways else [None]
        return [node if isinstance(node, tuple) else found.nodes.get(node) for node in nodes]

    def add_outline(lines: list[list[Any]], tags: Tags) -> None:
        if any(None in line for line in lines):
            reason = "cut at the map's edge"
        elif not (area := _area(lines)).is_empty:
            features.outlines.append(Feature(area, tags))
            return
        else:
            reason = "not a closed outline"
        if is_building(tags):
            features.skipped[reason] += 1

    for way, (_, tags) in sorted(found.ways.items()):
        if is_outline(tags):
            add_outline([positions(way)], tags)
        elif "highway" in tags:
            stretch: list[Any] = []
            for position in [*positions(way), None]:  # a way that leaves the map may come back
                if position:
                    stretch.append(position)
                    continue
                if len(stretch) > 1:
                    features.ways.append(Feature(shapely.LineString(stretch), tags))
                stretch = []
    for _, (ways, tags) in sorted(found.relations.items()):
        add_outline([positions(way) for way in ways], tags)
    return features


def _area(lines: list[list[Any]]) -> shapely.Geometry:
    """What lies inside an odd number of the rings that the lines make. Roles are often wrong."""
    rings = [line for line in lines if len(line) > 3 and line[0] == line[-1]]
    if pieces := [line for line in lines if len(line) > 1 and line[0] != line[-1]]:
        joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces)))
        if not all(line.is_closed and len(line.coords) > 3 for line in joined):
            return shapely.Polygon()
        rings += [line.coords for line in joined]
    areas = [valid_area(shapely.Polygon(ring)) for ring in rings]
    return reduce(shapely.symmetric_difference, areas) if areas else shapely.Polygon()
