"""Reading GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from mmrl.maps.features import Feature, Features, is_outline, polygons, valid_area
from mmrl.settings.schema import OSM_CREDIT
from mmrl.storage.text import parse_json
from mmrl.support.errors import UserError
from mmrl.support.progress import say

_LARGEST_BUILDING_DEG = 0.1
_FARTHEST_M = 50_000
_NOT_BUILDINGS = {"landuse", "leisure", "natural", "highway", "boundary", "place", "waterway"}


def read_geojson(text: str, path: Path) -> list[Feature]:
    """Property names are in lower case. Shapes in a declared `crs` are turned into degrees."""
    document = parse_json(text, path)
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
    return features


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
        shape = shapely.from_geojson(json.dumps({**node, "coordinates": _xy(node["coordinates"])}))
        if not shape.is_empty:
            yield Feature(shape, tags)


def _xy(coordinates: list[Any]) -> list[Any]:
    if coordinates and not isinstance(coordinates[0], list):
        return coordinates[:2]
    return [_xy(part) for part in coordinates]


def read_footprints(text: str, path: Path) -> Features:
    """Every polygon is a building, unless the file has OpenStreetMap's tags to tell by."""
    features, found = Features(), read_geojson(text, path)
    tagged = any(is_outline(tags) for _, tags in found)
    for shape, tags in found:
        if not polygons(shape):
            if "highway" in tags and shapely.get_dimensions(shape) == 1:
                features.ways += [Feature(line, tags) for line in shapely.get_parts(shape)]
        elif is_outline(tags):
            features.outlines.append(Feature(valid_area(shape), tags))
        elif not tagged and not _NOT_BUILDINGS & tags.keys():
            features.outlines.append(Feature(valid_area(shape), {**tags, "building": "yes"}))
        else:
            features.skipped["a polygon that is not tagged as a building"] += 1
    if tagged or "openstreetmap" in text[:2000].lower():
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
