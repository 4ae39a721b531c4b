"""What Ray workers do to build a dataset. Each task writes whole files or none.

Ray runs a task again if its node dies before it has answered, so a task first looks for its shard.
"""

from functools import lru_cache
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np

from mmrl.channels.dataset.buildings import write_buildings
from mmrl.channels.dataset.layout import PathShard, RealisationShard, trace_recipe
from mmrl.channels.dataset.read import Dataset, read_place, read_street
from mmrl.channels.dataset.tables import (
    XYZ,
    lists,
    read_notes,
    tracer_of,
    write_table,
)
from mmrl.channels.place.ground import Street, find_street
from mmrl.channels.place.origin import coordinate_type
from mmrl.channels.place.placing import traced_points
from mmrl.channels.place.route import slot_places
from mmrl.channels.place.sites import Panels, find_sites
from mmrl.channels.realisations.draw import OBSTACLE_COLUMNS, Realiser
from mmrl.channels.realisations.knife_edge import split_paths
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location
from mmrl.settings.migrations import DATASET
from mmrl.settings.schema import Settings
from mmrl.settings.sections.place import Scene

if TYPE_CHECKING:
    from mmrl.channels.tracing.city import City


@lru_cache(maxsize=1)
def _city(scene: Scene, gpu: bool, results: Location) -> "City":
    from mmrl.channels.tracing.city import City

    return City(scene, gpu, results)


def write_place(folder: Location, settings: Settings) -> None:
    city = _city(settings.scene, settings.resources.gpus_per_task > 0, folder.parent.parent)
    route = traced_points(city, settings, folder.parent.parent)
    sites = find_sites(city, settings.sites, route, settings.route.is_area)
    street = find_street(city, route, settings.route.is_area)
    write_place_tables(folder, settings, route, sites, street)
    write_buildings(folder, city)
    # Paths that outlived a damaged file here keep the number of the tracer that made them.
    record = {"tracer": tracer_of(folder), "settings": trace_recipe(settings)}
    DATASET.write(folder / "dataset.json", record)


def write_place_tables(
    folder: Location, settings: Settings, route: np.ndarray, sites: Panels, street: Street
) -> None:
    if all(
        np.linalg.norm(route - site, axis=1).min() > settings.tracing.range_m
        for site in sites.positions
    ):
        raise UserError("No site is within tracing.range_m of the route. Raise it, or move them.")
    write_points(folder, route, sites)
    distance_m = street.distance_m.astype(np.float32)
    write_table(folder / "street.parquet", {**_xyz(street.centres), "distance_m": distance_m})


def write_points(folder: Location, route: np.ndarray, sites: Panels) -> None:
    positions = np.arange(len(route), dtype=np.int32)
    write_table(folder / "route.parquet", {"position": positions, **_xyz(route)})
    site_numbers = np.arange(1, len(sites.positions) + 1, dtype=np.int16)
    masts = {"site": site_numbers, **_xyz(sites.positions), "facing_deg": sites.facing_deg}
    write_table(folder / "sites.parquet", masts)


def _xyz(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(XYZ, points.T, strict=True))


def write_paths(folder: Location, settings: Settings, shard: PathShard) -> None:
    from mmrl.channels.tracing.paths import trace_paths

    if read_notes(shard.file):
        return
    city = _city(settings.scene, settings.resources.gpus_per_task > 0, folder.parent.parent)
    route, sites = read_place(folder)
    paths = trace_paths(city, sites.positions[shard.site], route[shard.positions], settings.tracing)
    reals = {
        "gain_re": paths.gain.real,
        "gain_im": paths.gain.imag,
        "delay_s": paths.delay_s,
        "departure_azimuth_deg": paths.departure_deg[:, 0],
        "departure_elevation_deg": paths.departure_deg[:, 1],
        "arrival_azimuth_deg": paths.arrival_deg[:, 0],
        "arrival_elevation_deg": paths.arrival_deg[:, 1],
    }
    columns = {
        "site": np.full(len(paths.rank), shard.site + 1, np.int16),
        "position": shard.positions[paths.receiver].astype(np.int32),
        "rank": paths.rank.astype(np.int16),
        **{name: values.astype(np.float32) for name, values in reals.items()},
        "vertices": lists(paths.vertices.astype(coordinate_type(route)), paths.vertex_count, XYZ),
    }
    write_table(shard.file, columns, sionna_rt=version("sionna-rt"))


@lru_cache(maxsize=1)
def realiser(dataset: Dataset, settings: Settings) -> Realiser:
    trace = dataset.trace()
    # Moving obstacles are where they are in the first slot that uses a position's paths.
    first_slot = np.searchsorted(slot_places(settings, trace.route)[1], np.arange(len(trace.route)))
    slots = first_slot[trace.link % len(trace.route)] if settings.obstacles.speed_m_s else None
    segments = split_paths(trace.vertices, trace.vertex_count, slots)
    return Realiser(settings, trace.route, read_street(dataset.folder), segments, trace.images)


def is_drawn(dataset: Dataset, shard: RealisationShard) -> bool:
    notes = read_notes(shard.file)
    return (
        notes is not None
        and notes["rows"] >= len(shard.indices)
        and notes.get("paths_checksum") == dataset.paths_checksum
    )


def write_realisations(dataset: Dataset, settings: Settings, shard: RealisationShard) -> None:
    if is_drawn(dataset, shard):
        return
    draw = realiser(dataset, settings).draw
    drawn = [draw(shard.split, index) for index in shard.indices]
    columns = {"realisation": np.array(shard.indices, np.int32)}
    described = OBSTACLE_COLUMNS[: drawn[0].obstacles.shape[1]]
    for name, fields in (("obstacles", described), ("loss", ()), ("phase", ())):
        parts = [getattr(one, name) for one in drawn]
        columns[name] = lists(np.concatenate(parts), [len(part) for part in parts], fields)
    write_table(shard.file, columns, paths_checksum=dataset.paths_checksum)
