"""The outlines of the buildings near the route, for pictures."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from mmrl.channels.dataset.read import read_place
from mmrl.channels.dataset.tables import read_notes, read_table, write_table
from mmrl.runtime.storage.files import Location
from mmrl.settings.sections.place import Scene

if TYPE_CHECKING:
    from mmrl.channels.tracing.city import City

_FILE = "buildings.parquet"
_AROUND_M = 150


def write_buildings(folder: Location, city: "City") -> None:
    route, sites = read_place(folder)
    places = shapely.multipoints(np.vstack([route, sites.positions])[:, :2])
    near = places.convex_hull.buffer(_AROUND_M)
    write_outlines(folder, city.footprints(near))


def write_outlines(folder: Location, found: list[tuple[shapely.Polygon, float]]) -> None:
    columns = {
        "outline": np.array([outline.simplify(0.2).wkb for outline, _ in found], object),
        "height_m": np.array([height_m for _, height_m in found], np.float32),
    }
    write_table(folder / _FILE, columns)


def building_rings(folder: Location, scene: Scene) -> list[list[np.ndarray]]:
    """For each building its outline [corners, 2], and then those of its courtyards."""
    if not read_notes(folder / _FILE):  # the file is optional, and takes Sionna to make
        if scene.channels:
            return []
        from mmrl.channels.tracing.city import City

        write_buildings(folder, City(scene, results=folder.parent.parent))
    outlines = shapely.from_wkb(read_table(folder / _FILE)["outline"].to_pylist())
    return [list(map(shapely.get_coordinates, shapely.get_rings(one))) for one in outlines]
