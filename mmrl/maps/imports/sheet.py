"""A large table from a Parquet, CSV or xlsx file, whose errors name the row."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from mmrl.maps.columns import plain
from mmrl.maps.table import NOTHING, number
from mmrl.maps.workbook import is_workbook, read_sheets
from mmrl.storage.text import check_file, read_text
from mmrl.support.errors import UserError

TEXT_MB, PARQUET_MB, XLSX_MB, MOST_ROWS = 200, 1000, 50, 20_000_000
SUFFIXES = (".parquet", ".csv", ".tsv", ".xlsx", ".csv.gz")
_ABOVE_HEADER = 100  # lines
Labels = tuple[list[str], np.ndarray]  # the different texts, and for each row the index of its own
IsHeader = Callable[[Sequence[str]], bool]


def _are_empty(texts: pa.Array) -> np.ndarray:
    nothing = pa.array(NOTHING, texts.type)
    return pc.is_in(pc.utf8_lower(texts), nothing).to_numpy(zero_copy_only=False)


@dataclass
class Sheet:
    path: Path
    table: pa.Table
    lines: np.ndarray | None = None  # of each row, in a file of text

    @property
    def headers(self) -> list[str]:
        return self.table.column_names

    def where(self, row: int) -> str:
        place = f"row {row + 1:,}" if self.lines is None else f"line {self.lines[row]:,}"
        return f"{self.path}, {place}"

    def refuse(self, wrong: np.ndarray, cause: Callable[[int], str]) -> None:
        if wrong.any():
            raise UserError(f"{self.where(row := int(wrong.argmax()))}: {cause(row)}")

    def find(self, *spellings: str) -> int | None:
        """The column whose plain header matches the first of these patterns that any does."""
        for pattern in spellings:
            found = [i for i, one in enumerate(self.headers) if re.fullmatch(pattern, plain(one))]
            if len(found) > 1:
                first, second, *_ = (self.headers[i] for i in found)
                raise UserError(
                    f"{self.path} has both {first!r} and {second!r}. Rename the one that you do "
                    "not mean, to 'other' say."
                )
            if found:
                return found[0]
        return None

    def need(self, name: str) -> int:
        if (column := self.find(f"{plain(name)}m?")) is None:
            raise UserError(
                f"{self.path} has no column {name}. It has {', '.join(self.headers[:30])}."
            )
        return column

    def texts(self, column: int) -> pa.Array:
        try:
            texts = self.table[column].cast(pa.large_string()).combine_chunks()
        except pa.ArrowException:
            raise UserError(
                f"{self.path}: the column {self.headers[column]} should hold one value in a row."
            ) from None
        return pc.utf8_trim_whitespace(texts.fill_null(""))

    def is_empty(self, column: int) -> np.ndarray:
        return _are_empty(self.texts(column))

    def labels(self, column: int, rows: np.ndarray | None = None) -> Labels:
        """Of the given rows, or of all."""
        rows = np.arange(len(self.table)) if rows is None else rows
        texts = self.texts(column).take(rows)
        if (empty := _are_empty(texts)).any():
            place = self.where(int(rows[empty.argmax()]))
            raise UserError(f"{place}: {self.headers[column]} is empty. Fill it in.")
        texts = pc.replace_substring_regex(texts, r"^(\d+)\.0$", r"\1")
        coded = texts.dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy().astype(np.int64)

    def numbers(self, column: int, may_lack: bool = False) -> np.ndarray:
        """With `may_lack`, an empty cell is NaN, and an infinity is let through."""
        cells, name = self.table[column], self.headers[column]
        if not (pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)):
            texts = self.texts(column)
            cells = pc.replace_substring(texts, "\N{MINUS SIGN}", "-")
            cells = pc.if_else(_are_empty(texts), None, pc.replace_substring(cells, ",", "."))
        try:
            values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:  # which does not say where
            rows = enumerate(cells.to_pylist())
            values = np.array([number(x, name, self.where(i)) if x else np.nan for i, x in rows])
        if not may_lack:
            self.refuse(~np.isfinite(values), lambda _: f"{name} has no number. Fill it in.")
        return values

    def whole_numbers(self, column: int) -> np.ndarray:
        values, name = self.numbers(column), self.headers[column]
        wrong = (values % 1 != 0) | (np.abs(values) > 2**53)
        self.refuse(wrong, lambda row: f"{name} is {values[row]:g}. Give a whole number.")
        return values.astype(np.int64)


def read_sheet(path: Path, is_header: IsHeader) -> Sheet | None:
    """None if no line near the top is a header."""
    check_file(path, PARQUET_MB)
    with path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
    if is_parquet:
        return _parquet(path, is_header)
    if is_workbook(path, XLSX_MB if path.suffix.lower() == ".xlsx" else TEXT_MB):
        sheets = (_csv(_as_text(lines), path, is_header) for lines in read_sheets(path).values())
        if len(found := [sheet for sheet in sheets if sheet]) > 1:
            raise UserError(f"{path} has several such sheets. Save each as a file of its own.")
        return found[0] if found else None
    return _csv(read_text(path, TEXT_MB), path, is_header)


def _as_text(lines: list[tuple[int, list[str]]]) -> str:
    width = max((len(cells) for _, cells in lines), default=0)
    csv.writer(out := io.StringIO()).writerows(c + [""] * (width - len(c)) for _, c in lines)
    return out.getvalue()


def _parquet(path: Path, is_header: IsHeader) -> Sheet | None:
    try:
        with pq.ParquetFile(path) as file:
            if file.metadata.num_rows > MOST_ROWS:
                raise UserError(f"{path} has over {MOST_ROWS:,} rows. Use a part of it.")
            return Sheet(path, file.read()) if is_header(file.schema_arrow.names) else None
    except (OSError, pa.ArrowException) as error:
        raise UserError(f"Cannot read {path}: {error}. Is it cut short?") from None


def _csv(text: str, path: Path, is_header: IsHeader) -> Sheet | None:
    stream = io.StringIO(text, None)
    for line_number, line in enumerate(itertools.islice(stream, _ABOVE_HEADER), 1):
        delimiter = max(",;\t|", key=line.count)
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            continue
        if len(cells) > 1 and is_header(headers := [cell.strip() for cell in cells]):
            return _rows(stream.read(), path, headers, delimiter, line_number)
    return None


def _rows(text: str, path: Path, headers: list[str], delimiter: str, above: int) -> Sheet:
    # A Python object that one of Arrow's threads lets go of last can abort the process as it ends.
    # So Arrow gets a copy of its own, and no callback.
    mark, names = re.escape(delimiter), [str(index) for index in range(len(headers))]
    copy = pa.BufferOutputStream()
    copy.write(re.sub(rf"(?m)^(?:#[^{mark}\n]*)?[ {mark}]*$", "", f"{text}\n").encode())
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(copy.getvalue()),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        if not (uneven := re.search(r"Row #(\d+): Expected", str(error))):
            raise UserError(f"Cannot read {path}: {error}.") from None
        raise UserError(
            f"{path}, line {above + int(uneven[1]):,}, does not have the header's {len(headers)} "
            "cells. If its commas are decimal commas, separate the cells with semicolons."
        ) from None
    filled, is_header = np.zeros(len(table), bool), np.ones(len(table), bool)
    for header, cells in zip(headers, map(pc.utf8_trim_whitespace, table.columns), strict=True):
        filled |= pc.not_equal(cells, "").to_numpy()
        is_header &= pc.equal(cells, header).to_numpy()  # again, where files were joined
    kept = filled & ~is_header
    return Sheet(path, table.filter(kept).rename_columns(headers), above + 1 + np.flatnonzero(kept))


def tables_in(folder: Path, suffixes: tuple[str, ...] = SUFFIXES) -> list[Path]:
    files = (one for one in folder.iterdir() if not one.name.startswith((".", "~")))
    return sorted((one for one in files if one.name.lower().endswith(suffixes)), key=natural)


def natural(name: object) -> list[tuple[int, str]]:
    """A key that sorts cell 2 before cell 10."""
    parts = re.split("([0-9]+)", str(name))
    return [(len(part), part) if i % 2 else (0, part) for i, part in enumerate(parts)]
