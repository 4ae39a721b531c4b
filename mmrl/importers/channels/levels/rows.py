"""Which rows of a log are samples, and at what times."""

import numpy as np
import pandas as pd

from mmrl.importers.channels.levels.cells import combined
from mmrl.importers.channels.levels.choices import Unsettled
from mmrl.importers.channels.levels.layout import Layout, Link
from mmrl.importers.channels.levels.recording import Findings
from mmrl.importers.channels.levels.suggestions import likely_time
from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.times import Times, read_times
from mmrl.runtime.errors import UserError


def usable_rows(layout: Layout, findings: Findings) -> np.ndarray:
    """Leave out the uplink, and what ns-3 writes before a user has an RNTI of its own."""
    table = layout.table
    kept = np.ones(len(table), bool)

    def having(role: str, text: str) -> np.ndarray:
        columns = [table.texts(at).str.upper() == text for at in layout.with_role(role)]
        return np.any([np.zeros(len(table), bool), *columns], axis=0)

    if table.is_cut_short:
        kept[-1] = False
        message = "Note: last lines that are cut short were left out: {count}."
        findings.remark(message, table.where(len(table) - 1))
    uplink, waiting = (
        having("direction", "UL"),
        having("rnti", "0") & (layout.first("user") is None),
    )
    if uplink.all():
        findings.remark("Warning: These levels are of the uplink, and will stand for the downlink.")
    for rows, what in ((uplink, "of the uplink"), (waiting, "with the RNTI 0, of no known user,")):
        if not rows.all():
            findings.count(f"Note: rows {what} were left out: {{count}}.", rows, table.where)
            kept &= ~rows
    return kept


def sample_rows(layout: Layout, links: list[Link]) -> np.ndarray:
    """A row without a level says that nothing was heard, unless it is of another measurement. It
    then has no cell, or has a value in a column that the rows with levels leave empty."""
    has_level = np.any([layout.filled(link.level) for link in links], axis=0)
    if has_level.all() or layout.preset.sparse:
        return has_level
    is_silent = ~has_level
    if links[0].ids and links[0].technology is None:
        is_silent &= np.any([layout.filled(link.ids[0]) for link in links], axis=0)
    for column, header in enumerate(layout.headers):
        if not header.role and not (layout.filled(column) & has_level).any():
            is_silent &= ~layout.filled(column)
    return has_level | is_silent


def row_times(
    layout: Layout, links: list[Link], sample_s: float | None, findings: Findings
) -> tuple[Times, str]:
    """Return each row's time, and the times' header if they are bare numbers."""
    table, date = layout.table, layout.first("date")
    clock = layout.first("time")
    if (
        clock is None
        and date is not None
        and table.texts(date).str.len().max() > len("2026-03-01 1")
    ):
        clock, date = date, None
    if clock is None or layout.chosen("time") == []:
        return _without_times(layout, links, sample_s), ""
    header, unit = (
        table.headers[clock],
        layout.headers[clock].unit or layout.preset.units.get("time", ""),
    )
    if not unit and plain(header) == "timestep":
        raise Unsettled(
            f"{table.name}: {header!r} may count steps or seconds.", {"time": f"{header}:s"}
        )

    def read(texts: list[str], codes: np.ndarray) -> Times:
        times = read_times(texts, unit, lambda code: table.where(int(np.argmax(codes == code))))
        return times._replace(seconds=times.seconds[codes])

    codes, texts = table.with_points(clock).factorize()
    times = read(texts.tolist(), codes)
    if times.wraps and date is not None and layout.filled(date).all():
        findings.used[table.headers[date]] = "date"
        days, day = table.labels(date)
        midnights = pd.Series(days).str.removesuffix(" 00:00:00").tolist()  # as xlsx has a date
        pairs, codes = combined([(midnights, day), (texts.tolist(), codes)])
        times = read(list(map(" ".join, pairs)), codes)
    findings.used[header] = f"time, {times.unit or 's'}"
    return times, "" if times.unit else header


def _without_times(layout: Layout, links: list[Link], sample_s: float | None) -> Times:
    table = layout.table
    if sample_s and not links[0].ids:
        return Times(np.arange(len(table)) * sample_s, "rows")
    message = (
        f"{table.name} names its cells in rows, so it needs a column `time`."
        if links[0].ids
        else no_times(table.name)
    )
    if header := likely_time(table, layout.headers):
        raise Unsettled(message, {"time": header})
    raise UserError(f"{message} If a column holds them, add --column time=HEADER:s, with its unit.")


def no_times(source: object) -> str:
    cure = "Give the seconds between its samples, as in --set scene.sample_s=0.01."
    return f"{source} has no times. {cure}"
