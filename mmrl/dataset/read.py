"""Reading a dataset into arrays."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmrl.dataset.layout import path_shards, realisation_shards
from mmrl.dataset.tables import numbers, read_table
from mmrl.place.ground import Street
from mmrl.place.sites import Panels
from mmrl.runtime.files import locked, whole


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


@dataclass(frozen=True)
class Dataset:
    """A finished dataset. It is cheap to send to workers, which read it from the shared home."""

    folder: Path
    realisations: Path
    range_m: float
    paths_checksum: str

    @property
    def name(self) -> str:
        return f"{self.folder.name}/{self.realisations.name}"

    @property
    def cache(self) -> Path:
        """Holds only what can be made again from the Parquet files."""
        return self.folder.parents[1] / "cache" / self.name

    def trace(self) -> Trace:
        trace = read_trace(self.folder, self.range_m)
        if trace.checksum != self.paths_checksum:
            raise OSError(f"the paths in {self.folder} changed while they were in use")
        return trace

    def split(self, split: str, count: int) -> np.ndarray:
        """Loss and phase codes [count, paths, 2], mapped read-only so that processes share them."""
        file = self.cache / f"{split}-{count}.npy"
        shape = (count, len(self.trace().gain), 2)
        with locked(file):
            if not file.exists() or file.stat().st_size < np.prod(shape):
                self._unpack(split, shape, file)
        return np.asarray(np.load(file, mmap_mode="r"))

    def _unpack(self, split: str, shape: tuple[int, int, int], file: Path) -> None:
        with whole(file) as scratch, scratch.open("wb") as out:
            header = {"descr": "|u1", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(out, header)
            for shard in realisation_shards(self.realisations, split, shape[0]):
                table = read_table(shard.file, ["loss", "phase"]).slice(0, len(shard.indices))
                codes = [pc.list_flatten(column).to_numpy() for column in table.columns]
                out.write(np.column_stack(codes).data)


def read_place(folder: Path) -> tuple[np.ndarray, Panels]:
    route = numbers(read_table(folder / "route.parquet"), "x", "y", "z")
    sites = numbers(read_table(folder / "sites.parquet"), "x", "y", "z", "facing_deg")
    return route, Panels(sites[:, :3], sites[:, 3])


def read_street(folder: Path) -> Street:
    cells = numbers(read_table(folder / "street.parquet"), "x", "y", "z", "distance_m")
    return Street(cells[:, :3], cells[:, 3])


def read_trace(folder: Path, range_m: float) -> Trace:
    """Reads the files again only if one has changed."""
    files = sorted([*folder.glob("*.parquet"), *folder.glob("paths/*.parquet")])
    stamps = tuple((stat.st_ctime_ns, stat.st_size) for stat in map(Path.stat, files))
    return _read_trace(folder, range_m, stamps)


@lru_cache(maxsize=2)
def _read_trace(folder: Path, range_m: float, _stamps: tuple) -> Trace:
    route, sites = read_place(folder)
    shards = path_shards(folder, sites.positions, route, range_m)
    table = pa.concat_tables(read_table(shard.file) for shard in shards)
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
    return Trace(route, sites, *arrays, checksum.hexdigest()[:16])
