"""Whose row it is: a table may hold several runs, and several users in each."""

import numpy as np
import pandas as pd

from mmrl.importers.channels.levels.cells import combined, operators_of
from mmrl.importers.channels.levels.choices import Unsettled, flag
from mmrl.importers.channels.levels.layout import Layout
from mmrl.importers.channels.levels.recording import Findings
from mmrl.importers.tables.table import Labels


def recordings_of(
    layout: Layout, cell: int | None, times_s: np.ndarray, findings: Findings
) -> Labels:
    """Return the names of the table's recordings, and each row's. `cell` is the column of a row's
    own cell."""
    table, columns = layout.table, layout.chosen("recording")
    labels = [([layout.user], layout.ids(None)[1])]
    if columns is None:
        columns = layout.with_role("run")[:1]
        # ns-3 writes an IMSI of 0 for every user of a network without a core.
        users = [at for at in layout.with_role("user") if table.labels(at)[0] != ["0"]]
        fewest = 1 if layout.preset.joins_files else 2
        columns += [at for at in users if len(set(table.labels(at)[0]) - {""}) >= fewest][:1]
        run = combined([*labels, *map(table.labels, columns)])[1]
        rows = pd.DataFrame({"run": run, "time_s": times_s, "cell": layout.ids(cell)[1]})
        if not users and (rnti := layout.first("rnti")) is not None:
            labels.append(_by_rnti(layout, rnti, cell, rows, findings))
        elif not users:
            _refuse_unclear_ids(layout, columns, rows)
        if len(set((operators := operators_of(layout))[1])) > 1:  # no user hands over between two
            labels.append(operators)
    for column in columns:
        header = table.headers[column]
        table.refuse(~layout.filled(column), f"{header} is empty. Fill it in.".format)
        findings.used[header] = "recording"
    names, codes = combined([*map(table.names, columns), *labels])
    return ["/".join(filter(None, name)) for name in names], codes


def _refuse_unclear_ids(layout: Layout, runs: list[int], rows: pd.DataFrame) -> None:
    """Two users in two cells look like one user who hears both. A column that only numbers the
    rows, or the times, is no sign of them."""
    table = layout.table
    for column in set(layout.with_role("unclear")) - set(layout.chosen("cell") or ()):
        rows = rows.assign(id=table.labels(column)[1])
        moments, pairs, owners = (
            rows.groupby(["run", *keys]).ngroups for keys in (["time_s"], ["time_s", "id"], ["id"])
        )
        if pairs > max(moments, owners):
            header, named = table.headers[column], [table.headers[at] for at in runs]
            raise Unsettled(
                f"{table.name}: {header!r} may number the users. If it numbers the cells, add "
                f"{flag('cell', header)}, "
                f"and if neither, add {flag('recording', named or 'none')}.",
                {"recording": ",".join([*named, header])},
            )


def _by_rnti(
    layout: Layout, rnti: int, cell: int | None, rows: pd.DataFrame, findings: Findings
) -> Labels:
    """An RNTI names a user only within one cell, and a handover gives it another."""
    numbers, number = layout.table.labels(rnti)
    spans = rows.assign(rnti=number).groupby(["run", "rnti", "cell"]).time_s.agg(["min", "max"])
    spans = spans.sort_values("min")

    def overlap(*owner: str) -> bool:
        """Return whether one owner would have two links at a time."""
        return bool((spans["min"] <= spans.groupby(list(owner))["max"].shift()).any())

    findings.used[layout.table.headers[rnti]] = "recording"
    if not overlap("run"):
        if len(numbers) > 1:
            findings.remark("Note: the RNTIs follow one another, so they count as one user's.")
        return layout.ids(None)
    if rows.cell.nunique() > 1:
        findings.remark(
            "Warning: only the RNTI tells the users apart, and a handover changes it. So one user "
            "may count as several. A trace with the IMSI has no such fault."
        )
    if overlap("run", "rnti"):
        links, link = combined([(numbers, number), layout.ids(cell)])
        return [f"cell {own} rnti {user}" for user, own in links], link
    return [f"rnti {user}" for user in numbers], number
