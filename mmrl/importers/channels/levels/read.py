"""Recorded levels, from their files to one sample for each slot."""

import os
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmrl.importers.channels.levels import slots
from mmrl.importers.channels.levels.bands import Radio
from mmrl.importers.channels.levels.cells import cell_names
from mmrl.importers.channels.levels.choices import Choices
from mmrl.importers.channels.levels.from_mat import from_mat
from mmrl.importers.channels.levels.from_table import from_table
from mmrl.importers.channels.levels.headers import QUANTITIES, quantities_in
from mmrl.importers.channels.levels.layout import Layout
from mmrl.importers.channels.levels.loggers import is_of_one_cell, usable_rows, without_anchor
from mmrl.importers.channels.levels.recording import Findings, Recording
from mmrl.importers.channels.levels.units import check_is_no_rsrp
from mmrl.importers.channels.matrices import mat_shapes
from mmrl.importers.tables.folders import natural
from mmrl.importers.tables.table import Table
from mmrl.runtime.errors import UserError
from mmrl.settings.sections.place import MAX_SITES

MOST_LEVELS, MOST_BEAMS = 100_000_000, 256
Log = Path | Layout  # a MATLAB file or a table


class Levels(NamedTuple):
    quantity: str
    interval_s: float
    cells: list[str]
    radios: list[Counter[Radio]]  # for each cell, how many rows said each thing of its band
    recordings: dict[str, np.ndarray]  # [slots, cells, beams] each, with NaN for no signal
    columns_used: dict[str, str]  # the role of each, by its header
    columns_left_out: list[str]


def read_levels(
    files: list[Path | Table],
    source: Path,
    quantity: str | None,
    interval_s: float | None,
    choices: Choices,
) -> Levels:
    """`files` are tables, and the paths of MATLAB files."""
    findings = Findings()
    quantity, logs = _quantity(
        _logs(files, source, choices, findings), source, quantity, choices, findings
    )
    recordings = _recordings(logs, quantity, choices, findings)
    _check_heard(recordings, quantity, source, choices, findings)
    if not (every_s := slots.sample_period(recordings, source, findings)) and not interval_s:
        raise UserError(
            f"{source} has no times. Give the seconds between its samples, as in --set "
            "scene.sample_s=0.01, or name its times with --column time=HEADER:s."
        )
    interval_s = interval_s or every_s or 0
    every_s = every_s or interval_s
    recordings = slots.without_gaps(recordings, max(every_s, interval_s), findings)
    recordings = slots.enough(recordings, every_s, source, findings)
    cells, filled = _filled(recordings, interval_s, every_s, source, findings)
    findings.tell()
    left_out = [header for header in findings.seen if header not in findings.used]
    return Levels(
        quantity, interval_s, list(cells), list(cells.values()), filled, findings.used, left_out
    )


def _logs(
    files: list[Path | Table], source: Path, choices: Choices, findings: Findings
) -> list[Log]:
    logs: list[Log] = [one for one in files if isinstance(one, Path)]
    for one in without_anchor([one for one in files if isinstance(one, Table)], findings):
        if len(one) and len(table := usable_rows(one, findings)):
            logs.append(Layout(table, choices))
        else:
            findings.remark("Note: files without rows were left out: {count}.", one.name)
    if not logs:
        raise UserError(f"{source} has a header, but no rows.")
    return sorted(logs, key=lambda log: natural(_path(log)))


def _path(log: Log) -> Path:
    return log if isinstance(log, Path) else log.table.path


def _quantity(
    logs: list[Log], source: Path, asked: str | None, choices: Choices, findings: Findings
) -> tuple[str, list[Log]]:
    """The quantity to read, and the logs that have it."""
    chosen = [one for one in QUANTITIES if one in choices]
    if asked and chosen and asked not in chosen:
        raise UserError(f"scene.levels is {asked}, but --column names the {chosen[0]}. Drop one.")

    def held(log: Log) -> list[str]:
        if not isinstance(log, Path):
            return log.quantities() or quantities_in(log.table.path.stem)
        named = [one for one in chosen if choices[one].names in mat_shapes(log)]
        return named or quantities_in(*mat_shapes(log)) or quantities_in(log.stem)

    holds = [held(log) for log in logs]
    present = [one for one in QUANTITIES if any(one in some for some in holds)]
    quantity = asked or next(iter(chosen or present), None)
    if quantity is None:
        tables = (log for log in logs if isinstance(log, Layout))
        headers = (one.table.headers[column] for one in tables for column in one.levels("sinr"))
        within = f" in {header!r}" if (header := next(headers, "")) else ""
        raise UserError(
            f"{source} does not say what its levels are{within}. Add --set scene.levels=sinr, or "
            "=rsrp."
        )
    reason = ""
    if len(present) > 1 and not (asked or chosen) and (reason := _against_sinr(logs)):
        quantity = "rsrp"
    having = [log for log, some in zip(logs, holds, strict=True) if quantity in some or not present]
    if not having:
        raise UserError(f"{source} has no {quantity.upper()}. Leave out scene.levels.")
    for other in set(present) - {quantity}:
        findings.remark(
            f"Note: the {quantity.upper()} was read{reason}. For the {other.upper()}, add --set "
            f"scene.levels={other}."
        )
    if left := len(logs) - len(having):
        findings.remark(
            f"Note: {left:,} of the files have no {quantity.upper()}, and were left out."
        )
    return quantity, having


