"""The files of paths or levels that `--channels` names."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from mmrl.importers.channels.formats import READ, foreign, refuse_scenario
from mmrl.importers.channels.levels.choices import Choices
from mmrl.importers.channels.levels.headers import QUANTITIES, has_levels
from mmrl.importers.channels.levels.presets import implied_header, main_logs
from mmrl.importers.channels.paths.from_tables import has_paths
from mmrl.importers.tables.folders import SUFFIXES, tables_in, visible_in
from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.read import read_table
from mmrl.importers.tables.table import Table
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say

_TABLES, _TEXTS = (*SUFFIXES, ".mat"), (".txt", ".log", ".dat", ".txt.gz", ".tsv.gz")
_NO_CHANNELS = ("route.", "sites.", "readme", "license")
_DEEPEST = 3  # folders


def channel_files(source: Path, choices: Choices) -> list[Path | Table]:
    """The tables of paths or levels, and the MATLAB files."""
    folder = source / "paths" if (source / "paths").is_dir() else source
    files = tables_in(folder, ("",)) if source.is_dir() else [source]
    refuse_scenario(source, files)
    if source.is_dir():
        found, unread = _in_folder(folder, choices, _DEEPEST)
    else:
        found, unread = [one] if (one := _read(source, choices)) is not None else [], []
    if not found:
        for error in filter(None, map(foreign, files)):
            raise error
        tables = (read_table(file, _is_any_header) for file in files if _may_be_a_log(file, source))
        if unknown := [table for table in tables if table]:
            return [*unknown]  # the reader of levels suggests their columns
        raise UserError(
            f"{source} has no channels that mmrl knows. Give {READ}. A log needs a header. If its "
            "levels have another name, add --column sinr=HEADER or --column rsrp=HEADER."
        )
    if unread:
        names = ", ".join(str(file.relative_to(folder)) for file in unread[:10])
        more = f" and {len(unread) - 10:,} more" * (len(unread) > 10)
        say(f"Note: these have no channels or repeat them, and were left out: {names}{more}.")
    return found


def _may_be_a_log(file: Path, source: Path) -> bool:
    return file == source or (
        file in tables_in(source) and not file.name.lower().startswith(_NO_CHANNELS)
    )


def _is_any_header(cells: Sequence[str]) -> bool:
    return sum(cell[:1].isalpha() for cell in cells) > len(cells) / 2


def _in_folder(folder: Path, choices: Choices, depth: int) -> tuple[list[Path | Table], list[Path]]:
    """What was read, and what was not. Text files count only if no other table does, and the
    folders within only if no file does: loggers make one for each drive."""
    tables, texts = (
        [
            one
            for one in tables_in(folder, suffixes)
            if not one.name.lower().startswith(_NO_CHANNELS)
        ]
        for suffixes in (_TABLES, _TEXTS)
    )
    for files in (tables, main_logs([one for one in texts if one.stat().st_size])):
        read = {file: one for file in files if (one := _read(file, choices)) is not None}
        if read:
            return list(read.values()), [file for file in tables + texts if file not in read]
    found: list[Path | Table] = []
    unread = tables + texts
    for inner in filter(Path.is_dir, visible_in(folder) if depth else ()):
        refuse_scenario(inner, tables_in(inner, ("",)))
        more, others = _in_folder(inner, choices, depth - 1)
        found, unread = found + more, unread + others
    return found, unread


def _read(file: Path, choices: Choices) -> Path | Table | None:
    names = [choices[one].names for one in QUANTITIES if one in choices]
    chosen = {plain(part) for name in names for part in (name, *name.split(","))}

    def is_header(cells: Sequence[str]) -> bool:
        return (
            has_paths(cells) or has_levels(file, cells) or not chosen.isdisjoint(map(plain, cells))
        )

    if file.is_file() and foreign(file):
        return None
    if file.suffix.lower() == ".mat":
        return file
    return read_table(file, is_header, partial(implied_header, file))
