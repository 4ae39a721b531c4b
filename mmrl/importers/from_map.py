"""`mmrl new`: a map, a route and sites become an environment file, a scene and a picture."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from mmrl.channels.place.route import walk_route
from mmrl.channels.tracing.blocks import Block, write_scene
from mmrl.channels.tracing.city import City
from mmrl.importers.maps.area import Area, read_map
from mmrl.importers.maps.heights import TALLEST_M
from mmrl.importers.maps.overpass import fetch, parse_box
from mmrl.importers.output.deliver import check_options, deliver
from mmrl.importers.routes.district import district
from mmrl.importers.routes.track import (
    WALK_M,
    RouteFile,
    Track,
    length_m,
    moved_outside,
    read_track,
    route_section,
)
from mmrl.importers.routes.walk import find_walk
from mmrl.importers.sites.site_list import read_sites
from mmrl.importers.survey import seed_with_a_start, survey
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.progress import say
from mmrl.runtime.storage.home import home
from mmrl.settings.channels_file import store_channels
from mmrl.settings.code import refuse_code
from mmrl.settings.load import Overrides, changed, note_band, overridden, settings_from
from mmrl.settings.scene_file import plain_materials, stated, store_scene
from mmrl.settings.schema import Settings
from mmrl.settings.sections.place import NAMED_SCENES, SIONNA_THICKNESS_M, TOWN, WALL_M, Scene

_AROUND_M = 400  # of the route and the sites, the buildings that go into the scene
_LOWEST_SITE_M = 2.5
Tree = dict[str, Any]


def new_environment(
    source: str | None,
    bbox: str | None,
    route: RouteFile | None,
    tracks: str | Path | None,
    sites: int | Path,
    out: Path,
    most_m: float | None,
    default_height_m: float,
    height_key: str | None,
    seed: int,
    force: bool,
    overrides: Overrides,
) -> dict[str, Any]:
    check_options(out, most_m, overrides)
    _check_options(default_height_m, seed)
    line = [[0, 0], [2, 0]]
    blank = {"streets": [{"corners": line, "width_m": 5}]} if tracks else {"waypoints": line}
    count = {"count": sites, "seed": seed} if isinstance(sites, int) else {}
    tree: Tree = {"scene": {"name": NAMED_SCENES[0]}, "route": blank, "sites": count}
    tree |= {"handover": {"procedure": "baseline"}} if tracks else {}
    asked = settings_from({"name": out.stem[:100], **tree}, overrides)  # mistakes show at once
    refuse_code(asked.dump(), out)
    area, tree["scene"], city = _open(
        source, bbox, default_height_m, height_key, out, seed, overrides
    )
    with tempfile.TemporaryDirectory(prefix="mmrl-") as folder:
        staged = Path(folder)
        if tracks:
            sections, lines = district(
                tracks, area, most_m, seed, staged / f"{out.stem}-tracks.zip"
            )
        else:
            sections = {"route": _route(route, area, city, asked, most_m, seed)}
            lines = [np.array(sections["route"]["waypoints"])]
        if isinstance(sites, Path):
            tree["sites"] = {"positions": read_sites(sites, area, lines, asked.sites.height_m)}
        elif "sites.height_m" not in overrides:
            tree["sites"] |= _lower_sites(area, lines, asked.sites.height_m)
        tree |= sections | {"reward": {"lambda": 100}}
        if city is None:
            tree["scene"] = _build_scene(area, tree, lines, staged / f"{out.stem}-scene")
        tree = overridden(tree, overrides)
        out.parent.mkdir(parents=True, exist_ok=True)
        stored = {}
        if file := tree["route"].get("tracks"):
            stored["route.tracks"] = store_channels(staged / file)
        settings = settings_from(
            {"name": out.stem[:100], **tree}, stored, out.parent if city else staged
        )
        note_band(tree["scene"], settings)
        city = city or City(settings.scene, results=home())
        if count and not tracks and "sites.seed" not in overrides:
            tree["sites"]["seed"] = seed_with_a_start(city, settings)
            settings = changed(settings, {"sites.seed": tree["sites"]["seed"]})
        result = survey(city, area, settings, staged / f"{out.stem}.png")
        deliver(tree, area.frame, staged, out, force)
    return {
        "environment": str(out),
        "picture": str(out.with_name(f"{out.stem}.png")),
        "buildings": area.heights.total(),
        "heights_from_levels": area.heights["levels"],
        "heights_guessed": area.heights["default"],
        "default_height_m": default_height_m,
        "skipped": dict(area.skipped),
        **result,
        "credit": area.credit,
    }


def _route(
    file: RouteFile | None,
    area: Area,
    city: City | None,
    asked: Settings,
    most_m: float | None,
    seed: int,
) -> Tree:
    if file:
        track, pace = read_track(file, area, most_m and most_m + 1)  # a detour may be shorter
        if not (city and _is_clear(city, track, asked)):  # a scene may have arches to go through
            track = moved_outside(track, area, file.path)
        return route_section(Track(track, pace), most_m)
    track = find_walk(area, most_m := most_m or WALK_M, asked.sites.height_m, seed)
    if length_m(track) < most_m:
        say(f"Note: only {int(length_m(track))} m fit here. Another --seed may find more.")
    return route_section(Track(track), most_m)


def _check_options(default_height_m: float, seed: int) -> None:
    if not 0 < default_height_m <= TALLEST_M:
        raise UserError(f"--default-height is {default_height_m:g}. Give up to {TALLEST_M} metres.")
    if seed < 0:
        raise UserError(f"--seed is {seed}. Give a whole number from 0.")


def _open(
    source: str | None,
    bbox: str | None,
    default_height_m: float,
    height_key: str | None,
    out: Path,
    seed: int,
    overrides: Overrides,
) -> tuple[Area, Tree, City | None]:
    """The area; and if the source is a scene already, its settings and the scene."""
    box = parse_box(bbox) if bbox else None
    if source is None:
        if box is None:
            raise UserError(
                "Give a --map, a --grid, --channels, or a --bbox to fetch from OpenStreetMap."
            )
        source = str(fetch(box))
    path = Path(source).expanduser()
    if source in NAMED_SCENES:
        scene: Tree = {"name": source, "wall_thickness_m": WALL_M}
        scene |= {"seed": seed} if source == TOWN else {}
    elif not path.exists():
        raise UserError(
            f"{source} is neither a file nor a built-in scene. {suggest(source, NAMED_SCENES)}"
        )
    elif area := read_map(path, box, default_height_m, height_key):
        return area, {}, None
    else:
        if plain := plain_materials(path):
            say(f"Note: these are no radio materials, and became brick: {', '.join(plain[:10])}.")
        scene = {"file": os.path.relpath(path.resolve(), out.parent), "building_material": None}
        scene |= _surfaces(path)
    if box:
        raise UserError("--bbox chooses a part of a map. A scene has no degrees: leave it out.")
    if height_key:
        raise UserError("--height-key is for a map. A scene has its own heights: leave it out.")
    chosen = overridden({"scene": scene}, overrides)["scene"]
    stored = {"file": store_scene(path)} if "file" in scene else {}
    settings = Scene(**chosen | stored)
    city = City(settings, results=home())
    for note in city.notes:
        say(f"Note: {note}")
    blocks = [Block(footprint, 0, top_m) for footprint, top_m in city.footprints()]
    if not blocks:
        raise UserError(f"The scene {source} has nothing but ground. Export its buildings too.")
    area = Area(blocks, shapely.box(*city.ground_bounds()), credit=settings.attribution)
    area.heights["height"], area.ground_height = len(blocks), city.ground_height
    return area, scene, city


def _surfaces(path: Path) -> Tree:
    """Real walls for a user's scene, unless its author has chosen their thickness."""
    if any(stated(path, "scattering_coefficient")):
        say(
            "Note: the scene's materials scatter, but mmrl treats all surfaces as smooth. To trace "
            "their diffuse paths, which is slower, set scene.scattering to null."
        )
    if stated(path, "thickness") - {SIONNA_THICKNESS_M}:
        say(
            "Note: the scene's materials keep their own thickness, or Sionna's 0.1 m. To replace "
            "it, set scene.wall_thickness_m."
        )
        return {}
    return {"wall_thickness_m": WALL_M}


