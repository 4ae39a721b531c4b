"""A map or a scene seen from above, in metres: where one can walk, and where the walls are."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyproj
import shapely

from mmrl.importers.geodata.coordinates import Coordinates
from mmrl.importers.geodata.features import Feature, Features, is_building
from mmrl.importers.geodata.geojson import read_footprints
from mmrl.importers.maps.blocks import (
    Block,
    height_sources,
    is_underground,
    is_walkable,
    make_blocks,
)
from mmrl.importers.maps.frame import Frame
from mmrl.importers.maps.height_keys import with_heights
from mmrl.importers.maps.osm import read_osm_pbf, read_osm_xml
from mmrl.importers.maps.overpass import Box
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.text import check_file, read_text, xml_root

TEXT_MB, PBF_MB, WIDTH_KM = 500, 100, 60
MARGIN_M = 200  # how far beyond the buildings a route or a site may lie


@dataclass
class Area:
    blocks: list[Block]
    extent: shapely.Polygon  # where a route or a site may lie
    streets: list[shapely.LineString] = field(default_factory=list)
    frame: Frame | None = None
    credit: str | None = None
    heights: Counter[str] = field(default_factory=Counter)  # buildings, by their height's source
    skipped: Counter[str] = field(default_factory=Counter)
    crs: str | None = None  # that the map's file declared
    ground_height: Callable[[np.ndarray], np.ndarray] | None = None  # of a scene, at points [n, 2]

    def footprints(self, near: shapely.Geometry, below_m: float = np.inf) -> shapely.Geometry:
        """The ground covered by the blocks that meet `near` and start below a height."""
        shapes = np.array([one.footprint for one in self.blocks if one.bottom_m < below_m], object)
        shapely.prepare(near)
        return shapely.union_all(shapes[shapely.intersects(near, shapes)])

    def to_metres(self, points: np.ndarray, given: Coordinates) -> np.ndarray:
        """Points [n, 2] of a file. Refuses them if none is on the map."""
        degrees = self._are_degrees(points, given)
        if degrees and self.frame is None:
            raise UserError(
                f"{given.path} is in degrees, but this scene has no position on Earth. Give x and "
                "y in scene metres; the picture from a run without the file shows them."
            )
        convert = self.frame.to_metres if degrees and self.frame else np.asarray
        if self.holds(convert(points)).any():
            return convert(points)
        if not degrees and (projected := self._from_a_grid(points, given)) is not None:
            return projected
        if degrees and self.holds(convert(points[:, ::-1])).any():
            raise UserError(
                f"{given.path} has latitude and longitude swapped: the other way round, it is on "
                "the map. Swap the columns; GeoJSON and KML put longitude first."
            )
        away_km = np.min(shapely.distance(self.extent, shapely.points(convert(points)))) / 1000
        west, south, east, north = self.extent.bounds
        where = (
            f"({points[0, 0]:g}, {points[0, 1]:g}) in scene metres, and the map spans "
            f"({west:.0f}, {south:.0f}) to ({east:.0f}, {north:.0f})"
        )
        if degrees and self.frame:
            where = (
                f"latitude {points[0, 1]:g}, longitude {points[0, 0]:g}, and the map is around "
                f"{self.frame.latitude:g}, {self.frame.longitude:g}"
            )
        distance = f"{away_km:,.1f} km " if np.isfinite(away_km) else ""
        raise UserError(
            f"{given.path} lies {distance}off the map. It starts at {where}. "
            "Use a map of that area."
        )

    def _from_a_grid(self, points: np.ndarray, given: Coordinates) -> np.ndarray | None:
        """Eastings and northings of the map's own system or its UTM zone, if they fit the map."""
        if (frame := self.frame) is None:
            return None
        zone = int((frame.longitude + 180) // 6) % 60 + 1
        for crs in filter(None, (self.crs, f"EPSG:{326 if frame.latitude >= 0 else 327}{zone:02}")):
            to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
            converted = frame.to_metres(np.column_stack(to_degrees(*points.T)))
            if self.holds(converted).any():
                say(f"Note: the coordinates in {given.path} were read as {pyproj.CRS(crs).name}.")
                return converted
        return None

    def holds(self, points: np.ndarray) -> np.ndarray:
        return shapely.intersects_xy(self.extent, *points.T)

    def _are_degrees(self, points: np.ndarray, given: Coordinates) -> bool:
        if given.unit == "degrees":
            return True
        # A country's list of sites is degrees across. Nothing else is, nor less than a metre.
        if self.frame and self.holds(self.frame.to_metres(points)).any() and _is_far(self.frame):
            degrees = True
        elif np.abs(points).max() > 180 or np.ptp(points, axis=0).max() >= 1:
            degrees = False
        elif np.ptp(points, axis=0).any():
            degrees = True
        elif frame := self.frame:  # a single point
            either_way = frame.to_metres(np.vstack([points, points[:, ::-1]]))
            degrees = given.unit == "degrees?" or bool(self.holds(either_way).any())
        else:
            degrees = False
        if degrees != (given.unit == "degrees?"):
            read_as = "longitude and latitude" if degrees else "scene metres"
            say(f"Note: by their size, the coordinates in {given.path} are {read_as}.")
        return degrees


def _is_far(frame: Frame) -> bool:
    """From 0° north and east, where (0, 0) in scene metres would be on the map as degrees too."""
    return max(abs(frame.longitude), abs(frame.latitude)) > 1


def read_map(
    path: Path, box: Box | None, default_height_m: float, height_key: str | None = None
) -> Area | None:
    """None if the file is a Mitsuba scene. `box` keeps only what meets it."""
    check_file(path, TEXT_MB)
    with path.open("rb") as file:
        is_pbf = b"OSMHeader" in file.read(20)
    if is_pbf:
        check_file(path, PBF_MB)
        return _area(read_osm_pbf(path), path, box, default_height_m, height_key)
    text = read_text(path, TEXT_MB)
    if (root := xml_root(text)) == "scene":
        return None
    if root != "osm" and not text.lstrip("\x1e \t\r\n").startswith("{"):
        raise UserError(f"{path} is not OSM XML, OSM PBF, GeoJSON or a Mitsuba scene. Give one.")
    reader = read_osm_xml if root == "osm" else read_footprints
    return _area(reader(text, path), path, box, default_height_m, height_key)


def _area(
    features: Features, path: Path, box: Box | None, default_height_m: float, height_key: str | None
) -> Area:
    outlines, ways, skipped = [], features.ways, features.skipped
    window = shapely.box(*box) if box else None
    for outline in with_heights(features.outlines, height_key):
        if window and not window.intersects(outline.shape):
            continue
        if not (outline.shape.is_empty or is_underground(outline.tags)):
            outlines.append(outline)
        elif is_building(outline.tags):
            skipped["without area" if outline.shape.is_empty else "underground"] += 1
    if not outlines:
        reasons = "".join(f" {count} skipped: {reason}." for reason, count in skipped.items())
        cure = "--bbox is west,south,east,north." if box else "Export it with its buildings."
        raise UserError(f"The map {path} has no buildings.{reasons} {cure}")
    frame = None
    if not features.in_metres:
        corners = shapely.get_coordinates([shape for shape, _ in outlines])
        if not (np.abs(corners) <= (180, 90)).all():
            raise UserError(f"{path} has latitudes beyond ±90°. Are they swapped with longitudes?")
        frame = Frame.around(corners)
        outlines, ways = (_projected(frame, some) for some in (outlines, ways))
    extent = shapely.box(*shapely.total_bounds([shape for shape, _ in outlines]))
    if (width_km := np.ptp(extent.exterior.coords, axis=0).max() / 1000) > WIDTH_KM:
        raise UserError(
            f"The buildings of {path} span {width_km:,.0f} km, and the limit is {WIDTH_KM}. Choose "
            "a part with --bbox west,south,east,north."
        )
    return Area(
        make_blocks(outlines, ways, default_height_m),
        extent.buffer(MARGIN_M, join_style="mitre"),
        [shape for shape, tags in ways if is_walkable(tags)],
        frame,
        features.credit,
        height_sources(outlines),
        skipped,
        features.crs,
    )


def _projected(frame: Frame, features: list[Feature]) -> list[Feature]:
    shapes = shapely.make_valid(
        frame.project([shape for shape, _ in features]), method="structure", keep_collapsed=False
    )
    return [Feature(shape, one.tags) for shape, one in zip(shapes, features, strict=True)]
