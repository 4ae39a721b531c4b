"""The recordings of one table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmrl.importers.channels.levels.cells import before_lte, cells_of, note_shared_ids, radios_of
from mmrl.importers.channels.levels.choices import flag
from mmrl.importers.channels.levels.headers import is_uplink
from mmrl.importers.channels.levels.layout import Layout, Link
from mmrl.importers.channels.levels.loggers import OF_THE_UPLINK, is_gnettrack, is_ns3
from mmrl.importers.channels.levels.recording import Cell, Findings, Recording, Series
from mmrl.importers.channels.levels.units import NO_SIGNAL_DB, REPORTED_DBM, UNITS, in_decibels
from mmrl.importers.channels.levels.users import recordings_of
from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.table import Table
from mmrl.importers.tables.times import DAY_S, Times, read_times
from mmrl.runtime.errors import UserError

_SPELT = {"": "", "db": "dB", "dbm": "dBm", "dbw": "dBW", "mw": "mW", "w": "W", "linear": "linear"}


class _Samples(NamedTuple):
    row: np.ndarray
    beam: np.ndarray  # an index into the table's cells and beams
    level_db: np.ndarray


def from_table(layout: Layout, quantity: str, findings: Findings) -> Iterator[Recording]:
    """Their names are those in the table, and "" if it holds only one."""
    table, links = layout.table, layout.links(quantity)
    _note_columns(layout, links, quantity, findings)
    times, clock = _times(layout, findings)
    if times is None and links[0].ids:
        raise UserError(
            f"{table.name} names its cells in rows, so it needs a column `time`. If another column "
            "holds the time, add --column time=HEADER:s, with its unit."
        )
    times_s = None if times is None else times.seconds
    cell = next(iter(links[0].ids), None)
    names, recording = recordings_of(layout, cell, times_s, findings)
    beams: dict[tuple[Cell, str], int] = {}
    parts = [_samples(layout, link, len(links), quantity, beams, findings) for link in links]
    samples = _Samples(*map(np.concatenate, zip(*parts, strict=True)))
    if len(links) > 1 and links[0].ids:
        samples = _once_in_a_row(samples, table, findings)
    elif links[0].ids:
        note_shared_ids(layout, links[0], parts[0].row, parts[0].beam, findings)
    own_rows, own_samples = _grouped(recording), _grouped(recording[samples.row])
    if times_s is not None:
        for rows in own_rows.values() if times and times.wraps else ():
            times_s[rows] = np.unwrap(times_s[rows], period=DAY_S)
        _check_repeats(layout, recording, times_s, parts, findings)
        if "recording" not in layout.choices:
            _note_restarts(table, recording, times_s, parts[0], findings)
    keys = list(beams)
    for index, rows in own_rows.items():
        some = own_samples.get(index, np.empty(0, int))
        series = [
            _series(*keys[beam], times_s, samples.row[some[at]], samples.level_db[some[at]])
            for beam, at in _grouped(samples.beam[some]).items()
        ]
        own_s = None if times_s is None else np.unique(times_s[rows])
        yield Recording(names[index], table.where(rows[0]), own_s, series, clock, is_ns3(table))


def _grouped(keys: np.ndarray) -> dict[int, np.ndarray]:
    """The ascending indices at which each key stands."""
    order = np.argsort(keys, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return {int(keys[part[0]]): part for part in parts if len(part)}


def _once_in_a_row(samples: _Samples, table: Table, findings: Findings) -> _Samples:
    """A neighbour with the serving cell's id is that cell again, or one on a carrier that the log
    does not name. The mean of two cells would be the level of neither, so the first counts."""
    order = np.lexsort((np.isnan(samples.level_db), samples.beam, samples.row))
    row, beam, level_db = (values[order] for values in samples)
    again = (np.diff(row) == 0) & (np.diff(beam) == 0)
    findings.count(
        "Warning: where a row has two levels under one id, only the first was read: {count}. If "
        "they are of two carriers, the log needs a column of carriers beside each id.",
        again & (np.abs(np.diff(level_db)) > 0),
        lambda index: table.where(row[index]),
    )
    return _Samples(*(np.delete(values, order[1:][again]) for values in samples))


def _note_restarts(
    table: Table, recording: np.ndarray, times_s: np.ndarray, part: _Samples, findings: Findings
) -> None:
    """Two runs below one another need not share a time, and sorting would shuffle them together."""
    order = np.lexsort((part.row, part.beam, recording[part.row]))
    row, beam = part.row[order], part.beam[order]
    steps_s = np.diff(times_s[row]) * ((np.diff(beam) == 0) & (np.diff(recording[row]) == 0))
    findings.count(
        "Warning: the time goes back, so the rows were sorted by it. If they are of several users "
        "or runs, add --column recording=HEADER, or give a file for each. Such steps: {count}.",
        (steps_s < 0) & (steps_s > 0).any(),
        lambda index: table.where(row[index + 1]),
    )


def _note_columns(layout: Layout, links: list[Link], quantity: str, findings: Findings) -> None:
    headers = layout.table.headers
    findings.seen |= dict.fromkeys(filter(None, headers))
    for link in links:
        unit = _SPELT[layout.headers[link.level].unit] or UNITS[quantity]
        findings.used[headers[link.level]] = f"{quantity.upper()}, {unit}"
        roles = {
            "cell": link.ids,
            "site": [link.site],
            "carrier": link.carriers if link.site is None else (),
            "technology": [link.technology],
            "beam": [link.beam],
            "operator": layout.of_kind("operator")[: bool(link.ids)],
        }
        for role, columns in roles.items():
            findings.used |= {headers[one]: role for one in columns if one is not None}
    if any(is_uplink(headers[link.level]) for link in links):
        findings.remark(OF_THE_UPLINK)
    read = {link.level for link in links}
    if unread := [headers[one] for one in layout.of_kind(quantity) if one not in read]:
        findings.remark(
            f"Warning: these have no column of cells of their own, and were left out: "
            f"{', '.join(unread[:10])}. To read other levels, add --column {quantity}=HEADER."
        )
    if len({link.by_pci for link in links}) > 1:
        findings.remark(
            "Warning: some columns name a cell by its PCI and others by another id, so one cell "
            "may count as two. Log the PCI of every cell."
        )
    names = {link.named[0] for link in links if not link.ids}
    if quantity not in layout.choices and any(one.isalpha() and len(one) > 1 for one in names):
        findings.remark(
            f"Warning: {', '.join(sorted(names)[:10])} were taken for the names of cells. If they "
            f"are not, add --column cell=HEADER and --column {quantity}=HEADER."
        )


def _times(layout: Layout, findings: Findings) -> tuple[Times | None, str]:
    """Each row's time; and their header, if they are bare numbers."""
    table, dates = layout.table, layout.of_kind("date")
    clocks = layout.of_kind("time") or [i for i in dates if len(table.labels(i)[0][0]) > 12]
    if not clocks or layout.chosen("time") == []:
        return None, ""
    header, (texts, codes) = table.headers[clocks[0]], table.labels(clocks[0])

    def read(texts: list[str], codes: np.ndarray) -> Times:
        unit = layout.headers[clocks[0]].unit
        times = read_times(texts, unit, lambda code: table.where(int(np.argmax(codes == code))))
        return times._replace(seconds=times.seconds[codes])

    times = read(texts, codes)
    if times.wraps and dates:
        findings.used[table.headers[dates[0]]] = "date"
        days, day = table.labels(dates[0])
        is_known = np.array(list(map(bool, days)))[day]
        times = Times(times.seconds + DAY_S * day, "s") if is_known.all() else times
    if not times.unit and plain(header) == "timestep":
        findings.remark(
            f"Warning: {header!r} was taken for seconds. If it counts steps, give the table a "
            "column of times."
        )
    findings.used[header] = f"time, {times.unit or 's'}"
    return times, "" if times.unit else header


