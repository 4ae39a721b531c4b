"""The environment of paths that were traced elsewhere."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from mmrl.channels.dataset.imported import chosen_sites, slot_points
from mmrl.channels.dataset.tables import XYZ, numbers
from mmrl.channels.place.route import as_traced, route_length_m, slot_distances
from mmrl.channels.tracing.blocks import Block
from mmrl.importers.channels.made import Made, Tree
from mmrl.importers.channels.paths.angles import check_departures
from mmrl.importers.channels.paths.deepmimo import Scenario
from mmrl.importers.channels.paths.from_tables import columns_of, read_path_tables
from mmrl.importers.channels.paths.paths import Paths
from mmrl.importers.channels.paths.receivers import Receivers
from mmrl.importers.maps.area import Area
from mmrl.importers.output.picture import draw_map
from mmrl.importers.routes.track import (
    WALK_M,
    RouteFile,
    Track,
    read_track,
    route_section,
    stretches_without,
)
from mmrl.importers.sites.site_list import heading_deg
from mmrl.importers.tables.table import Table
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.settings.load import changed
from mmrl.settings.modes import fits
from mmrl.settings.schema import Settings


def deepmimo_environment(
    folder: Path, file: RouteFile | None, most_m: float | None, asked: Settings
) -> Made:
    scenario = Scenario(folder)
    receivers = Receivers(scenario.receivers, asked.route.height_m, folder)
    if file:
        track = read_track(file, Area([], receivers.around()), most_m)
    else:
        track = Track(receivers.longest_row(scenario.reached(), most_m or WALK_M))
        say("Note: the route is the longest row of receivers with paths. Or give a --route.")
    section = route_section(track, None)
    timing = asked.route.model_dump(exclude_defaults=True, exclude={"waypoints"})
    route = changed(
        asked, {f"route.{key}": value for key, value in (section | timing).items()}
    ).route
    route = as_traced(asked.model_copy(update={"route": route})).route
    chosen = receivers.along(route)
    paths = scenario.paths(chosen, shapely.LineString(section["waypoints"]))
    step_m = np.diff(slot_distances(route)).mean()
    if (spacing_m := receivers.spacing_m(chosen)) > 1.5 * step_m:
        say(
            f"Note: the receivers are {spacing_m:.2g} m apart and the slots {step_m:.2g} m, so "
            "several slots in a row have the same paths. Raise route.speed_m_s to avoid that."
        )
    return _environment(paths, section, folder, asked)


def tables_environment(
    tables: list[Table], route: Path | None, sites: Path | None, sample_s: float, asked: Settings
) -> Made:
    paths = read_path_tables(tables, route, sites, asked.route.height_m)
    say(
        f"Note: each position is one sample, {sample_s:g} s after the last "
        f"(scene.sample_s), at {asked.scene.frequency_ghz:g} GHz (scene.frequency_ghz)."
    )
    made = _environment(paths, {}, tables[0].path, asked)
    made.settings["scene"]["sample_s"] = sample_s
    return made._replace(understood=columns_of(tables))


def _environment(paths: Paths, route: Tree, source: Path, asked: Settings) -> Made:
    if not len(paths.table):
        raise UserError(f"No path in {source} leads to the route. Give another --route.")
    check_departures(paths.table, source)
    spots = np.array([[site[axis] for axis in XYZ] for site in paths.sites])
    tree: Tree = {
        "scene": {"frequency_ghz": paths.frequency_ghz or asked.scene.frequency_ghz},
        **({"route": route} if route else {}),
        "sites": {"positions": _listed(paths, route.get("waypoints", paths.points[:, :2]))},
    }
    farthest_m = max(np.linalg.norm(paths.points - spot, axis=1).max() for spot in spots)
    if farthest_m > asked.tracing.range_m:
        tree["tracing"] = {"range_m": int(farthest_m) + 1}
    wayless = pc.sum(pc.equal(pc.list_value_length(paths.table["vertices"]), 0)).as_py()
    if wayless == len(paths.table):
        say("Note: the paths have no interaction points, so there is fading but no obstacles.")
        tree["obstacles"] = {"density_per_m2": 0}
    elif wayless:
        say(f"Note: {wayless:,} paths have no interaction points, so no obstacle blocks them.")
    record = {
        "levels": None,
        "frequency_ghz": paths.frequency_ghz,
        "waypoints": route.get("waypoints"),
        "has_vertices": wayless < len(paths.table),
        "sites": [{key: site[key] for key in ("name", *XYZ)} for site in paths.sites],
    }
    buildings = {
        "outline": pa.array([outline.wkb for outline, _ in paths.buildings], pa.binary()),
        "height_m": pa.array([height_m for _, height_m in paths.buildings], pa.float32()),
    }
    points = pa.table(dict(zip(XYZ, paths.points.T, strict=True)))
    tables = {"points": points, "paths": paths.table, "buildings": pa.table(buildings)}
    return Made(tree, record, tables, {})


def _listed(paths: Paths, corners: np.ndarray) -> list[Tree]:
    """A site without a direction faces the nearest point of the route."""
    listed, route = [], shapely.LineString(corners)
    for site in paths.sites:
        towards_deg = heading_deg(shapely.Point(site["x"], site["y"]), route)
        facing_deg = site.get("facing_deg", round(towards_deg, 1))
        spot = {axis: round(site[axis], 3) for axis in "xy"}
        listed.append({"name": site["name"], **spot, "facing_deg": facing_deg})
    if any("facing_deg" not in site for site in paths.sites):
        say("Note: sites without a direction face the route. Turn them in the environment file.")
    return listed


def survey_paths(settings: Settings, tables: dict[str, pa.Table], picture: Path) -> Tree:
    points = numbers(tables["points"], *XYZ)
    site, reached = numbers(tables["paths"], "site", "position").T
    _, sites = chosen_sites(settings)
    settings = as_traced(settings)
    point = slot_points(settings.route, points)
    route, seen = points[point], np.isin(point, reached)
    if point[0] not in reached[site == 1] and fits(settings, "instant", "one_user"):
        say(
            "Warning: site 1 has no path to the route's start. The first slot trains on it, so "
            "every walk begins with an outage. You may reorder sites.positions."
        )
    outlines, heights_m = (column.to_pylist() for column in tables["buildings"].columns)
    blocks = [
        Block(shapely.from_wkb(one), 0, top) for one, top in zip(outlines, heights_m, strict=True)
    ]
    area = Area(blocks, shapely.Polygon(), credit=settings.scene.credit)
    draw_map(picture, area, settings, route, sites, seen)
    if settings.route.waypoints:
        along_m = np.r_[slot_distances(settings.route), route_length_m(settings.route)]
    else:
        along_m = np.r_[0, np.hypot(*np.diff(route[:, :2], axis=0).T), 0].cumsum()
    return {
        "buildings": len(blocks),
        "route_m": round(float(along_m[-1]), 1),
        "sites": len(sites.positions),
        "slots": len(route),
        "uncovered_m": stretches_without(seen, along_m),
    }