def _is_clear(city: City, track: np.ndarray, asked: Settings) -> bool:
    try:
        walk_route(city, asked.route.model_copy(update={"waypoints": track, "length_m": None}))
    except UserError:
        return False
    return True


def _lower_sites(area: Area, lines: list[np.ndarray], height_m: float) -> Tree:
    """Among low houses, no wall holds a site at the usual height."""
    along = shapely.points(shapely.get_coordinates(shapely.MultiLineString(lines).segmentize(10)))
    point, block = shapely.STRtree([b.footprint for b in area.blocks]).query(along, "dwithin", 60)
    tallest_m = np.zeros(len(along))
    np.maximum.at(tallest_m, point, [area.blocks[index].top_m for index in block])
    reach_m = min(tallest_m[tallest_m > 0], default=np.inf)
    if reach_m > height_m:
        return {}
    lower_m = max(_LOWEST_SITE_M, round(float(reach_m) - 0.5, 1))
    say(
        f"Note: part of the route has no wall over {height_m:g} m, so sites are {lower_m:g} m high."
    )
    return {"height_m": lower_m}


def _build_scene(area: Area, tree: Tree, lines: list[np.ndarray], folder: Path) -> Tree:
    spots = [(site["x"], site["y"]) for site in tree["sites"].get("positions", [])]
    near = shapely.MultiPoint([*np.concatenate(lines), *spots]).convex_hull.buffer(_AROUND_M)
    shapely.prepare(near)
    blocks = [block for block in area.blocks if near.intersects(block.footprint)]
    if not blocks:
        raise UserError(f"No building is within {_AROUND_M} m of the route. Use another route.")
    bounds = shapely.total_bounds([near, *(block.footprint for block in blocks)])
    write_scene(folder, blocks, shapely.box(*bounds.round()), area.credit or "")
    credit = {"credit": area.credit} if area.credit else {}
    return {"file": f"{folder.name}/scene.xml", **credit, "wall_thickness_m": WALL_M}
