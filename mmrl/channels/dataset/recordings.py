"""A dataset of recorded levels. Each recording is one realisation, and has its own length."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mmrl.channels.dataset import layout
from mmrl.channels.dataset.imported import record_of, tables_of
from mmrl.channels.dataset.read import Dataset, Trace
from mmrl.channels.dataset.tables import FORMAT, TRACER, read_notes, read_table, write_table
from mmrl.channels.place.sites import Panels
from mmrl.channels.realisations.draw import SPLITS
from mmrl.channels.realisations.levels import LEVEL_BYTES, level_bytes
from mmrl.runtime.compute.cluster import on_cluster
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.cache import cached_array
from mmrl.runtime.storage.files import Location, write_record
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.locks import locked
from mmrl.settings.migrations import DATASET
from mmrl.settings.schema import Settings
from mmrl.settings.sections.radio import Tracking

FEWEST_RECORDINGS = 5  # for three sets
# What a log may have beside its levels.
TRACKS = "serving", "sinr_db", "outage", "latitude", "longitude"
ONE_SET = (
    f"This log has fewer than {FEWEST_RECORDINGS} drives, so all of it is the test set. To learn "
    "or tune on parts of it, make it again with `mmrl new --cut`."
)
_ABOUT = "sites", "positions", "beams", "carriers", "subcarrier_ratios"


class Recordings(Dataset):
    @cached_property
    def record(self) -> dict[str, Any]:
        return DATASET.read(self.folder / "dataset.json")

    @property
    def _shape(self) -> tuple[int, int, int]:
        """The sites, the slots of the longest recording, and the beams of a site."""
        return len(self.record["sites"]), self.record["positions"], self.record["beams"]

    def trace(self) -> Trace:
        """It has no paths, and its places are NaN."""
        count, positions, beams = self._shape
        route, none = np.full((positions, 3), np.nan), np.empty(0, int)
        sites = Panels(np.full((count, 3), np.nan), np.full(count, np.nan))
        paths = none, none + 0j, np.empty((0, 2)), none, np.empty((0, 3))
        bands: dict[str, Any] = {
            key: np.array(self.record[key]) for key in ("carriers", "subcarrier_ratios")
        }
        return Trace(route, sites, *paths, self.paths_checksum, beams)._replace(**bands)

    def split(self, split: str, count: int) -> np.ndarray:
        """The bytes of each level [count, sites · positions · beams, LEVEL_BYTES]."""
        sites, positions, beams = self._shape

        def unpacked() -> Iterator[np.ndarray]:
            for row in read_table(self.file(split), ["level_db"])["level_db"][:count]:
                levels_db = row.values.to_numpy().reshape(-1, sites, beams)
                rest = (0, positions - len(levels_db)), (0, 0), (0, 0)
                yield level_bytes(np.pad(levels_db, rest, constant_values=np.nan).swapaxes(0, 1))

        shape = (count, sites * positions * beams, LEVEL_BYTES)
        return cached_array(self.cache / f"{split}-{count}.npy", np.uint8, shape, unpacked())

    def slots(self, split: str, count: int) -> np.ndarray:
        """How many samples each recording has."""
        return _slots(self.file(split))[:count]

    def tracks(self, split: str, count: int) -> dict[str, np.ndarray]:
        """Return what else was logged, [count, positions] each, with NaN where it is not known."""
        table, positions = read_table(self.file(split))[:count], self._shape[1]

        def padded(values: np.ndarray) -> np.ndarray:
            return np.pad(values, (0, positions - len(values)), constant_values=np.nan)

        names = (name for name in TRACKS if name in table.column_names)
        return {n: np.array([padded(row.values.to_numpy()) for row in table[n]]) for n in names}

    def site_records(self) -> list[dict[str, Any]]:
        return self.record["sites"]

    def file(self, split: str) -> Location:
        return self.realisations / f"{split}.parquet"


@lru_cache(maxsize=8)
def _slots(file: Location) -> np.ndarray:
    return read_table(file, ["slots"])["slots"].to_numpy()


def changes_in(serving: np.ndarray) -> np.ndarray:
    """Return the samples in which a logged user has another serving cell than it last had."""
    known = np.flatnonzero(serving > 0)
    return known[1:][np.diff(serving[known]) != 0]


def has_one_set(settings: Settings) -> bool:
    """Return whether all recordings are in every set, so that nothing may learn from them."""
    return (
        bool(settings.scene.levels)
        and not settings.is_suite
        and not record_of(settings)["has_sets"]
    )


def has_serving_cells(settings: Settings) -> bool:
    return (
        bool(settings.scene.levels)
        and not settings.is_suite
        and "serving" in record_of(settings)["tracks"]
    )


def split_recordings(count: int, seed: int, has_sets: bool = True) -> dict[str, np.ndarray]:
    """The recordings of each set: a fifth each for the test and for validation, drawn by lot."""
    if not has_sets:
        return dict.fromkeys(SPLITS, np.arange(count))
    fifth = max(2, count // 5)
    test, validation, train = np.split(
        np.random.default_rng(seed).permutation(count), [fifth, 2 * fifth]
    )
    return {"train": train, "validation": validation, "test": test}


def check_levels(settings: Settings) -> None:
    """Refuses settings that ask for more than was recorded."""
    record, handover = record_of(settings), settings.handover
    if has_one_set(settings) and settings.policy.knows != "nothing":
        raise UserError(f"policy.knows must be nothing here. {ONE_SET}")
    for split, members in split_recordings(record["recordings"], 0, record["has_sets"]).items():
        if (asked := getattr(settings.realisations, split)) > len(members):
            raise UserError(
                f"realisations.{split} is {asked:,}, but that set has {len(members):,} recordings. "
                "Lower it."
            )
    near = {
        "reports.sites": settings.reports.sites,
        "handover.fallback_sites": handover.fallback * handover.fallback_sites,
    }
    for key, count in near.items():
        if 0 < count < len(record["sites"]):
            raise UserError(
                f"{key} picks the nearest sites, but recorded levels have no geometry. Set it to "
                f"{len(record['sites'])}, for all of them."
            )
    if record["beams"] == 1 and settings.tracking.neighbourhood_deg != Tracking().neighbourhood_deg:
        raise UserError(
            "tracking.neighbourhood_deg does nothing here, because these levels have no beams to "
            "track. Leave it out."
        )


def build_recordings(settings: Settings) -> Recordings:
    record, folder = record_of(settings), layout.dataset_folder(home(), settings)
    checksum = str(settings.scene.channels).removeprefix("sha256:")[:16]
    realisations = layout.realisations_folder(folder, settings, checksum)
    dataset = Recordings(folder, realisations, settings.tracing.range_m, checksum, on_cluster())
    sets = split_recordings(record["recordings"], settings.realisations.seed, record["has_sets"])
    with locked(folder):
        if missing := [split for split in sets if not read_notes(dataset.file(split))]:
            levels = tables_of(settings)["levels"]
            recipe = layout.realisation_recipe(settings, checksum)
            write_record(dataset.realisations / "realisations.json", FORMAT, recipe)
            for split in missing:
                rows = levels.take(sets[split])
                write_table(dataset.file(split), {name: rows[name] for name in rows.column_names})
        if not (folder / "dataset.json").exists():
            about = {key: record[key] for key in _ABOUT}
            about |= {"tracer": TRACER, "settings": layout.trace_recipe(settings)}
            DATASET.write(folder / "dataset.json", about)
    return dataset
