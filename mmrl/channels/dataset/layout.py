"""The names of a dataset's folders and shards."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from mmrl.channels.dataset.tables import TRACER, is_outdated
from mmrl.channels.place.route import as_traced, is_carried
from mmrl.runtime.storage.files import Location, digest
from mmrl.settings.migrations import as_named
from mmrl.settings.schema import Settings
from mmrl.settings.sections.place import OF_A_DROP

POSITIONS_PER_SHARD = 50
REALISATIONS_PER_SHARD = 100


class PathShard(NamedTuple):
    file: Location
    site: int  # from 0
    positions: np.ndarray


class RealisationShard(NamedTuple):
    file: Location
    split: str
    indices: range


def trace_recipe(settings: Settings) -> dict:
    return as_traced(settings).dump("scene", "route", "sites", "tracing")


def realisation_recipe(settings: Settings, paths_checksum: str) -> dict:
    if settings.scene.model:  # all speeds share their users
        moves = settings.route.model_dump(mode="json", include=set(OF_A_DROP))
        users = {"count": settings.users.count, "duration_s": settings.users.duration_s}
        return {
            "drop": moves | users,
            "seed": settings.realisations.seed,
            "paths_checksum": paths_checksum,
        }
    sections = ["obstacles"]
    if is_carried(settings) and settings.obstacles.speed_m_s:  # the pace says where they are
        sections.append("route")
    drawn = {"seed": settings.realisations.seed, "fading": settings.realisations.fading}
    return {**settings.dump(*sections), **drawn, "paths_checksum": paths_checksum}


def dataset_folder(home: Location, settings: Settings, recorded: Container[str] = ()) -> Location:
    """Return where the street's dataset is, or will be. One from an outdated tracer is passed over
    and another is made beside it, unless it is among the `recorded` ones of a stored result."""
    scene = settings.scene
    name = scene.name or scene.model or ("channels" if scene.channels else "scene")
    recipe = as_named(trace_recipe(settings))
    first, beside = (home / "datasets" / f"{name}-{digest(r)}" for r in (recipe, [recipe, TRACER]))
    if scene.channels or scene.model:
        return first
    if is_outdated(first):
        return first if first.name in recorded else beside
    return beside if (beside / "dataset.json").exists() else first


def realisations_folder(folder: Location, settings: Settings, paths_checksum: str) -> Location:
    return folder / "realisations" / digest(as_named(realisation_recipe(settings, paths_checksum)))


def path_shards(
    folder: Location, sites: np.ndarray, route: np.ndarray, range_m: float
) -> list[PathShard]:
    """Each site's positions within range, in batches. Their files sort in this order."""
    shards = []
    for site, spot in enumerate(sites):
        near = np.flatnonzero(np.linalg.norm(route - spot, axis=1) <= range_m)
        for start in range(0, len(near), POSITIONS_PER_SHARD):
            file = folder / "paths" / f"site-{site + 1:03}-from-{near[start]:06}.parquet"
            shards.append(PathShard(file, site, near[start : start + POSITIONS_PER_SHARD]))
    return shards


def realisation_shards(folder: Location, split: str, count: int) -> list[RealisationShard]:
    return [
        RealisationShard(
            folder / split / f"from-{start:06}.parquet",
            split,
            range(start, min(start + REALISATIONS_PER_SHARD, count)),
        )
        for start in range(0, count, REALISATIONS_PER_SHARD)
    ]
