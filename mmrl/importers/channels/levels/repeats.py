"""What to do where one cell has two levels at one time."""

import numpy as np
import pandas as pd

from mmrl.importers.channels.levels.choices import Unsettled
from mmrl.importers.channels.levels.headers import QUANTITIES
from mmrl.importers.channels.levels.layout import Layout
from mmrl.importers.channels.levels.recording import Findings

_SERIES = ["recording", "beam"]


def once_in_a_row(layout: Layout, samples: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A neighbour with the id of another is that cell again, or one on a carrier that the log does
    not name. The mean of two cells would be the level of neither, so the serving cell's counts, or
    else the strongest."""
    samples = samples.sort_values(["is_own", "level_db"], ascending=False, kind="stable")
    again = samples.duplicated(["row", "beam"])
    differs = again & ~samples.duplicated(["row", "beam", "level_db"])
    rows = np.unique(samples.row[differs])
    if len(rows) and not (layout.preset.repeats or "carrier" in layout.choices):
        raise Unsettled(
            f"{layout.table.where(rows[0])}: one id has two levels. If they are of two carriers, "
            "the log needs a column of carriers beside each id. With carrier=none, the serving "
            "cell's level counts, or else the strongest.",
            {"carrier": "none"},
        )
    if len(rows):
        findings.remark(
            "Warning: one id has two levels in {count} rows, as on carriers that the log does not "
            "name. The serving cell's level was read, or else the strongest.",
            layout.table.where(rows[0]),
            len(rows),
        )
    return samples[~again].sort_values("row", kind="stable")


def check_times(layout: Layout, samples: pd.DataFrame, findings: Findings) -> None:
    """A cell has two levels at one time where a clock ticks slower than the logger writes. But so
    it has where the table holds several users, runs or beams, and those must not be averaged."""
    table, is_told = layout.table, "recording" in layout.choices
    steps_s = samples.groupby(_SERIES).time_s.diff()
    goes_back = (steps_s < 0).to_numpy() & (steps_s > 0).any()
    before = samples.groupby([*_SERIES, "time_s"])[["row", "level_db"]].shift().dropna()
    clashes = before[before.level_db != samples.level_db[before.index]]
    if len(clashes):
        first, second = clashes.row.to_numpy(int), samples.row[clashes.index].to_numpy()
        is_slow_clock = not ((samples.time_s % 1).any() or goes_back.any())
        if not (is_told or layout.preset.repeats):
            is_common = len(first) > len(samples) / 4 or not is_slow_clock
            header = _telling_apart(layout, first, second, findings) if is_common else None
            if header or not is_slow_clock:
                raise Unsettled(
                    f"{table.where(second.min())}: this cell has another level at that very time. "
                    + f"{header!r} tells them apart. " * bool(header)
                    + "Name the column of the users or runs with the role recording, or else that "
                    "of the beams or carriers with the role beam or carrier. If all rows are of "
                    "one user, recording=none averages them.",
                    {"recording": header or "none"},
                )
        message = "Note: where a time repeats, a cell's levels were averaged: {count} rows."
        findings.remark(message, table.where(second.min()), len(second))
    findings.count(
        "Warning: the time goes back, so the rows were sorted by it. If they are of several users "
        "or runs, add --column recording=HEADER, or give a file for each. Such steps: {count}.",
        goes_back & (not is_told),
        lambda index: table.where(samples.row.iloc[index]),
    )


def _telling_apart(
    layout: Layout, first: np.ndarray, second: np.ndarray, findings: Findings
) -> str | None:
    """Return the header of an unread column that differs in each of these pairs of rows."""
    table = layout.table
    for column, header in enumerate(table.headers):
        is_free = header not in findings.used and layout.headers[column].role not in QUANTITIES
        if is_free and not table.cells[column].type.num_fields:
            texts, codes = table.labels(column)
            if len(texts) <= len(table) / 3 and (codes[first] != codes[second]).all():
                return header
    return None
