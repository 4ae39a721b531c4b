"""The place and the paths of a dataset, from a user's own channels in place of a trace."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from scipy.spatial import KDTree

from mmrl.channels.dataset.buildings import write_outlines
from mmrl.channels.dataset.layout import path_shards, trace_recipe
from mmrl.channels.dataset.tables import TRACER, XYZ, numbers, unpacked, write_table
from mmrl.channels.dataset.tasks import write_place_tables
from mmrl.channels.place.ground import Street, cells_along, street_of
from mmrl.channels.place.route import as_traced, points_at, slot_distances
from mmrl.channels.place.sites import Panels
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.storage.files import Location
from mmrl.runtime.storage.home import home
from mmrl.settings.channels_file import unpack_channels
from mmrl.settings.migrations import DATASET
from mmrl.settings.scene_file import stored_scene
from mmrl.settings.schema import Settings
from mmrl.settings.sections.place import Route

AGAIN = "Run `mmrl new --channels` again to change it."


def record_of(settings: Settings) -> dict[str, Any]:
    """The record of the channels' file. Refuses settings that say it holds something else."""
    record = _record(_file(settings))
    if record["levels"] != settings.scene.levels:
        raise UserError(
            f"scene.levels is {settings.scene.levels or 'null'}, but scene.channels holds "
            f"{record['levels'] or 'paths'}. {AGAIN}"
        )
    return record


def tables_of(settings: Settings) -> dict[str, pa.Table]:
    files = unpack_channels(_file(settings))[1]
    return {name.removesuffix(".parquet"): unpacked(data) for name, data in files.items()}


def _file(settings: Settings) -> Location:
    return stored_scene(home(), str(settings.scene.channels))


@lru_cache(maxsize=8)
def _record(file: Location) -> dict[str, Any]:
    return unpack_channels(file)[0]


def check_paths(settings: Settings) -> None:
    """Refuses settings that the paths were not made for."""
    record = record_of(settings)
    if record["frequency_ghz"] not in (None, settings.scene.frequency_ghz):
        raise UserError(
            f"scene.frequency_ghz is {settings.scene.frequency_ghz:g}, but the channels were "
            f"traced at {record['frequency_ghz']:g} GHz. Set it to that."
        )
    if record["waypoints"] != settings.dump("route")["route"]["waypoints"]:
        raise UserError(f"route.waypoints is not the route that the channels lie along. {AGAIN}")
    if settings.obstacles.density_per_m2 and not record["has_vertices"]:
        raise UserError(
            "These paths have no interaction points, so obstacles cannot block them. Set "
            "obstacles.density_per_m2 to 0."
        )
    chosen_sites(settings)


def chosen_sites(settings: Settings) -> tuple[list[int], Panels]:
    """Which of the file's sites `sites.positions` names, from 0; and their panels."""
    known = record_of(settings)["sites"]
    names = [site["name"] for site in known]
    if not (given := settings.sites.positions):
        raise UserError(f"sites.positions is missing. It lists the sites to use. {AGAIN}")
    for site in given:
        if site.name not in names:
            raise UserError(
                f"sites.positions: the channels have no site {site.name}. "
                + suggest(str(site.name), names)
            )
        traced = known[names.index(site.name)]
        if site.height_m or np.hypot(site.x - traced["x"], site.y - traced["y"]) > 0.01:
            raise UserError(
                f"sites.positions: {site.name} was traced at ({traced['x']:.2f}, "
                f"{traced['y']:.2f}). You may turn it, but not move it or give it a height."
            )
    chosen = [names.index(site.name) for site in given]
    places = np.array([[known[index][axis] for axis in XYZ] for index in chosen])
    return chosen, Panels(places, np.array([site.facing_deg for site in given], float))


def slot_points(route: Route, points: np.ndarray) -> np.ndarray:
    """For each slot, the index of the point [n, 3] whose paths it has."""
    if route.waypoints is None:
        return np.arange(len(points))
    return KDTree(points[:, :2]).query(points_at(route, slot_distances(route)))[1]


def write_imported(folder: Location, settings: Settings) -> None:
    tables = tables_of(settings)
    points, paths = numbers(tables["points"], *XYZ), tables["paths"]
    (chosen, sites), point = chosen_sites(settings), slot_points(as_traced(settings).route, points)
    route, outlines = points[point], shapely.from_wkb(tables["buildings"]["outline"].to_pylist())
    street = _street(route, settings.route.height_m, outlines)
    write_place_tables(folder, settings, route, sites, street)
    heights_m = tables["buildings"]["height_m"].to_pylist()
    write_outlines(folder, list(zip(outlines, heights_m, strict=True)))
    link = (numbers(paths, "site", "position") - [1, 0]) @ [len(points), 1]  # it ascends
    for shard in path_shards(folder, sites.positions, route, settings.tracing.range_m):
        wanted = chosen[shard.site] * len(points) + point[shard.positions]
        first, end = (np.searchsorted(link, wanted, side) for side in ("left", "right"))
        rank = np.concatenate([np.arange(count) for count in end - first])
        rows = paths.take(np.repeat(first, end - first) + rank).drop_columns(["site", "position"])
        columns = {
            "site": np.full(len(rank), shard.site + 1, np.int16),
            "position": np.repeat(shard.positions, end - first).astype(np.int32),
            "rank": rank.astype(np.int16),
        }
        write_table(shard.file, columns | dict(zip(rows.column_names, rows.columns, strict=True)))
    record = {"tracer": TRACER, "settings": trace_recipe(settings)}
    DATASET.write(folder / "dataset.json", record)


def _street(route: np.ndarray, height_m: float, outlines: np.ndarray) -> Street:
    """The ground lies `height_m` below the nearest position, and is open outside the buildings."""
    xy = cells_along(route)
    xy = np.delete(xy, shapely.STRtree(outlines).query(shapely.points(xy), "within")[0], axis=0)
    ground_m = route[KDTree(route[:, :2]).query(xy)[1], 2] - height_m
    return street_of(np.column_stack([xy, ground_m]), route)
