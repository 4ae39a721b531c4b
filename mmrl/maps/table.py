"""A CSV file of places, as spreadsheets and people write them."""

import csv
import io
import math
import re
from pathlib import Path

from mmrl.support.errors import UserError

_NAMES = {
    "longitude": "longitude|long|lon|lng",
    "latitude": "latitude|lat",
    "x": "x|east|xcoord|posx",
    "y": "y|north|ycoord|posy",
    "name": "name|sitename|label|site",
    "id": "id|siteid|cellid",
    "height": "height|antennaheight|heightagl|agl|h",
    "facing": "facing",
    "bearing": "bearing|azimuth|heading",
}
_UNITS = r"m|meters|metres|deg|degrees|dd|wgs84|ft|feet"
_NUMERIC = ("longitude", "latitude", "x", "y")
Row = dict[str, str]


def column_name(header: str) -> str | None:
    """Our name for a column. A height in feet is `height_ft`."""
    plain = re.sub(r"[^a-z0-9]", "", header.lower())
    for name, spellings in _NAMES.items():
        if found := re.fullmatch(f"(?:{spellings})({_UNITS})?", plain):
            return f"{name}_ft" if found[1] in ("ft", "feet") else name
    return None


def read_rows(text: str, path: Path) -> tuple[dict[int, Row], list[str]]:
    """The rows below the header by their line, and the headers that mean nothing to us."""
    # The header is the first line that names two coordinates, whatever stands above it.
    for delimiter in ",;\t| ":
        reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        for start, (_, header) in enumerate(lines[:100]):
            names = [column_name(cell) for cell in header]
            if {"longitude", "latitude"} <= set(names) or {"x", "y"} <= set(names):
                if delimiter == " " and None in names:  # a sentence, with an x and a y in it
                    continue
                unknown = [cell for cell, name in zip(header, names, strict=True) if not name]
                return _rows(lines[start + 1 :], names, header, path), list(filter(None, unknown))
    raise UserError(
        f"{path} is not GPX, KML or GeoJSON, nor a table whose header names the columns. Start it "
        "with `latitude,longitude`, or with `x,y` for scene metres."
    )


def _rows(
    lines: list[tuple[int, list[str]]], names: list[str | None], header: list[str], path: Path
) -> dict[int, Row]:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise UserError(f"{path} has two columns for {twice[0]}. Remove one.")
    rows = {}
    width = max(index for index, cell in enumerate(header) if cell) + 1
    for line, cells in lines:
        # A remark has no other cells: a site may well be called #1.
        remark = cells and cells[0].startswith("#") and not any(cells[1:])
        if not any(cells) or remark or cells == header:
            continue
        if cells[0].lower() in ("total", "sum", "mean", "average"):
            raise UserError(f"{path}, line {line}, is a {cells[0]} row, not a place. Remove it.")
        if any(cells[width:]):
            raise UserError(
                f"{path}, line {line}, has more cells than the header. If its commas are decimal "
                "commas, separate the cells with semicolons."
            )
        rows[line] = {name: cell for name, cell in zip(names, cells, strict=False) if name and cell}
    cells = [row[name] for row in rows.values() for name in _NUMERIC if name in row]
    marked = [next((cell for cell in cells if mark in cell), None) for mark in ".,"]
    if all(marked):
        raise UserError(
            f"{path} has both {marked[0]} and {marked[1]}, so one mark may group thousands. Use "
            "one decimal mark, and no other."
        )
    return rows


def number(text: str | None, what: str, where: str) -> float:
    """Takes a decimal comma, a degree sign, and N, S, E or W after a coordinate."""
    plain = (text or "").replace("\N{MINUS SIGN}", "-").replace(",", ".").rstrip("°")
    sides = {"latitude": "NS", "longitude": "EW"}.get(what, "")
    if sides and (found := re.fullmatch(rf"([\d.]+)\s*°?\s*([{sides}])", plain.upper())):
        plain = "-" * (found[2] == sides[1]) + found[1]
    try:
        if "_" not in plain and math.isfinite(value := float(plain)):
            return value
    except ValueError:
        pass
    raise UserError(f"{where}: {what} is {repr(text) if text else 'empty'}. Give a decimal number.")
