"""Reading GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from mmrl.importers.geodata.features import Feature, Features, is_outline, polygons, valid_area
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.text import parse_json
from mmrl.settings.sections.place import OSM_CREDIT

ALTITUDE = "the altitude in the coordinates"  # which is over the sea, and so no height
_OSM_IDS = {"@id", "osm_id", "osm_way_id", "full_id"}
_LARGEST_BUILDING_DEG = 0.1
_FARTHEST_M = 50_000
_NOT_BUILDINGS = {"landuse", "leisure", "natural", "highway", "boundary", "place", "waterway"}


def read_geojson(text: str, path: Path) -> list[Feature]:
    """Property names are in lower case. Shapes in a declared `crs` are turned into degrees."""
    return _read(text, path)[0]


def _document(text: str, path: Path) -> Any:
    """One JSON value, or a feature on each line."""
    lines = [line for line in text.replace("\x1e", "").split("\n") if line.strip()]
    if len(lines) < 2 or not all(line.strip()[0] + line.strip()[-1] == "{}" for line in lines[:2]):
        return parse_json(text.lstrip("\x1e"), path)
    features = []
    for number, line in enumerate(lines, 1):
        features.append(parse_json(line, f"{path}, feature {number},"))
    return {"type": "FeatureCollection", "features": features}


def _read(text: str, path: Path) -> tuple[list[Feature], str | None]:
    document = _document(text, path)
    try:
        features = list(_features(document))
        if crs := (document.get("crs") or {}).get("properties", {}).get("name"):
            to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
            features = [
                Feature(shapely.transform(shape, to_degrees, interleaved=False), tags)
                for shape, tags in features
            ]
    except pyproj.exceptions.ProjError:
        raise UserError(f"{path} has the unknown crs {crs}. Export it as EPSG:4326.") from None
    except (AttributeError, KeyError, TypeError, RecursionError, shapely.GEOSException) as error:
        raise UserError(
            f"{path} is JSON, but not valid GeoJSON ({type(error).__name__}: {error}). "
            "Export it again."
        ) from None
    return features, crs


def _features(node: dict[str, Any], properties: Any = None) -> Iterator[Feature]:
    if node["type"] == "FeatureCollection":
        for feature in node["features"]:
            yield from _features(feature)
    elif node["type"] == "Feature":
        if node.get("geometry"):
            yield from _features(node["geometry"], node.get("properties"))
    elif node["type"] == "GeometryCollection":
        for geometry in node["geometries"]:
            yield from _features(geometry, properties)
    else:
        given = dict(properties or {})
        if isinstance(given.get("tags"), dict):  # as osmtogeojson nests them
            given |= given.pop("tags")
        tags = {
            key.strip().lower(): str(value) for key, value in given.items() if value is not None
        }
        if node["type"] == "Point" and any(node["coordinates"][2:3]):
            tags[ALTITUDE] = str(node["coordinates"][2])
        shape = shapely.from_geojson(json.dumps({**node, "coordinates": _xy(node["coordinates"])}))
        if not shape.is_empty:
            yield Feature(shape, tags)


def _xy(coordinates: list[Any]) -> list[Any]:
    if coordinates and not isinstance(coordinates[0], list):
        return coordinates[:2]
    return [_xy(part) for part in coordinates]


def read_footprints(text: str, path: Path) -> Features:
    """Every polygon is a building, unless the file has OpenStreetMap's tags to tell by."""
    found, crs = _read(text, path)
    features = Features(crs=crs)
    from_osm = "openstreetmap" in text[:2000].lower() or any(_OSM_IDS & t.keys() for _, t in found)
    # A vendor's file may have a `building` property on a few of its footprints.
    marked = [is_outline(t) for s, t in found if polygons(s) and not _NOT_BUILDINGS & t.keys()]
    tagged = any(marked) and (from_osm or 2 * sum(marked) >= len(marked))
    for shape, tags in found:
        if not polygons(shape):
            if "highway" in tags and shapely.get_dimensions(shape) == 1:
                features.ways += [Feature(line, tags) for line in shapely.get_parts(shape)]
        elif is_outline(tags):
            features.outlines.append(Feature(valid_area(shape), tags))
        elif not tagged and not _NOT_BUILDINGS & tags.keys() and tags.get("building") != "no":
            features.outlines.append(Feature(valid_area(shape), {**tags, "building": "yes"}))
        else:
            features.skipped["a polygon that is not tagged as a building"] += 1
    if tagged or from_osm:
        features.credit = OSM_CREDIT
    if features.outlines:
        bounds = shapely.bounds([shape for shape, _ in features.outlines])
        features.in_metres = np.nanmedian(bounds[:, 2:] - bounds[:, :2]) > _LARGEST_BUILDING_DEG
        if features.in_metres and np.nanmax(np.abs(bounds)) > _FARTHEST_M:
            raise UserError(
                f"{path} has projected coordinates, and no crs to say which. Export it as "
                "EPSG:4326 (longitude and latitude)."
            )
        if features.in_metres:
            say(f"Note: the shapes in {path} are too large for degrees, and were read as metres.")
    return features
