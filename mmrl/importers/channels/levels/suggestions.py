"""The columns that a refusal suggests. Nothing here decides how a log is read."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mmrl.importers.channels.levels.headers import Header, quantities_in
from mmrl.importers.tables.table import Table
from mmrl.importers.tables.times import read_times
from mmrl.runtime.errors import UserError

_ROWS = 2000  # that are looked at
_RSRP_DBM = -160, -30


def _unknown(table: Table, headers: list[Header]) -> Iterator[tuple[str, pd.Series]]:
    """Yield the header and the first cells of each column that has no role, and is not empty."""
    top = Table(table.path, table.cells.slice(0, _ROWS))
    for column, (text, header) in enumerate(zip(table.headers, headers, strict=True)):
        is_free = header.role in ("", "unclear") and not top.cells[column].type.num_fields
        if text and is_free and (filled := ~top.is_empty(column)).any():
            yield text, top.texts(column)[filled]


def likely_levels(table: Table, headers: list[Header]) -> tuple[str, list[str]]:
    """Return a quantity, and the columns that may hold it."""
    found: dict[str, list[str]] = {}
    for text, cells in _unknown(table, headers):
        usual = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float).median()
        is_power = _RSRP_DBM[0] < usual < _RSRP_DBM[1] and not re.search("(?i)lon|lat", text)
        for quantity in (quantities_in(text) or ["rsrp"] * bool(is_power)) * bool(
            np.isfinite(usual)
        ):
            found.setdefault(quantity, []).append(text)
    return max(found.items(), default=("", []))


def likely_time(table: Table, headers: list[Header]) -> str | None:
    for text, cells in _unknown(table, headers):
        try:
            steps = np.diff(read_times(cells.tolist(), "", str).seconds)
        except UserError:
            continue
        if (steps > 0).sum() > 2 * (steps < 0).sum():
            return text
    return None


def likely_cell(table: Table, headers: list[Header]) -> str | None:
    """One whose header sounds so comes first, and then one with few whole numbers or words."""
    has_times = any(header.role == "time" for header in headers)
    clock = None if has_times else likely_time(table, headers)
    ranks = {
        text: (not re.search("(?i)cell|pci|sector|site|mast|id", text), cells.nunique())
        for text, cells in _unknown(table, headers)
        if not (text == clock or quantities_in(text) or cells.str.contains(r"^-|\d[.,]\d").any())
    }
    return min(
        (text for text in ranks if ranks[text] != (True, 1)), key=ranks.__getitem__, default=None
    )
