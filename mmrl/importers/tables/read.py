"""Reading a table from a Parquet, xlsx or text file, wherever its header stands."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mmrl.importers.tables.table import Table
from mmrl.importers.tables.workbook import is_workbook, read_sheets
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.text import check_file, read_text

TEXT_MB, PARQUET_MB, XLSX_MB, MOST_ROWS = 200, 1000, 50, 20_000_000
TOTALS = "total", "sum", "mean", "average"
_AROUND_ROWS = 100  # lines of a title, or of a footer
_BATCH_CELLS, _MOST_COLUMNS = 2_000_000, 20_000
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
        if found := _header({"": lines[:_AROUND_ROWS]}, is_header, implied):
            _, above, headers = found
            rows = pd.DataFrame(
                [dict(enumerate(cells)) for _, cells in lines], range(1, len(lines) + 1)
            )
            tables.append(_table([rows[above:]], headers, path, "", sheet))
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
    top = list(itertools.islice(io.StringIO(text[:2_000_000], None), _AROUND_ROWS))
    splits = {
        mark: [(number, _cells(line, mark)) for number, line in enumerate(top, 1)]
        for mark in ",;\t| "
    }
    if not (found := _header(splits, is_header, implied)):
        return []
    mark, above, headers = found
    table = _table(_rows(text, mark, above, path), headers, path, mark)
    if not text.endswith(("\n", "\r")) and len(table) > 2:
        before, last = (_cells(line, mark) for line in text[-100_000:].splitlines()[-2:])
        is_a_row = table.line(len(table) - 1) > max(text.count("\n"), text.count("\r"))
        table.is_cut_short = is_a_row and len(last) < min(len(before), len(headers))
    return [table]


def _cells(line: str, mark: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _rows(text: str, mark: str, above: int, path: Path) -> Iterator[pd.DataFrame]:
    """Yield the rows below the header in batches. Their index is the line's number."""
    most = max(line.count(mark) for line in io.StringIO(text, None)) + 1
    stream, names = io.StringIO(text, None), range(min(most, _MOST_COLUMNS))
    for _ in range(above):
        stream.readline()
    as_written: Any = {"dtype": str, "na_filter": False, "skip_blank_lines": False}
    try:
        for batch in pd.read_csv(
            stream,
            sep=mark,
            names=names,
            skipinitialspace=True,
            chunksize=max(_BATCH_CELLS // len(names), 1),
            **as_written,
        ):
            yield batch.set_axis(batch.index + above + 1)
    except (pd.errors.ParserError, TypeError) as error:
        raise UserError(f"{path} cannot be read: {str(error).strip()}. Is a quote open?") from None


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
            found.append(((True, _AROUND_ROWS, True, 0), mark, filled[0][0] - 1, list(known)))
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
    batches: Iterable[pd.DataFrame], headers: list[str], path: Path, mark: str, sheet: str = ""
) -> Table:
    headers = headers[: max(index for index, header in enumerate(headers) if header) + 1]
    width, kept = len(headers), []
    nothing = pd.DataFrame(columns=range(width), dtype=str)
    for batch in itertools.chain([nothing], batches):
        columns = range(max(width, batch.shape[1]))
        rows = batch.reindex(columns=columns).fillna("").astype("string[pyarrow]")
        rows = rows.apply(lambda cells: cells.str.strip()) if len(rows) else rows
        filled = (rows != "").to_numpy(bool)
        is_remark = rows[0].str.startswith(("#", "%")).to_numpy(bool) & (filled.sum(axis=1) == 1)
        is_header = (rows.iloc[:, :width] == headers).to_numpy(bool).all(axis=1)  # of joined files
        doubled = filled[:, width:].any(axis=1) & (filled.sum(axis=1) == width)
        if mark == "\t" and doubled.any():  # ns3-mmwave puts two tabs between some cells
            cells = rows.to_numpy()
            order = np.argsort(~filled[doubled], axis=1, kind="stable")
            cells[doubled] = np.take_along_axis(cells[doubled], order, 1)
            rows = pd.DataFrame(cells, rows.index, dtype="string[pyarrow]")
        kept.append(rows[filled.any(axis=1) & ~is_remark & ~is_header])
    rows = _without_footer(pd.concat(kept).fillna(""), width)
    cells = pa.table(
        [pa.array(rows[column], pa.large_string()) for column in range(width)], headers
    )
    table = Table(path, cells, rows.index.to_numpy(int), sheet)
    table.refuse(
        (rows.iloc[:, width:] != "").to_numpy(bool).any(axis=1),
        lambda _: (
            f"it has more cells than the header's {width}. If its commas are decimal commas, "
            "separate the cells with semicolons."
        ),
    )
    return table


def _without_footer(rows: pd.DataFrame, width: int) -> pd.DataFrame:
    """A footer has words where the first row has a number. It has fewer cells than a row, or
    stands after an empty line, or is a row of totals."""
    numbered = [at for at in range(width) if len(rows) and _NUMERIC.match(rows[at].iloc[0])]
    end = len(rows)
    for at in reversed(range(max(len(rows) - _AROUND_ROWS, 1), len(rows) * bool(numbered))):
        cells = rows.iloc[at].tolist()
        if _NUMERIC.match(cells[numbered[0]]) or (not numbered[0] and not cells[0]):
            break
        is_apart = rows.index[at] > rows.index[at - 1] + 1
        is_short = sum(map(bool, cells)) <= max(width // 2, 1)
        if is_apart or (end == at + 1 and (is_short or cells[0].lower() in TOTALS)):
            end = at
    return rows[:end]
