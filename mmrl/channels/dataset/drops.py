"""The dataset of a grid. It holds the sites, the raster of locations, and each realisation's users.

The paths follow from those and the settings, and are worked out where a user is. To store them
would take gigabytes, and with many users tens of them, since no two take the same way.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from mmrl.channels.dataset import layout
from mmrl.channels.dataset.buildings import write_outlines
from mmrl.channels.dataset.read import Dataset, Trace, read_place
from mmrl.channels.dataset.tables import FORMAT, TRACER, lists, read_notes, read_table, write_table
from mmrl.channels.dataset.tasks import write_points
from mmrl.channels.grid.drop import USER, Drop, draw_drop
from mmrl.channels.grid.layout import Layout
from mmrl.channels.realisations.draw import OBSTACLE_COLUMNS, SPLITS
from mmrl.runtime.compute.cluster import on_cluster
from mmrl.runtime.storage.files import Location, write_record
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.locks import locked
from mmrl.settings.migrations import DATASET
from mmrl.settings.schema import Settings


class Drops(Dataset):
    def trace(self) -> Trace:
        """Return the raster and the masts, with no paths."""
        none, pairs, triples = np.empty(0, int), np.empty((0, 2)), np.empty((0, 3))
        return Trace(
            *_place(self.folder), none, none + 0j, pairs, none, triples, self.paths_checksum
        )

    def split(self, split: str, count: int) -> np.ndarray:
        return np.zeros((count, 0, 2), np.uint8)

    def obstacles(self, split: str, index: int) -> np.ndarray:
        return np.empty((0, len(OBSTACLE_COLUMNS)))

    def drops(self, split: str, count: int) -> Iterator[Drop]:
        """Yield the first so many realisations of a set."""
        for shard in layout.realisation_shards(self.realisations, split, count):
            table = read_table(shard.file)
            users = np.rec.fromarrays([table[name] for name in USER.names or ()], USER)
            stretches = table["stretches"].combine_chunks()
            values = np.column_stack(stretches.values.flatten())
            each = np.split(values, stretches.offsets.to_numpy()[1:-1])
            for index in shard.indices:
                first, end = table["realisation"].to_numpy().searchsorted([index, index + 1])
                yield Drop(np.asarray(users[first:end]), each[first:end])


_place = lru_cache(maxsize=8)(read_place)


def build_drops(settings: Settings) -> Drops:
    folder, ground = layout.dataset_folder(home(), settings), Layout(settings)
    checksum = folder.name.rpartition("-")[2]  # the settings make the paths
    realisations = layout.realisations_folder(folder, settings, checksum)
    with locked(folder):
        tables = [folder / f"{name}.parquet" for name in ("route", "sites", "buildings")]
        if not ((folder / "dataset.json").exists() and all(map(read_notes, tables))):
            write_points(folder, ground.raster(), ground.panels())
            write_outlines(folder, [])
            about = {"tracer": TRACER, "settings": layout.trace_recipe(settings)}
            DATASET.write(folder / "dataset.json", about)
        if not (record := realisations / "realisations.json").exists():
            write_record(record, FORMAT, layout.realisation_recipe(settings, checksum))
        for split in SPLITS:
            count = getattr(settings.realisations, split)
            for shard in layout.realisation_shards(realisations, split, count):
                rows = (read_notes(shard.file) or {}).get("rows", 0)
                if rows < len(shard.indices) * settings.users.count:
                    drops = [draw_drop(settings, ground, split, index) for index in shard.indices]
                    _write_drops(shard.file, shard.indices, drops)
    return Drops(folder, realisations, settings.tracing.range_m, checksum, on_cluster())


def _write_drops(file: Location, indices: range, drops: list[Drop]) -> None:
    users = np.concatenate([drop.users for drop in drops])
    stretches = [track for drop in drops for track in drop.stretches]
    columns = {
        "realisation": np.repeat(indices, len(drops[0].users)).astype(np.int32),
        **{name: users[name].copy() for name in USER.names or ()},
        "stretches": lists(
            np.concatenate(stretches), list(map(len, stretches)), ("time_s", "heading_deg")
        ),
    }
    write_table(file, columns)
