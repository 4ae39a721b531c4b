"""The names of a dataset's folders and shards."""

from typing import NamedTuple

import numpy as np

from mmrl.channels.place.route import as_traced
from mmrl.settings.schema import Settings
from mmrl.storage.files import Location, digest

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
    recipe = {**settings.dump("obstacles"), "seed": settings.realisations.seed}
    if settings.realisations.fading != "independent":
        recipe["fading"] = settings.realisations.fading
    if settings.tracing.spacing_m and settings.obstacles.speed_m_s:  # the pace says where they are
        recipe |= settings.dump("route")
    return {**recipe, "paths_checksum": paths_checksum}


def dataset_folder(home: Location, settings: Settings) -> Location:
    name = settings.scene.name or ("channels" if settings.scene.channels else "scene")
    return home / "datasets" / f"{name}-{digest(trace_recipe(settings))}"


def realisations_folder(folder: Location, settings: Settings, paths_checksum: str) -> Location:
    return folder / "realisations" / digest(realisation_recipe(settings, paths_checksum))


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
