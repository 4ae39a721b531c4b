"""A table of places, as spreadsheets and people write them."""

import csv
import io
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from mmrl.maps.columns import COORDINATES, Row, axes_of, by_meaning, column_of
from mmrl.maps.workbook import Lines, read_sheets
from mmrl.support.errors import UserError
from mmrl.support.progress import say

_RADIOS = ("GSM", "UMTS", "CDMA", "LTE", "NR")
_OPENCELLID = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,signal"
NOTHING = ("", "nan", "na", "n/a", "null", "none", "-", "--", "#n/a")
_PART = r"\s*(?<![\d.])(\d+(?:\.\d*)?)\s*"
_ANGLE = rf"""{_PART}[°ºD:]?(?:{_PART}['′’M:]?(?:{_PART}(?:["″”]|'')?)?)?"""


class Table(NamedTuple):
    rows: dict[str, Row]  # by where each is written
    axes: tuple[str, str]
    unread: list[str]  # headers


def read_csv(text: str, path: Path, wanted: Collection[str]) -> Table:
    for delimiter in ",;\t| ":
        reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        if table := _table(lines, str(path), wanted, is_spaced=delimiter == " "):
            return table
    raise _no_header(f"{path} is not GPX, KML or GeoJSON, nor a table")


def read_xlsx(path: Path, wanted: Collection[str]) -> Table:
    sheets = {name: lines for name, lines in read_sheets(path).items() if _header(lines, False)}
    if not sheets:
        raise _no_header(f"{path} has no sheet")
    first, *others = sheets
    if others:
        say(f"Note: of {path}, the sheet {first!r} was read, and not {', '.join(others)}.")
    table = _table(sheets[first], f"{path}, sheet {first}", wanted, is_spaced=False)
    assert table is not None
    return table


def _no_header(start: str) -> UserError:
    return UserError(
        f"{start} whose header names the columns. Start it with `latitude,longitude`, or with "
        "`x,y` for metres."
    )


def _header(lines: Lines, is_spaced: bool) -> tuple[list[str], Lines] | None:
    """The first line that names two coordinates, whatever stands above it; and the lines below."""
    for start, (_, cells) in enumerate(lines[:100]):
        # Between spaces, an x and a y may be part of a sentence.
        if axes_of(cells) and not (is_spaced and None in map(column_of, cells)):
            return cells, lines[start + 1 :]
    first, header = next((cells for _, cells in lines if any(cells)), []), _OPENCELLID.split(",")
    return (header, lines) if len(first) == len(header) and first[0] in _RADIOS else None


def _table(lines: Lines, source: str, wanted: Collection[str], is_spaced: bool) -> Table | None:
    if (found := _header(lines, is_spaced)) is None or (axes := axes_of(found[0])) is None:
        return None
    header, body = found[0], {}
    width = max(index for index, cell in enumerate(header) if cell) + 1
    for line, cells in found[1]:
        # A remark has no other cells: a site may well be called #1.
        remark = cells and cells[0].startswith("#") and not any(cells[1:])
        if not any(cells) or remark or cells == header:
            continue
        if cells[0].lower() in ("total", "sum", "mean", "average"):
            raise UserError(f"{source}, line {line}, is a {cells[0]} row, not a place. Remove it.")
        if any(cells[width:]):
            raise UserError(
                f"{source}, line {line}, has more cells than the header. If its commas are decimal "
                "commas, separate the cells with semicolons."
            )
        body[line] = cells
    needed = [*axes, *(meaning for meaning in wanted if meaning not in COORDINATES)]
    named, unread = by_meaning(header, list(body.values()), needed, source)
    rows = {line: row for line, row in zip(body, named, strict=True) if _has_a_fix(row, axes)}
    if lost := [line for line in body if line not in rows]:
        listed = ", ".join(map(str, lost[:5])) + f" and {len(lost) - 5:,} more" * (len(lost) > 5)
        say(f"Note: in {source}, these lines have no position, and were left out: {listed}.")
    _check_marks([row.get(axis, "") for row in rows.values() for axis in axes], source)
    return Table({f"{source}, line {line}": row for line, row in rows.items()}, axes, unread)


def _has_a_fix(row: Row, axes: tuple[str, str]) -> bool:
    """A phone without a fix writes nothing, or zeros."""
    cells = [row.get(axis, "").lower() for axis in axes]
    zeros = "latitude" in axes and all(re.fullmatch(r"-?0(?:[.,]0*)?", cell) for cell in cells)
    return not zeros and not all(cell in NOTHING for cell in cells)


def _check_marks(cells: list[str], source: str) -> None:
    marked = [next((cell for cell in cells if mark in cell), None) for mark in ".,"]
    if all(marked):
        raise UserError(
            f"{source} has both {marked[0]} and {marked[1]}, so one mark may group thousands. Use "
            "one decimal mark, and no other."
        )


def _degrees(text: str, sides: str) -> float | None:
    """Degrees, with minutes and seconds if any, and a sign or a side before or after them."""
    text = re.sub(r"(m\s*[\d.]+)\s*s", r"\1", text).upper()  # those seconds are not south
    found = re.fullmatch(rf"([-+{sides}]?)\s*{_ANGLE}\s*([{sides}]?)", text)
    if not found or (found[1] and found[5]):
        return None
    parts = [part for part in found.groups()[1:4] if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return None
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if found[1] + found[5] in ("-", sides[1]) else size


def number(text: str | None, what: str, where: str) -> float:
    """Takes a decimal comma and a degree sign; and for a coordinate, minutes and seconds."""
    plain = (text or "").replace("\N{MINUS SIGN}", "-").replace(",", ".").strip().rstrip("°")
    sides = {"latitude": "NS", "longitude": "EW"}.get(what)
    if sides and (angle := _degrees(plain, sides)) is not None:
        return angle
    try:
        if "_" not in plain and math.isfinite(value := float(plain)):
            return value
    except ValueError:
        pass
    raise UserError(f"{where}: {what} is {repr(text) if text else 'empty'}. Give a decimal number.")
