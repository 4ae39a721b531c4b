"""Reading a table from a Parquet, xlsx or text file, wherever its header stands."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mmrl.importers.tables.table import Table
from mmrl.importers.tables.workbook import is_workbook, read_sheets
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.text import check_file, read_text

TEXT_MB, PARQUET_MB, XLSX_MB, MOST_ROWS = 200, 1000, 50, 20_000_000
_ABOVE_HEADER, _BATCH = 100, 20_000  # lines
_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")
IsHeader = Callable[[Sequence[str]], bool]
Implied = Callable[[Sequence[str]], Sequence[str] | None]  # a format's header, by its first row
Line = tuple[int, list[str]]  # its number and its cells


def read_tables(
    path: Path, is_header: IsHeader, implied: Implied = lambda _: None, text_mb: int = TEXT_MB
) -> list[Table]:
    """The file's table, or that of each sheet. Without a header near the top, there is none."""
    check_file(path, PARQUET_MB)
    with path.open("rb") as file:
        if file.read(4) == b"PAR1":
            return _parquet(path, is_header)
    if not is_workbook(path, XLSX_MB if path.suffix.lower() == ".xlsx" else text_mb):
        return _text(read_text(path, text_mb), path, is_header, implied)
    tables = []
    for sheet, lines in read_sheets(path).items():
        if found := _header({"": lines[:_ABOVE_HEADER]}, is_header, implied):
            _, above, headers = found
            tables.append(_table(lines[above:], headers, path, "", sheet))
    return tables


def read_table(path: Path, is_header: IsHeader, implied: Implied = lambda _: None) -> Table | None:
    if len(tables := read_tables(path, is_header, implied)) > 1:
        raise UserError(f"{path} has several such sheets. Save each as a file of its own.")
    return tables[0] if tables else None


def _parquet(path: Path, is_header: IsHeader) -> list[Table]:
    try:
        with pq.ParquetFile(path) as file:
            if file.metadata.num_rows > MOST_ROWS:
                raise UserError(f"{path} has over {MOST_ROWS:,} rows. Use a part of it.")
            return [Table(path, file.read())] if is_header(file.schema_arrow.names) else []
    except (OSError, pa.ArrowException) as error:
        raise UserError(f"Cannot read {path}: {error}. Is it cut short?") from None


def _text(text: str, path: Path, is_header: IsHeader, implied: Implied) -> list[Table]:
    top = list(itertools.islice(io.StringIO(text[:2_000_000], None), _ABOVE_HEADER))
    splits = {
        mark: [(number, _cells(line, mark)) for number, line in enumerate(top, 1)]
        for mark in ",;\t| "
    }
    if not (found := _header(splits, is_header, implied)):
        return []
    mark, above, headers = found
    table = _table(_lines(io.StringIO(text, None), mark, above, path), headers, path, mark)
    if not text.endswith(("\n", "\r")) and len(table) > 2:
        before, last = (_cells(line, mark) for line in text[-100_000:].splitlines()[-2:])
        table.is_cut_short = len(last) < min(len(before), len(headers))
    return [table]


def _cells(line: str, mark: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _lines(stream: io.StringIO, mark: str, above: int, path: Path) -> Iterator[Line]:
    below = itertools.islice(stream, above, None)
    reader = csv.reader(below, delimiter=mark, skipinitialspace=True)
    try:
        for cells in reader:
            yield above + reader.line_num, cells
    except csv.Error as error:
        raise UserError(
            f"{path}, line {above + reader.line_num:,}, cannot be read: {error}. Is a quote open?"
        ) from None


def _header(
    splits: dict[str, list[Line]], is_header: IsHeader, implied: Implied
) -> tuple[str, int, list[str]] | None:
    """The separator, how many lines come before the rows, and the headers. `splits` has the top
    lines as each separator splits them. A title may pass for a header, but no numbers follow it."""
    found = []
    for mark, lines in splits.items():
        filled = [line for line in lines if any(line[1]) and not _is_remark(line[1])]
        for (number, cells), (_, below) in itertools.pairwise([*filled, (0, [])]):
            headers = cells[cells[0] in ("%", "#") and mark == " " :]
            headers = _with_units(headers) if mark == " " else headers
            if len(headers) < 2 or not is_header(headers):
                continue
            numbers = sum(bool(_NUMERIC.match(cell)) for cell in below)
            if mark != " " or (numbers > 1 and not any(below[len(headers) :])):
                doubt = not numbers or is_header(below), number, mark == " ", -len(headers)
                found.append((doubt, mark, number, headers))
        if filled and (known := implied([cell for cell in filled[0][1] if cell or mark != " "])):
            found.append(((True, _ABOVE_HEADER, True, 0), mark, filled[0][0] - 1, list(known)))
    return min(found)[1:] if found else None


def _with_units(words: list[str]) -> list[str]:
    """Where spaces separate the cells, `Time (s)` is still one header."""
    headers: list[str] = []
    for word in words:
        if headers and re.fullmatch(r"[(\[]\w+[)\]]", word):
            headers[-1] += f" {word}"
        else:
            headers.append(word)
    return headers


def _is_remark(cells: list[str]) -> bool:
    """A remark has no other cells: a site may well be called #1."""
    return cells[0].startswith(("#", "%")) and not any(cells[1:])


def _table(
    lines: Iterable[Line], headers: list[str], path: Path, mark: str, sheet: str = ""
) -> Table:
    headers = headers[: max(index for index, header in enumerate(headers) if header) + 1]
    width, numbers, batches = len(headers), [], []
    table = Table(path, pa.table({}), np.empty(0, int), sheet)
    lines = (line for line in lines if any(line[1]) and not _is_remark(line[1]))
    while batch := list(itertools.islice(lines, _BATCH)):
        rows = [
            cells if len(cells) == width else _fitted(cells, width, mark == "\t", table, number)
            for number, cells in batch
        ]
        batches.append([pa.array(cells, pa.string()) for cells in zip(*rows, strict=True)])
        numbers.append(np.array([number for number, _ in batch]))
    columns = [
        pc.utf8_trim_whitespace(pa.chunked_array([one[index] for one in batches], pa.string()))
        for index in range(width)
    ]
    filled, is_header = np.zeros(len(columns[0]), bool), np.ones(len(columns[0]), bool)
    for header, cells in zip(headers, columns, strict=True):
        filled |= pc.not_equal(cells, "").to_numpy()
        is_header &= pc.equal(cells, header).to_numpy()  # again, where files were joined
    kept = filled & ~is_header
    table.cells = pa.table(columns, names=headers).filter(kept)
    table.lines = np.concatenate([np.empty(0, int), *numbers])[kept]
    return table


def _fitted(cells: list[str], width: int, is_tabbed: bool, table: Table, line: int) -> list[str]:
    """Loggers end a row with a separator, or early where they have no more to say."""
    if not any(cell.strip() for cell in cells[width:]):
        return cells[:width] + [""] * (width - len(cells))
    if len(filled := [cell for cell in cells if cell.strip()]) == width and is_tabbed:
        return filled  # ns3-mmwave puts two tabs between some cells
    raise UserError(
        f"{table.at_line(line)}, has more cells than the header's {width}. If its commas are "
        "decimal commas, separate the cells with semicolons."
    )
