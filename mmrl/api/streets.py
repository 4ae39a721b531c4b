"""Making an environment's file, and tracing its street."""

from pathlib import Path
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.suite import streets_of
from mmrl.importers.tables.notation import Notation, written_in
from mmrl.runtime.errors import UserError
from mmrl.settings.load import Overrides, like_overrides, load_settings
from mmrl.settings.schema import Settings
from mmrl.simulation.sectors import cells_of
from mmrl.studies.engine.datasets import dataset_for


def new_env(
    map: str | Path | None = None,
    *,
    out: str | Path,
    bbox: str | None = None,
    grid: str | None = None,
    channels: str | Path | None = None,
    columns: dict[str, str] | None = None,
    cut: bool = False,
    decimal: str | None = None,
    dates: str | None = None,
    angles: str | None = None,
    route: str | Path | None = None,
    tracks: str | Path | None = None,
    vehicle: str | None = None,
    keep_pace: bool = False,
    sites: int | str | Path | None = None,
    length_m: float | None = None,
    default_height_m: float = 12,
    height_key: str | None = None,
    seed: int = 0,
    like: str | Path | None = None,
    routes: int | None = None,
    force: bool = False,
    overrides: Overrides | None = None,
) -> dict[str, Any]:
    """Writes an environment file for a map, a grid or channels, with its data and a picture.

    Args:
        map: An OSM XML or PBF file, a GeoJSON file of footprints, a Mitsuba XML scene, or the name
            of one of Sionna's scenes. Leave it out to download `bbox` from OpenStreetMap.
        out: The YAML file to write.
        bbox: `"west,south,east,north"` in degrees: the part of the map to use, or to download.
        grid: In place of a map, one of 3GPP's networks: `"uma"`, `"umi"` or `"rma"`.
        channels: In place of a map, a DeepMIMO 4 folder, tables of paths, or recorded levels.
        columns: What a log of levels leaves open: the header for a role, and its unit if any, such
            as `{"time": "ts:us", "sinr": "ratio:linear"}`. The roles are `time`, `sinr`, `rsrp`,
            `cell`, `carrier`, `beam`, `recording` and `serving`.
        cut: Whether to cut a log with fewer than five drives into parts, so that methods can learn
            and be tuned on some of them.
        decimal: The decimal mark, `"point"` or `"comma"`, where a table does not show it.
        dates: The order in dates, `"dmy"`, `"mdy"` or `"ymd"`, where a table does not show it.
        angles: `"degrees"` or `"radians"`, where the angles of paths could be either.
        route: A GPX, KML, GeoJSON, SUMO FCD, CSV or xlsx file. Without one, mmrl picks a walk.
        tracks: In place of one route, each user has a track of its own. With `"streets"` they roam
            `length_m` of the map's streets, or 2 km. Otherwise this is a SUMO FCD file, or a
            folder of GPS tracks.
        vehicle: The id of the vehicle in a SUMO file. The default is the one that goes farthest.
            Where a vehicle and a person share an id, write `vehicle:ID` or `person:ID`.
        keep_pace: Whether the user keeps the times of `route`, and not a steady speed.
        sites: How many sites to put on walls, or a file of those kinds that lists them. The
            default is 10. A grid has 7, or else 19.
        length_m: How many metres to walk. The default is all of `route`, or else 500.
        default_height_m: The height of a building that states neither a height nor its levels.
        height_key: The property of the map's buildings that holds their height, if mmrl does not
            know it. Add `:ft` or `:storeys` if it is not in metres.
        seed: The seed of the walk and of the sites' places, or of a grid's shadowing.
        like: An environment or a suite, from which to take all but the place.
        routes: How many walks to pick on the map. `out` is then a suite, with a file for each.
        force: Whether to replace files that exist and differ.
        overrides: Settings to write into the file, by their dotted keys.

    Returns:
        A dict with these keys:

        - `environment`, `picture`: the paths of the YAML file and of its picture.
        - `buildings`: how many were read from the map.
        - `heights_from_levels`, `heights_guessed`: how many of them stated no height.
        - `default_height_m`: the height that the guessed ones got.
        - `skipped`: how many buildings were left out, for each reason.
        - `route_m`, `sites`: the length of the route, and the number of sites.
        - `uncovered_m`: the start and end of each stretch with no site in sight.
        - `credit`: whose data the map is, or `None`.

        With `channels`, the keys on heights and `skipped` are left out. Then `channels` says
        `"deepmimo"`, `"paths"` or `"levels"`, and `slots` how long the route or the longest
        recording is. Levels also give `beams`, and the `recordings` of each set. They have no
        `uncovered_m`, and their `route_m` is `None`. These keys say what was understood:

        * `slot_s`: the time from one sample of the channels to the next.
        * `columns_used`, `columns_left_out`: of tables, the role of each column that was read, by
          its header, and the headers of the others.
        * `levels`, `level_range_db`: `"sinr"` or `"rsrp"`, and the lowest and the highest level.
        * `cells`, `recording_slots`: of levels, the names of the cells in the order of the sites,
          and the length of each recording by its name.
        * `programs`, `has_sets`: of levels, the known programs that wrote them, and whether they
          are divided into three sets.
        * `logged_handovers`: how often the serving cell changes, or `None` if none is logged.
        * `link_fit`: the `load` and the `noise_figure_db` that best give the logged SINR, with
          their mean `error_db`; or `None`.

        With `tracks`, `area_m`, `positions`, `users` and `covered_share` take the place of
        `route_m` and `uncovered_m`: the length of the streets, the points to trace, and the share
        of those with a site in sight.

        With `grid`, the keys beside the two paths and `credit` are `grid`, `masts`, `sites`, which
        counts the cells, `spacing_m` and `wraps_around`.

        With `routes`, there are only two keys: the suite's file under "environment", and under
        "streets" the result for each street, with its "split".

    Examples:
        >>> result = mmrl.new_env("simple_street_canyon", out="street.yaml", sites=2, length_m=50)
        >>> result["buildings"], result["route_m"], result["sites"]
        (6, 50.0, 2)
    """
    from mmrl.importers.routes.track import RouteFile

    if not route and (vehicle is not None or keep_pace):
        raise UserError("--vehicle and --keep-pace are about a --route. Give one.")
    if sites is None:
        sites = 7 if grid else 10
    track = RouteFile(Path(route).expanduser(), vehicle, keep_pace) if route else None
    listed = None if str(sites).lstrip("-").isdecimal() else Path(str(sites)).expanduser()
    out = Path(out).expanduser().resolve()
    if routes is not None and (route or listed or channels):
        raise UserError("--routes picks walks and sites on a map. Give no file of either with it.")
    if tracks and (route or routes is not None or channels):
        raise UserError("--tracks takes the place of --route, --routes and --channels. Give one.")
    if (columns or cut) and not channels:
        raise UserError("--column and --cut are about the logs in --channels. Give those.")
    notation = Notation(decimal, dates, angles)
    if grid:
        from mmrl.importers.from_grid import new_grid

        if any((map, bbox, channels, route, tracks, length_m, height_key, like, routes)):
            raise UserError(
                "--grid takes the place of a map and of a route. Beside it, give only --sites, "
                "--seed and --set."
            )
        with written_in(notation):
            return new_grid(grid, listed or int(str(sites)), out, seed, force, overrides or {})
    if like and channels:
        raise UserError(
            "--like is for a map, since most settings depend on your channels. Use --set."
        )
    if routes is not None:
        overrides = {"observation.view": "local", **(overrides or {})}
    if like:
        pace = ("route.speed_m_s", "route.stop_") * keep_pace
        taken = {k: value for k, value in like_overrides(like).items() if not k.startswith(pace)}
        overrides = {**taken, **(overrides or {})}
    if channels:
        from mmrl.importers.from_channels import new_from_channels

        if map or bbox or height_key or not (listed or str(sites) == "10"):
            raise UserError("--channels takes the place of a map and of its sites. Give only one.")
        source = Path(channels).expanduser()
        given = source, track, listed, out, length_m, force
        with written_in(notation):
            return new_from_channels(*given, overrides or {}, columns or {}, cut)
    from mmrl.importers.from_map import new_environment  # it loads Sionna
    from mmrl.importers.suite import new_suite

    def make(file: Path, seed: int) -> dict[str, Any]:
        where = (
            str(map) if map else None,
            bbox,
            track,
            tracks,
            listed or int(str(sites)),
            file,
            length_m,
        )
        return new_environment(*where, default_height_m, height_key, seed, force, overrides or {})

    with written_in(notation):
        return make(out, seed) if routes is None else new_suite(make, routes, out, seed, force)


