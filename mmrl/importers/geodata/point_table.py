"""A table of points, as spreadsheets and people write them."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from mmrl.importers.tables.headers import COORDINATES, Row, axes_of, by_meaning, column_of
from mmrl.importers.tables.numbers import NOTHING
from mmrl.importers.tables.read import TOTALS, read_tables
from mmrl.importers.tables.table import Table
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say

_RADIOS = ("GSM", "UMTS", "CDMA", "LTE", "NR")
_OPENCELLID = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,signal"


class PointTable(NamedTuple):
    rows: dict[str, Row]  # by where each is written
    axes: tuple[str, str]
    unread: list[str]  # headers


def read_points(path: Path, wanted: Collection[str], limit_mb: int) -> PointTable:
    tables = read_tables(path, lambda cells: bool(axes_of(cells)), _opencellid, limit_mb)
    if not tables or (axes := axes_of(tables[0].headers)) is None:
        raise UserError(
            f"{path} is not GPX, KML or GeoJSON, nor a table whose header names the columns. Start "
            "it with `latitude,longitude`, or with `x,y` for metres."
        )
    table, *others = tables
    if others:
        names = ", ".join(one.sheet for one in others)
        say(f"Note: of {path}, the sheet {table.sheet!r} was read, and not {names}.")
    needed = [*axes, *(meaning for meaning in wanted if meaning not in COORDINATES)]
    columns = [_texts(table, column, needed) for column in range(len(table.headers))]
    for row, first in enumerate(columns[0]):
        if first.lower() in TOTALS:
            raise UserError(f"{table.where(row)}, is a {first} row, not a point. Remove it.")
    named, unread = by_meaning(table.headers, list(zip(*columns, strict=True)), needed, table.name)
    rows = {index: row for index, row in enumerate(named) if _has_a_fix(row, axes)}
    if lost := [table.line(index) for index in range(len(table)) if index not in rows]:
        listed = ", ".join(map(str, lost[:5])) + f" and {len(lost) - 5:,} more" * (len(lost) > 5)
        say(f"Note: in {table.name}, these lines have no position, and were left out: {listed}.")
    return PointTable({table.where(index): row for index, row in rows.items()}, axes, unread)


def _opencellid(first: Sequence[str]) -> list[str] | None:
    """Its files have no header."""
    header = _OPENCELLID.split(",")
    return header if len(first) == len(header) and first[0] in _RADIOS else None


def _has_a_fix(row: Row, axes: tuple[str, str]) -> bool:
    """A phone without a fix writes nothing, or zeros."""
    cells = [row.get(axis, "").lower() for axis in axes]
    zeros = "latitude" in axes and all(re.fullmatch(r"-?0(?:[.,]0*)?", cell) for cell in cells)
    return not zeros and not all(cell in NOTHING for cell in cells)


def _texts(table: Table, column: int, needed: Collection[str]) -> list[str]:
    """Return a column's cells. The numbers that are needed get a decimal point."""
    found, texts = column_of(table.headers[column]), table.texts(column)
    if found and found.meaning in needed and found.meaning != "name":
        texts = table.with_points(column, is_small=found.meaning not in ("x", "y", "time"))
    return texts.tolist()
