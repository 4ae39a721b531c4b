"""`mmrl new --channels`: they become an environment file, a file of channels and a picture."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mmrl.channels.dataset.build import check_channels
from mmrl.channels.dataset.tables import packed
from mmrl.importers.channels.files import channel_files
from mmrl.importers.channels.formats import READ
from mmrl.importers.channels.levels.choices import parse_choices
from mmrl.importers.channels.levels.environment import levels_environment, survey_levels
from mmrl.importers.channels.levels.recorded import choices_for, noise_figure_db, recorded_file
from mmrl.importers.channels.paths.deepmimo import PARAMS
from mmrl.importers.channels.paths.environment import (
    deepmimo_environment,
    survey_paths,
    tables_environment,
)
from mmrl.importers.channels.paths.from_tables import has_paths, table_named
from mmrl.importers.output.deliver import check_options, deliver
from mmrl.importers.routes.track import RouteFile
from mmrl.importers.tables.table import Table
from mmrl.runtime.errors import UserError
from mmrl.settings.channels_file import write_channels
from mmrl.settings.code import refuse_code
from mmrl.settings.load import Overrides, overridden, settings_from


def new_from_channels(
    source: Path,
    route: RouteFile | None,
    sites: Path | None,
    out: Path,
    most_m: float | None,
    force: bool,
    overrides: Overrides,
    columns: Mapping[str, str],
) -> dict[str, Any]:
    check_options(out, most_m, overrides)
    choices, notes = parse_choices(columns), None
    if recorded := recorded_file(source):
        source, notes = recorded
        choices = choices_for(notes, choices, overrides.get("scene.levels"))
        overrides = {"scene.frequency_ghz": notes["frequency_ghz"], **overrides}
    blank = {"scene": {"channels": f"sha256:{0:024}"}, "route": {"waypoints": [[0, 0], [2, 0]]}}
    sample_s = overrides.get("scene.sample_s") or overrides.get("route.interval_s")
    asked = settings_from({"name": out.stem[:100], **blank}, _any_route(overrides))
    sample_s = sample_s and (asked.scene.sample_s or asked.route.interval_s)  # as it was checked
    refuse_code(asked.dump(), out)  # mistakes show at once
    if not source.exists():
        raise UserError(f"{source} is not there. Give {READ}.")
    source = source.parent if source.name == PARAMS else source
    if (source / PARAMS).is_file():
        _refuse(source, "its transmitters are the sites", sites=sites)
        _refuse(source, "it is no log", column=choices)
        kind, made = "deepmimo", deepmimo_environment(source, route, most_m, asked)
    elif paths := _path_tables(source, sources := channel_files(source, choices)):
        timed = route and (route.vehicle or route.keep_pace)
        _refuse(source, "each position is one slot", length=most_m, keep_pace=timed)
        _refuse(source, "it is no log", column=choices)
        folder = source if source.is_dir() and source.name != "paths" else source.parent
        route_table = route.path if route else table_named(folder, "route")
        tables = route_table, sites or table_named(folder, "sites")
        kind, made = "paths", tables_environment(paths, *tables, sample_s or 1, asked)
    else:
        _refuse(source, "levels have no geometry", route=route, sites=sites, length=most_m)
        kind, made = "levels", levels_environment(sources, source, sample_s, asked, choices)
    tree, record, stored, understood = made
    name = f"{out.stem}-channels.zip"
    tree["scene"] = {"channels": name, **tree["scene"]}
    if notes and tree["scene"]["levels"] == "rsrp":
        tree["link"]["noise_figure_db"] = noise_figure_db(notes, tree["link"]["bandwidth_mhz"])
    tree = overridden({**tree, "reward": {"lambda": 100}}, overrides)
    with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
        staged = Path(scratch)
        files = {f"{key}.parquet": packed(table) for key, table in stored.items()}
        write_channels(staged / name, record, files)
        settings = settings_from({"name": out.stem[:100], **tree}, folder=staged)
        check_channels(settings)
        survey = survey_levels if kind == "levels" else survey_paths
        result = survey(settings, stored, staged / f"{out.stem}.png")
        deliver(tree, None, staged, out, force)
    return {
        "environment": str(out),
        "picture": str(out.with_name(f"{out.stem}.png")),
        "channels": kind,
        **result,
        **understood,
        "slot_s": settings.scene.sample_s or settings.route.interval_s,
        "credit": settings.scene.credit,
    }


def _any_route(overrides: Overrides) -> Overrides:
    """Samples have no waypoints, so with them the blank route has none either."""
    has_samples = overrides.get("scene.levels") or overrides.get("scene.sample_s")
    return {**overrides, "route.waypoints": None} if has_samples else overrides


def _refuse(source: Path, reason: str, **options: object) -> None:
    for name in (name for name, value in options.items() if value):
        raise UserError(f"--{name.replace('_', '-')} does nothing for {source}: {reason}.")


def _path_tables(source: Path, sources: list[Path | Table]) -> list[Table]:
    tables = [one for one in sources if isinstance(one, Table) and has_paths(one.headers)]
    if 0 < len(tables) < len(sources):
        raise UserError(f"{source} has both paths and levels. Keep them in separate folders.")
    return tables
