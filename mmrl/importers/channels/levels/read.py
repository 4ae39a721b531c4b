"""Recorded levels, from their files to one sample for each slot."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmrl.channels.dataset.recordings import FEWEST_RECORDINGS
from mmrl.importers.channels.levels import slots
from mmrl.importers.channels.levels.bands import Radio
from mmrl.importers.channels.levels.cells import cell_names
from mmrl.importers.channels.levels.choices import Choices
from mmrl.importers.channels.levels.from_mat import from_mat
from mmrl.importers.channels.levels.from_table import from_table
from mmrl.importers.channels.levels.headers import Header, headers_of
from mmrl.importers.channels.levels.layout import Layout
from mmrl.importers.channels.levels.presets import preset_of
from mmrl.importers.channels.levels.quantity import Log, quantity_of
from mmrl.importers.channels.levels.recording import Cell, Findings, Recording
from mmrl.importers.channels.levels.rows import usable_rows
from mmrl.importers.channels.levels.units import check_is_no_rsrp
from mmrl.importers.tables.folders import natural
from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.table import Table
from mmrl.runtime.errors import UserError
from mmrl.settings.sections.place import MAX_SITES

MOST_LEVELS, MOST_BEAMS = 200_000_000, 256


class Drive(NamedTuple):
    levels_db: np.ndarray  # [slots, cells, beams], with NaN for no signal
    tracks: dict[str, np.ndarray]  # [slots] each, as in `Recording`; cells count from 1


class Levels(NamedTuple):
    quantity: str
    interval_s: float
    cells: list[str]
    radios: list[Counter[Radio]]  # for each cell, how many rows said each thing of its band
    recordings: dict[str, Drive]
    has_sets: bool  # whether they are enough for training, validation and a test
    programs: list[str]
    findings: Findings


def read_levels(
    files: list[Path | Table],
    source: Path,
    quantity: str | None,
    interval_s: float | None,
    choices: Choices,
    cut: bool,
) -> Levels:
    """`files` are tables, and the paths of MATLAB files. With `cut`, too few recordings for three
    sets are cut into parts."""
    findings = Findings()
    if not (logs := sorted(_logs(files, choices, findings), key=lambda log: natural(_path(log)))):
        raise UserError(f"{source} has a header, but no rows.")
    quantity, logs = quantity_of(logs, source, quantity, choices, findings)
    recordings = _recordings(logs, quantity, choices, interval_s, findings)
    _check_heard(recordings, quantity, source, choices, findings)
    every_s = slots.sample_period(recordings, source, findings)
    interval_s = interval_s or every_s
    if not any(parts := slots.without_gaps(recordings, max(every_s, interval_s), findings)):
        raise UserError(
            f"No user in {source} has samples at two times in a row. Give a longer log."
        )
    if not (has_sets := slots.drives_in(parts) >= FEWEST_RECORDINGS) and cut:
        parts, has_sets = slots.cut_into_sets(parts, source), True
        findings.remark(
            "Warning: parts of one drive resemble each other, so a test on them flatters a learner."
        )
    names = cell_names((series.cell for r in recordings for series in r.series), findings)
    radios = {name: Counter[Radio]() for name in sorted(set(names.values()), key=natural)}
    for cell, name in names.items():
        radios[name] += findings.radios[cell]
    numbers = {cell: list(radios).index(name) for cell, name in names.items()}
    drives = _drives(
        list(zip(recordings, parts, strict=True)), numbers, interval_s, every_s, source
    )
    _warn_without_neighbours(drives, findings)
    programs = sorted({log.preset.name for log in logs if isinstance(log, Layout)} - {""})
    cells = list(radios), list(radios.values())
    return Levels(quantity, interval_s, *cells, drives, has_sets, programs, findings)


def _logs(files: list[Path | Table], choices: Choices, findings: Findings) -> Iterator[Log]:
    for table in files:
        if isinstance(table, Path):
            yield table
            continue
        preset = preset_of(table.path, table.headers)
        if preset.without and preset.without in map(plain, table.headers) and len(files) > 1:
            findings.remark(f"Note: the LTE anchor's file was left out: {table.name}.")
            continue
        headers = headers_of(table.headers, preset)
        if (
            len(table)
            and not (kept := usable_rows(Layout(table, preset, headers, {}), findings)).all()
        ):
            table = table.only(kept)
        if not len(table):
            findings.remark("Note: files without rows were left out: {count}.", table.name)
            continue
        users = sorted({header.user for header in headers} - {""})
        if choices.keys() & {"sinr", "rsrp"} or len(users) < 2:
            yield Layout(table, preset, headers, choices)
            continue
        for user in users:
            own = [header if header.user in ("", user) else Header() for header in headers]
            if (layout := Layout(table, preset, own, choices, f"phone {user}")).with_role(
                "rsrp", "sinr"
            ):
                yield layout


def _path(log: Log) -> Path:
    return log if isinstance(log, Path) else log.table.path


def _recordings(
    logs: list[Log], quantity: str, choices: Choices, sample_s: float | None, findings: Findings
) -> list[Recording]:
    top = os.path.commonpath([_path(log).absolute().parent for log in logs])
    files: dict[str, Path] = {}
    recordings: dict[str, Recording] = {}
    size, has_many = 0, len(set(map(_path, logs))) > 1
    for log in logs:
        stem = (path := _path(log)).absolute().relative_to(top).with_suffix("").as_posix()
        if files.setdefault(stem, path) != path:
            raise UserError(f"{files[stem]} and {path} look like one recording. Remove one.")
        found = (
            [from_mat(log, quantity, choices, sample_s, findings)]
            if isinstance(log, Path)
            else from_table(log, quantity, sample_s, findings)
        )
        for recording in found:
            name = (
                f"{stem}/{recording.name}"
                if has_many and recording.name
                else recording.name or stem
            )
            if isinstance(log, Layout) and log.preset.joins_files:
                name = Path(stem).with_name(f"user {recording.name}".replace("/", " ")).as_posix()
            recordings[name] = _joined(recordings.get(name), recording._replace(name=name))
            size += sum(len(series.levels_db) for series in recording.series)
            if size > MOST_LEVELS:
                raise UserError(f"{top} has over {MOST_LEVELS:,} levels. Use a part of it.")
    return list(recordings.values())


def _joined(first: Recording | None, second: Recording) -> Recording:
    if first is None:
        return second
    tracks = first.tracks | second.tracks
    for name in first.tracks.keys() & second.tracks.keys():
        tracks[name] = pd.concat([first.tracks[name], second.tracks[name]]).groupby(level=0).first()
    times_s = np.union1d(first.times_s, second.times_s)
    return first._replace(times_s=times_s, series=first.series + second.series, tracks=tracks)


def _check_heard(
    recordings: list[Recording], quantity: str, source: Path, choices: Choices, findings: Findings
) -> None:
    peaks = [np.fmax.reduce(s.levels_db, initial=np.nan) for r in recordings for s in r.series]
    if np.isnan(highest_db := np.fmax.reduce(peaks, initial=np.nan)):
        raise UserError(f"Every {quantity.upper()} in {source} is empty, or of no known cell.")
    if quantity == "sinr" and not ("sinr" in choices and choices["sinr"].unit):
        header = next(name for name, role in findings.used.items() if role.startswith("SINR"))
        check_is_no_rsrp(float(highest_db), source, header)


def _drives(
    recordings: list[tuple[Recording, list[slots.Part]]],
    cells: dict[Cell, int],
    interval_s: float,
    every_s: float,
    source: Path,
) -> dict[str, Drive]:
    named = sorted({series.beam for r, _ in recordings for series in r.series}, key=natural)
    beams = {name: at for at, name in enumerate(named)}
    shape = max(cells.values()) + 1, len(named)
    if shape[0] > MAX_SITES or shape[1] > MOST_BEAMS:
        raise UserError(
            f"{source} has {shape[0]:,} cells and {shape[1]:,} beams. The limits are {MAX_SITES} "
            f"and {MOST_BEAMS}."
        )
    counts = [slots.slot_count(part, interval_s) for _, parts in recordings for part in parts]
    if (size := max(counts) * len(counts) * shape[0] * shape[1]) > MOST_LEVELS:
        raise UserError(
            f"{source} makes {size:,} levels, with each recording as long as the longest. The "
            f"limit is {MOST_LEVELS:,}. Use fewer, or raise scene.sample_s."
        )
    drives = {}
    for recording, parts in (pair for pair in recordings if pair[1]):
        moments = [slots.moments_of(part, interval_s) for part in parts]
        moments_s, ends = np.concatenate(moments), np.cumsum([0, *map(len, moments)])
        levels = np.full((len(moments_s), *shape), np.nan, np.float32)
        for series, level_db in slots.sampled(recording, moments_s, every_s):
            column = levels[:, cells[series.cell], beams[series.beam]]
            np.copyto(column, level_db, where=np.isnan(column))
        tracks = {}
        for name, track in recording.tracks.items():
            if name == "serving":
                track = pd.Series([cells.get(cell, np.nan) + 1 for cell in track], track.index)
            tracks[name] = slots.tracked(name, track, moments_s, every_s)
        for part, own in zip(parts, map(slice, ends, ends[1:]), strict=True):
            drives[part.name] = Drive(levels[own], {name: tracks[name][own] for name in tracks})
    return drives


def _warn_without_neighbours(drives: dict[str, Drive], findings: Findings) -> None:
    heard = np.concatenate(
        [(~np.isnan(d.levels_db)).any(axis=2).sum(axis=1) for d in drives.values()]
    )
    if (alone := (heard < 2).mean()) > 0.9:
        findings.remark(
            f"Warning: {alone:.0%} of the slots have the level of one cell at most. A cell without "
            "a level counts as out of reach, so a policy can do little but follow the logged user. "
            "To compare policies, log the neighbours too."
        )