def _against_sinr(logs: list[Log]) -> str:
    """Why the RSRP tells more, if it does."""
    for log in logs:
        if isinstance(log, Layout) and len(log.quantities()) > 1:
            sinr, rsrp = (_values_by_link(log, quantity) for quantity in ("sinr", "rsrp"))
            if max(rsrp, default=0) > 1 >= max(sinr, default=0):
                return f", because {log.table.path.name} has no SINR of a cell that ever changes"
            if len(rsrp) > len(sinr):
                return ", because more cells have one"
    return ""


def _values_by_link(layout: Layout, quantity: str) -> list[int]:
    """How many different values each column has that would be read, and is not empty."""
    try:
        links = layout.links(quantity)
    except UserError:  # it is raised again if that quantity is read
        return []
    return [n for one in links if (n := len(set(layout.table.labels(one.level)[0]) - {""}))]


def _recordings(
    logs: list[Log], quantity: str, choices: Choices, findings: Findings
) -> list[Recording]:
    top = os.path.commonpath([_path(log).absolute().parent for log in logs])
    files: dict[str, Path] = {}
    recordings: dict[str, Recording] = {}
    size = 0
    for log in logs:
        stem = (path := _path(log)).absolute().relative_to(top).with_suffix("").as_posix()
        if files.setdefault(stem, path) != path:
            raise UserError(f"{files[stem]} and {path} look like one recording. Remove one.")
        found = (
            [from_mat(log, quantity, choices, findings)]
            if isinstance(log, Path)
            else from_table(log, quantity, findings)
        )
        for one in found:
            name = f"{stem}/{one.name}" if len(logs) > 1 and one.name else one.name or stem
            if is_of_one_cell(path):
                name = Path(stem).with_name(f"user {one.name}".replace("/", " ")).as_posix()
            recordings[name] = _joined(recordings.get(name), one._replace(name=name))
            if (size := size + sum(len(series.levels_db) for series in one.series)) > MOST_LEVELS:
                raise UserError(f"{top} has over {MOST_LEVELS:,} levels. Use a part of it.")
    return list(recordings.values())


def _joined(first: Recording | None, second: Recording) -> Recording:
    if first is None or first.times_s is None or second.times_s is None:
        return second
    times_s = np.union1d(first.times_s, second.times_s)
    return first._replace(times_s=times_s, series=first.series + second.series)


def _check_heard(
    recordings: list[Recording], quantity: str, source: Path, choices: Choices, findings: Findings
) -> None:
    peaks = [np.fmax.reduce(series.levels_db) for one in recordings for series in one.series]
    if np.isnan(highest_db := np.fmax.reduce(peaks, initial=np.nan)):
        raise UserError(f"Every {quantity.upper()} in {source} is empty, or of no known cell.")
    if quantity == "sinr" and not ("sinr" in choices and choices["sinr"].unit):
        header = next(name for name, role in findings.used.items() if role.startswith("SINR"))
        check_is_no_rsrp(float(highest_db), source, header)


def _filled(
    recordings: list[Recording], interval_s: float, every_s: float, source: Path, findings: Findings
) -> tuple[dict[str, Counter[Radio]], dict[str, np.ndarray]]:
    """The cells' radios by their names, and the levels of each recording."""
    series = [series for one in recordings for series in one.series]
    names = cell_names((one.cell for one in series), findings)
    cells = {name: i for i, name in enumerate(sorted(set(names.values()), key=natural))}
    beams = {name: i for i, name in enumerate(sorted({one.beam for one in series}, key=natural))}
    if not 0 < len(cells) <= MAX_SITES or len(beams) > MOST_BEAMS:
        raise UserError(
            f"{source} has {len(cells):,} cells and {len(beams):,} beams. The limits are "
            f"{MAX_SITES} and {MOST_BEAMS}."
        )
    counts = [slots.slot_count(one, interval_s) for one in recordings]
    if (size := max(counts) * len(counts) * len(cells) * len(beams)) > MOST_LEVELS:
        raise UserError(
            f"{source} makes {size:,} levels, with each recording as long as the longest. The "
            f"limit is {MOST_LEVELS:,}. Use fewer, or raise scene.sample_s."
        )
    filled, with_a_choice = {}, 0
    for one, count in zip(recordings, counts, strict=True):
        filled[one.name] = levels = np.full((count, len(cells), len(beams)), np.nan, np.float32)
        for own, level_db in zip(
            one.series, slots.sampled(one, count, interval_s, every_s), strict=True
        ):
            column = levels[:, cells[names[own.cell]], beams[own.beam]]
            np.copyto(column, level_db, where=np.isnan(column))
        with_a_choice += int(((~np.isnan(levels)).any(axis=2).sum(axis=1) > 1).sum())
    if with_a_choice < sum(counts) / 10:
        findings.remark(
            f"Warning: {1 - with_a_choice / sum(counts):.0%} of the slots have the level of one "
            "cell at most. A cell without a level counts as out of reach, so a policy can do "
            "little but follow the logged user. To compare policies, log the neighbours too."
        )
    radios = {name: Counter[Radio]() for name in cells}
    for cell, name in names.items():
        radios[name] += findings.radios[cell]
    return radios, filled
