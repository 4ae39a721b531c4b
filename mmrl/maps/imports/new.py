"""`mmrl new --channels`: they become an environment file, a file of channels and a picture."""

import tempfile
from pathlib import Path
from typing import Any

from mmrl.channels.dataset.build import check_channels
from mmrl.channels.dataset.tables import packed
from mmrl.maps.deliver import check_options, deliver
from mmrl.maps.imports.deepmimo import PARAMS
from mmrl.maps.imports.from_levels import levels_environment, survey_levels
from mmrl.maps.imports.from_paths import deepmimo_environment, survey_paths, tables_environment
from mmrl.maps.imports.level_tables import has_levels
from mmrl.maps.imports.path_tables import has_paths, table_named
from mmrl.maps.imports.sheet import SUFFIXES, Sheet, read_sheet, tables_in
from mmrl.maps.track import RouteFile
from mmrl.settings.channels_file import write_channels
from mmrl.settings.code import refuse_code
from mmrl.settings.load import Overrides, overridden, settings_from
from mmrl.support.errors import UserError
from mmrl.support.progress import say

_KINDS = (
    "a DeepMIMO 4 folder, a table of paths with gain_re and gain_im, or tables or MATLAB files of "
    "SINR or RSRP"
)


def new_from_channels(
    source: Path,
    route: RouteFile | None,
    sites: Path | None,
    out: Path,
    most_m: float | None,
    force: bool,
    overrides: Overrides,
) -> dict[str, Any]:
    check_options(out, most_m, overrides)
    blank = {"scene": {"channels": f"sha256:{0:024}"}, "route": {"waypoints": [[0, 0], [2, 0]]}}
    asked = settings_from({"name": out.stem[:100], **blank}, _any_route(overrides))
    refuse_code(asked.dump(), out)  # mistakes show at once
    if not source.exists():
        raise UserError(f"{source} is not there. Give {_KINDS}.")
    source = source.parent if source.name == PARAMS else source
    if (source / PARAMS).is_file():
        _refuse(source, "its transmitters are the sites", sites=sites)
        kind, made = "deepmimo", deepmimo_environment(source, route, most_m, asked)
    elif paths := _path_sheets(source, sources := _sources(source)):
        timed = route and (route.vehicle or route.keep_pace)
        _refuse(source, "each position is one slot", length=most_m, keep_pace=timed)
        folder = source if source.is_dir() and source.name != "paths" else source.parent
        route_table = route.path if route else table_named(folder, "route")
        tables = route_table, sites or table_named(folder, "sites")
        kind, made = "paths", tables_environment(paths, *tables, asked)
    else:
        _refuse(source, "levels have no geometry", route=route, sites=sites, length=most_m)
        interval_s = asked.route.interval_s if "route.interval_s" in overrides else None
        kind, made = "levels", levels_environment(sources, source, interval_s, asked)
    tree, record, columns = made
    name = f"{out.stem}-channels.zip"
    tree["scene"] = {"channels": name, **tree["scene"]}
    tree = overridden({**tree, "reward": {"lambda": 100}}, overrides)
    with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
        staged = Path(scratch)
        files = {f"{key}.parquet": packed(table) for key, table in columns.items()}
        write_channels(staged / name, record, files)
        settings = settings_from({"name": out.stem[:100], **tree}, folder=staged)
        check_channels(settings)
        survey = survey_levels if kind == "levels" else survey_paths
        result = survey(settings, columns, staged / f"{out.stem}.png")
        deliver(tree, None, staged, out, force)
    return {
        "environment": str(out),
        "picture": str(out.with_name(f"{out.stem}.png")),
        "channels": kind,
        **result,
        "credit": settings.scene.credit,
    }


def _any_route(overrides: Overrides) -> Overrides:
    """Levels have no waypoints, so with them the blank route has none either."""
    return {**overrides, "route.waypoints": None} if overrides.get("scene.levels") else overrides


def _refuse(source: Path, reason: str, **options: object) -> None:
    for name in (name for name, value in options.items() if value):
        raise UserError(f"--{name.replace('_', '-')} does nothing for {source}: {reason}.")


def _sources(source: Path) -> list[Path | Sheet]:
    """The tables of paths or levels, and the MATLAB files."""
    folder = source / "paths" if (source / "paths").is_dir() else source
    files = tables_in(folder, (*SUFFIXES, ".mat")) if source.is_dir() else [source]
    read = {
        file: file
        if file.suffix.lower() == ".mat"
        else read_sheet(file, lambda headers: has_paths(headers) or has_levels(headers))
        for file in files
    }
    if not (sources := [one for one in read.values() if one]):
        raise UserError(f"{source} has no channels that mmrl knows. Give {_KINDS}.")
    unread = [f.name for f in files if not (read[f] or f.name.startswith(("route.", "sites.")))]
    if unread:
        say(f"Note: these have no channels, and were left out: {', '.join(unread[:10])}.")
    return sources


def _path_sheets(source: Path, sources: list[Path | Sheet]) -> list[Sheet]:
    sheets = [one for one in sources if isinstance(one, Sheet) and has_paths(one.headers)]
    if 0 < len(sheets) < len(sources):
        raise UserError(f"{source} has both paths and levels. Keep them in separate folders.")
    return sheets
