"""Reading a dataset into arrays."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.constants import speed_of_light

from mmrl.channels.dataset.layout import path_shards, realisation_shards
from mmrl.channels.dataset.tables import numbers, read_table
from mmrl.channels.place.ground import Street
from mmrl.channels.place.sites import Panels
from mmrl.runtime.storage.cache import cached, cached_array
from mmrl.runtime.storage.files import Location, in_parallel
from mmrl.runtime.storage.home import cache_of


class Trace(NamedTuple):
    """The static scene. Paths are ordered by site, position and rank."""

    route: np.ndarray  # [positions, 3]
    sites: Panels
    link: np.ndarray  # [paths]: site · positions + position, both from 0
    gain: np.ndarray  # [paths], complex
    departure_deg: np.ndarray  # [paths, 2]: azimuth, elevation
    vertex_count: np.ndarray  # [paths]
    vertices: np.ndarray  # [sum of vertex_count, 3]
    checksum: str
    recorded_beams: int = 0  # of each site, if there are recorded levels in place of paths
    # [paths, 3]: from the user to where the site seems to be, as far off as the path is long
    images: np.ndarray = np.empty((0, 3))
    arrival_deg: np.ndarray = np.empty((0, 2))  # [paths, 2], towards where each comes from
    # Only recorded cells differ in these two, [sites]: a number for each carrier, and the width of
    # the cell's subcarriers over `link.bandwidth_mhz`.
    carriers: np.ndarray = np.empty(0, int)
    subcarrier_ratios: np.ndarray = np.empty(0)


@dataclass(frozen=True)
class Dataset:
    """A finished dataset. It is cheap to send to workers: each machine reads it from the home
    once, into its cache."""

    folder: Location
    realisations: Location
    range_m: float
    paths_checksum: str
    shared: bool = field(default=False, compare=False)  # by the nodes of a cluster

    @property
    def name(self) -> str:
        return f"{self.folder.name}/{self.realisations.name}"

    @property
    def cache(self) -> Path:
        """Holds only what can be made again from the Parquet files."""
        return cache_of(self.folder.parent.parent, self.shared) / self.name

    def trace(self) -> Trace:
        return _cached_trace(self)

    def split(self, split: str, count: int) -> np.ndarray:
        """Bytes of loss and phase [count, paths, 2], mapped read-only for processes to share."""

        def unpacked() -> Iterator[np.ndarray]:
            for shard in realisation_shards(self.realisations, split, count):
                table = read_table(shard.file, ["loss", "phase"]).slice(0, len(shard.indices))
                loss_phase = [pc.list_flatten(column).to_numpy() for column in table.columns]
                yield np.column_stack(loss_phase)

        shape = (count, len(self.trace().gain), 2)
        return cached_array(self.cache / f"{split}-{count}.npy", np.uint8, shape, unpacked())

    def slots(self, split: str, count: int) -> np.ndarray | None:
        """How many samples each realisation has, or None if they all last for the whole route."""
        return None

    def tracks(self, split: str, count: int) -> dict[str, np.ndarray]:
        """Only recordings have these, such as the logged serving cell."""
        return {}

    def site_records(self) -> list[dict[str, Any]]:
        """Its masts, as a policy's card lists them."""
        sites = np.column_stack(self.trace().sites).round(3).tolist()
        return [dict(zip(("x", "y", "z", "facing_deg"), site, strict=True)) for site in sites]

    def obstacles(self, split: str, index: int) -> np.ndarray:
        """Those of one realisation, [n, OBSTACLE_COLUMNS]."""
        shard = realisation_shards(self.realisations, split, index + 1)[-1]
        row = read_table(shard.file, ["obstacles"])["obstacles"][shard.indices.index(index)]
        return np.column_stack([column.to_numpy() for column in row.values.flatten()])


@lru_cache(maxsize=2)
def _cached_trace(dataset: Dataset) -> Trace:
    def unpack(out: BinaryIO) -> None:
        route, sites, *arrays, checksum, _, images, arrivals, _, _ = read_trace(
            dataset.folder, dataset.range_m
        )
        if checksum != dataset.paths_checksum:
            raise OSError(f"the paths in {dataset.folder} changed while they were in use")
        for array in (route, *sites, images, arrivals, *arrays):
            np.save(out, array)

    with cached(dataset.cache / "paths-2.arrays", unpack).open("rb") as file:
        route, positions, facing_deg, images, arrivals = (np.load(file) for _ in range(5))
        link, gain, departure_deg, counts, vertices = (np.load(file) for _ in range(5))
    paths = link, gain, departure_deg, counts, vertices, dataset.paths_checksum
    return Trace(route, Panels(positions, facing_deg), *paths, 0, images, arrivals)


def read_place(folder: Location) -> tuple[np.ndarray, Panels]:
    route = numbers(read_table(folder / "route.parquet"), "x", "y", "z")
    sites = numbers(read_table(folder / "sites.parquet"), "x", "y", "z", "facing_deg")
    return route, Panels(sites[:, :3], sites[:, 3])


def read_street(folder: Location) -> Street:
    cells = numbers(read_table(folder / "street.parquet"), "x", "y", "z", "distance_m")
    return Street(cells[:, :3], cells[:, 3])


def read_trace(folder: Location, range_m: float) -> Trace:
    route, sites = read_place(folder)
    shards = path_shards(folder, sites.positions, route, range_m)
    table = pa.concat_tables(
        in_parallel(read_table, [shard.file for shard in shards]), promote_options="permissive"
    )
    site, position = numbers(table, "site", "position").astype(np.int64).T
    real, imaginary = numbers(table, "gain_re", "gain_im").astype(float).T
    vertices = pa.Table.from_struct_array(pc.list_flatten(table["vertices"]).combine_chunks())
    arrays = (
        (site - 1) * len(route) + position,
        real + 1j * imaginary,
        numbers(table, "departure_azimuth_deg", "departure_elevation_deg").astype(float),
        pc.list_value_length(table["vertices"]).to_numpy(),
        numbers(vertices, "x", "y", "z"),
    )
    checksum = hashlib.sha256()
    for array in (route, *sites, *arrays):
        checksum.update(array.tobytes())
    arrivals = numbers(table, "arrival_azimuth_deg", "arrival_elevation_deg").astype(float)
    images = images_of(arrivals, numbers(table, "delay_s"))
    return Trace(route, sites, *arrays, checksum.hexdigest()[:16], 0, images, arrivals)


def images_of(arrival_deg: np.ndarray, delay_s: np.ndarray) -> np.ndarray:
    azimuth, elevation = np.radians(arrival_deg).T
    flat = np.cos(elevation)
    unit = np.column_stack([flat * np.cos(azimuth), flat * np.sin(azimuth), np.sin(elevation)])
    return unit * speed_of_light * delay_s.astype(float)
