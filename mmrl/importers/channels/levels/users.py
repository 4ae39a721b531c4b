"""Whose row it is: a table may hold several runs, and several users in each."""

import numpy as np

from mmrl.importers.channels.levels.cells import combined
from mmrl.importers.channels.levels.choices import flag
from mmrl.importers.channels.levels.layout import Layout
from mmrl.importers.channels.levels.loggers import is_of_one_cell
from mmrl.importers.channels.levels.recording import Findings
from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.table import Labels
from mmrl.runtime.errors import UserError


def recordings_of(
    layout: Layout, cell: int | None, times_s: np.ndarray | None, findings: Findings
) -> Labels:
    """The names of the table's recordings, and each row's. `cell` is the serving cell's column."""
    table, columns = layout.table, layout.chosen("recording")
    by_rnti: list[Labels] = []
    if columns is None:
        columns = layout.of_kind("recording")[:1]
        users = layout.of_kind("user")
        fewest = 1 if is_of_one_cell(table.path) else 2
        columns += [one for one in users if len(set(table.labels(one)[0]) - {""}) >= fewest][:1]
        if not users and (rntis := layout.of_kind("rnti")) and times_s is not None:
            by_rnti = [_by_rnti(layout, rntis[0], cell, columns, times_s, findings)]
        elif not users and "cell" not in layout.choices:
            _refuse_nodes(layout)
        if not users and cell is not None and times_s is not None:
            _refuse_bare_ids(layout, cell, columns, times_s)
    for column in columns:
        header = table.headers[column]
        table.refuse(~layout.filled(column), f"{header} is empty. Fill it in.".format)
        findings.used[header] = "recording"
    if not (labels := [*map(table.labels, columns), *by_rnti]):
        return [""], np.zeros(len(table), int)
    rows, codes = combined(labels)
    return ["/".join(filter(None, row)) for row in rows], codes


def _refuse_nodes(layout: Layout) -> None:
    for column, header in enumerate(layout.table.headers):
        if plain(header) == "nodeid" and len(layout.table.labels(column)[0]) > 1:
            raise UserError(
                f"{layout.table.name}: {header!r} may number the users or the sites. For users, "
                f"add {flag('recording', header)}. For sites, add {flag('cell', header)}, and "
                "after a comma the column of their cells, if there is one."
            )


def _refuse_bare_ids(layout: Layout, cell: int, runs: list[int], times_s: np.ndarray) -> None:
    """Two users in two cells look like one user who hears both. A column that only numbers the
    rows, or the times, is no sign of them."""
    table = layout.table
    for column, header in enumerate(table.headers):
        if plain(header) in ("id", "rxid", "receiverid") and column != cell:
            ids, codes = table.labels(column)
            run = combined([([""], 0 * codes), *map(table.labels, runs)])[1]
            moments, pairs, owners = (
                np.unique(np.c_[one], axis=0).shape[0]
                for one in ((run, times_s), (run, times_s, codes), (run, codes))
            )
            if len(ids) > 1 and pairs > max(moments, owners):
                named = [table.headers[one] for one in runs]
                raise UserError(
                    f"{table.name}: {header!r} may number the users. If so, add "
                    f"{flag('recording', [*named, header])}. If not, add "
                    f"{flag('recording', named or 'none')}."
                )


def _by_rnti(
    layout: Layout,
    rnti: int,
    cell: int | None,
    runs: list[int],
    times_s: np.ndarray,
    findings: Findings,
) -> Labels:
    """An RNTI names a user only within one cell, and a handover gives it another."""
    table, none = layout.table, ([""], np.zeros(len(times_s), int))
    run = combined([none, *map(table.labels, runs)])[1]
    links, link = combined([table.labels(rnti), none if cell is None else table.labels(cell)])

    def at_once(whose: np.ndarray) -> bool:
        """Whether anyone would have two links at a time, in one run."""
        owner = whose * (run.max() + 1) + run
        _, first, index = np.unique(owner * len(links) + link, True, True)
        starts, ends = np.full(len(first), np.inf), np.full(len(first), -np.inf)
        np.minimum.at(starts, index, times_s)
        np.maximum.at(ends, index, times_s)
        order = np.lexsort((starts, owner[first]))
        same = np.diff(owner[first][order]) == 0
        return bool((same & (starts[order][1:] <= ends[order][:-1])).any())

    findings.used[table.headers[rnti]] = "recording"
    numbers, number = table.labels(rnti)
    if not at_once(none[1]):
        if len(numbers) > 1:
            findings.remark("Note: the RNTIs follow one another, so they count as one user's.")
        return none
    if len({one for _, one in links}) > 1:
        findings.remark(
            "Warning: only the RNTI tells the users apart, and a handover changes it. So one user "
            "may count as several. A trace with the IMSI has no such fault."
        )
    if at_once(number):
        return [f"cell {one} rnti {user}" for user, one in links], link
    return [f"rnti {one}" for one in numbers], number