def _samples(
    layout: Layout,
    link: Link,
    links: int,
    quantity: str,
    beams: dict[tuple[Cell, str], int],
    findings: Findings,
) -> _Samples:
    """Adds the link's cells to `beams`."""
    table, header = layout.table, layout.table.headers[link.level]
    old = before_lte(layout, link)
    findings.count("Note: levels of 2G and 3G count as not heard: {count}.", old, table.where)
    values = np.where(old, np.nan, table.numbers(link.level, may_lack=True))
    if quantity == "sinr" and link.ids:  # without service, a phone still writes an SINR of 0
        for power in layout.beside(link.level, "rsrp")[:1]:
            texts, codes = table.labels(power)
            values[np.array([text == str(NO_SIGNAL_DB) for text in texts])[codes]] = NO_SIGNAL_DB
    unit = layout.headers[link.level].unit
    if quantity == "rsrp" and unit in ("", "dbm") and is_gnettrack(table):
        # Just after a change from 3G, phones write levels such as -24 and -164.
        least, most = REPORTED_DBM
        values[(values < least) | ((most < values) & (values < 0))] = NO_SIGNAL_DB
    levels_db = in_decibels(values, quantity, unit, header, table.where, findings)
    cells, codes = cells_of(layout, link)
    heard = ~np.isnan(levels_db)
    if links == 1 and link.ids and link.technology is None:
        blank = np.array(table.texts(link.ids[0]).to_numpy(False) == "")
        table.refuse(heard & blank, f"{table.headers[link.ids[0]]} is empty. Fill it in.".format)
    is_named = np.array([cell is not None for cell in cells])[codes]
    message = "Warning: levels without the id of a cell or a beam were left out: {count}."
    findings.count(message, heard & ~is_named, table.where)
    # A cell that has a column of its own exists, even if it is never heard.
    rows = np.flatnonzero(is_named & (np.isin(codes, codes[heard]) | (not link.ids)))
    index = np.zeros(len(cells), int)
    for code in np.unique(codes[rows]):
        if cell := cells[code]:
            index[code] = beams.setdefault(cell, len(beams))
    radios, said = radios_of(layout, link)
    pairs, counts = np.unique((codes * len(radios) + said)[heard & is_named], return_counts=True)
    for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
        if cell := cells[pair // len(radios)]:
            findings.radios[cell[0]][radios[pair % len(radios)]] += count
    return _Samples(rows, index[codes[rows]], levels_db[rows])


def _check_repeats(
    layout: Layout,
    recording: np.ndarray,
    times_s: np.ndarray,
    parts: list[_Samples],
    findings: Findings,
) -> None:
    """A cell has two levels at one time where a clock ticks slower than the logger writes. But so
    it has where the table holds several users, runs or beams, and those must not be averaged."""
    table = layout.table
    for part in parts:
        order = np.lexsort((part.row, times_s[part.row], part.beam, recording[part.row]))
        row, beam, level_db = (values[order] for values in part)
        again = (np.diff(times_s[row]) == 0) & (np.diff(beam) == 0) & (np.diff(recording[row]) == 0)
        if not (clash := again & (np.abs(np.diff(level_db)) > 0)).any():
            continue
        first, second = row[:-1][clash], row[1:][clash]
        if "recording" not in layout.choices and not is_ns3(table):
            _refuse_mixed(layout, recording, times_s, first, second, len(row), findings)
        message = "Note: where a time repeats, a cell's levels were averaged: {count} rows."
        findings.remark(message, table.where(second.min()), len(second))


def _refuse_mixed(
    layout: Layout,
    recording: np.ndarray,
    times_s: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    samples: int,
    findings: Findings,
) -> None:
    """`first` and `second` are the pairs of rows in which one cell has two levels at one time."""
    table, is_common = layout.table, len(first) > samples / 4
    order = np.argsort(recording, kind="stable")
    tick = np.empty(len(table), int)
    tick[order] = np.r_[0, np.diff(times_s[order]) != 0].cumsum()
    restarts = (tick[second] - tick[first] > 2).mean() > 0.5
    ticks_seconds = not (times_s % 1).any()
    cure = "Name the column that tells them apart, with --column recording=HEADER for users"
    for column, header in enumerate(table.headers if is_common or restarts else ()):
        if header not in findings.used and table.cells[column].type.num_fields == 0:
            texts, codes = table.labels(column)
            is_level = layout.headers[column].kind in UNITS
            if not is_level and len(texts) <= samples / 3 and (codes[first] != codes[second]).all():
                cure = f"{header!r} tells them apart. Add {flag('recording', header)} for users"
                break
    else:
        if not restarts and (ticks_seconds or not is_common):
            return
    raise UserError(
        f"{table.where(second.min())}: this cell has another level at that very time. {cure} or "
        "runs, or give it the role beam or carrier. If all rows are of one user, "
        "--column recording=none averages them."
    )


def _series(
    cell: Cell, beam: str, times_s: np.ndarray | None, rows: np.ndarray, levels_db: np.ndarray
) -> Series:
    if times_s is None:
        return Series(cell, beam, None, levels_db)
    own_s, index = np.unique(times_s[rows], return_inverse=True)
    heard = ~np.isnan(levels_db)
    total, count = (np.bincount(index[heard], one, len(own_s)) for one in (levels_db[heard], None))
    return Series(cell, beam, own_s, np.where(count > 0, total / count.clip(1), np.nan))
