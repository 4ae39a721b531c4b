"""`mmrl new --channels`: they become an environment file, a file of channels and a picture."""

import math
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
from mmrl.importers.channels.levels.read import Levels, read_levels
from mmrl.importers.channels.levels.recorded import recorded_file, source_rules
from mmrl.importers.channels.levels.settling import settled
from mmrl.importers.channels.made import Tree
from mmrl.importers.channels.paths.deepmimo import PARAMS
from mmrl.importers.channels.paths.environment import (
    deepmimo_environment,
    survey_paths,
    tables_environment,
)
from mmrl.importers.channels.paths.from_tables import has_paths, table_named
from mmrl.importers.output.deliver import check_options, deliver
from mmrl.importers.routes.track import RouteFile
from mmrl.importers.tables.notation import stated
from mmrl.importers.tables.table import Table
from mmrl.runtime.errors import UserError
from mmrl.settings.channels_file import write_channels
from mmrl.settings.code import refuse_code
from mmrl.settings.defaults import CAUSES
from mmrl.settings.load import Overrides, flatten, overridden, settings_from, show
from mmrl.settings.sections.radio import Link


def new_from_channels(
    source: Path,
    route: RouteFile | None,
    sites: Path | None,
    out: Path,
    most_m: float | None,
    force: bool,
    overrides: Overrides,
    columns: Mapping[str, str],
    cut: bool = False,
) -> dict[str, Any]:
    check_options(out, most_m, overrides)
    choices, notes = parse_choices(columns), None
    command = ["mmrl", "new", "--channels", str(source), "--out", str(out)]
    command += ["--force"] * force + ["--cut"] * cut
    command += [f"--{name}={value}" for name, value in stated()._asdict().items() if value]
    flags = {**columns, **{key: show(value) for key, value in overrides.items()}}
    if recorded := recorded_file(source):
        source, notes = recorded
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
        _refuse(source, "it is no log", column=choices, cut=cut)
        kind, made = "deepmimo", deepmimo_environment(source, route, most_m, asked)
    elif paths := _path_tables(source, sources := channel_files(source, choices)):
        timed = route and (route.vehicle or route.keep_pace)
        _refuse(source, "each position is one slot", length=most_m, keep_pace=timed)
        _refuse(source, "it is no log", column=choices, cut=cut)
        folder = source if source.is_dir() and source.name != "paths" else source.parent
        route_table = route.path if route else table_named(folder, "route")
        tables = route_table, sites or table_named(folder, "sites")
        kind, made = "paths", tables_environment(paths, *tables, sample_s or 1, asked)
    else:
        _refuse(source, "levels have no geometry", route=route, sites=sites, length=most_m)

        def read(flags: dict[str, str]) -> Levels:
            given = parse_choices(
                {role: flags[role] for role in flags if role not in overrides and "." not in role}
            )
            return read_levels(sources, source, flags.get("scene.levels"), sample_s, given, cut)

        kind, made = "levels", levels_environment(settled(read, command, flags), asked)
    tree, record, stored, understood = made
    name = f"{out.stem}-channels.zip"
    tree["scene"] = {"channels": name, **tree["scene"]}
    tree["reward"] = {"lambda": 100, **tree.get("reward", {})}
    with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
        staged = Path(scratch)
        files = {f"{key}.parquet": packed(table) for key, table in stored.items()}
        write_channels(staged / name, record, files)
        if notes:
            tree = _with_rules(tree, notes, understood["link_fit"] is None, staged)
        tree = overridden(tree, overrides)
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


def _with_rules(tree: Tree, notes: dict[str, Any], keeps_noise: bool, folder: Path) -> Tree:
    """Add those of the source's rules that the replay's defaults would not give."""
    if keeps_noise and tree["scene"]["levels"] == "rsrp":
        hertz = 1e6 * tree["link"]["bandwidth_mhz"]
        figure_db = notes["noise_dbm"] - Link().noise_dbm_hz - 10 * math.log10(hertz)
        tree = overridden(tree, {"link.noise_figure_db": round(figure_db, 3)})
    rules = source_rules(notes)
    for keys in ([key for key in CAUSES if key in rules], rules):
        now = flatten(settings_from({"name": "replay", **tree}, folder=folder))
        tree = overridden(
            tree, {key: rules[key] for key in keys if show(rules[key]) != show(now[key])}
        )
    return tree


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