def trace(env: str | Path, *, overrides: Overrides | None = None) -> dict[str, Any]:
    """Ray-traces an environment's street and draws its realisations, into Parquet files.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        overrides: Settings to change, by their dotted keys, such as `{"reward.lambda": 10}`.

    Returns:
        A dict with these keys:

        - `dataset`, `realisations`: the folders of the paths and of the realisations.
        - `paths_checksum`: what ties realisations and policies to these very paths.
        - `sites`, `positions`, `paths`: how many of each there are. A grid stores no paths.
        - `positions_without_paths`: how many positions no site reaches.

        For a suite, "dataset" is the folder of all datasets, and "streets" has that dict for each
        street.

    Examples:
        >>> result = mmrl.trace("canyon")
        >>> result["sites"], result["positions"]
        (3, 60)
    """
    settings = load_settings(env, overrides)
    dataset = dataset_for(settings)
    if not settings.is_suite:
        return _traced(settings, dataset)
    streets = {
        street.name: _traced(street, channels) for street, channels in streets_of(settings, dataset)
    }
    return {"dataset": str(dataset.folder.parent), "streets": streets}


def _traced(settings: Settings, dataset: Dataset) -> dict[str, Any]:
    paths = dataset.trace()
    unreached = len(paths.route) - len(set(paths.link % len(paths.route)))
    return {
        "dataset": str(dataset.folder),
        "realisations": str(dataset.realisations),
        "paths_checksum": dataset.paths_checksum,
        "sites": len(cells_of(settings.sites, paths.sites)[0]),
        "positions": len(paths.route),
        "paths": len(paths.link),
        "positions_without_paths": unreached if len(paths.link) else 0,
    }
