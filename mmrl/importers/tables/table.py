"""A table whose errors name the line."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.numbers import NOTHING, number
from mmrl.runtime.errors import UserError

Labels = tuple[list[str], np.ndarray]  # the different texts, and for each row the index of its own


def _are_empty(texts: pa.Array) -> np.ndarray:
    nothing = pa.array(NOTHING, texts.type)
    return pc.is_in(pc.utf8_lower(texts), nothing).to_numpy(zero_copy_only=False)


@dataclass
class Table:
    path: Path
    cells: pa.Table
    lines: np.ndarray | None = None  # of each row, unless the file is Parquet
    sheet: str = ""  # of a workbook
    is_cut_short: bool = False  # the file ends in the middle of its last row

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def headers(self) -> list[str]:
        return self.cells.column_names

    @property
    def name(self) -> str:
        return f"{self.path}, sheet {self.sheet}" if self.sheet else str(self.path)

    def line(self, row: int) -> int:
        return row + 1 if self.lines is None else int(self.lines[row])

    def at_line(self, line: int) -> str:
        return f"{self.name}, {'row' if self.lines is None else 'line'} {line:,}"

    def where(self, row: int) -> str:
        return self.at_line(self.line(row))

    def only(self, kept: np.ndarray) -> "Table":
        """The rows for which `kept` is true."""
        lines = np.arange(1, len(self) + 1) if self.lines is None else self.lines
        return Table(self.path, self.cells.filter(kept), lines[kept], self.sheet)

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
            texts = self.cells[column].cast(pa.large_string()).combine_chunks()
        except pa.ArrowException:
            raise UserError(
                f"{self.path}: the column {self.headers[column]} should hold one value in a row."
            ) from None
        return pc.utf8_trim_whitespace(texts.fill_null(""))

    def is_empty(self, column: int) -> np.ndarray:
        return _are_empty(self.texts(column))

    def labels(self, column: int) -> Labels:
        """A cell without a value is "", and 7.0 is 7."""
        coded = self.texts(column).dictionary_encode()
        texts = pc.replace_substring_regex(coded.dictionary, r"^(-?\d+)[.,]0+$", r"\1")
        texts = pc.if_else(_are_empty(texts), "", texts).dictionary_encode()
        codes = texts.indices.to_numpy().astype(np.int64)[coded.indices.to_numpy()]
        return texts.dictionary.to_pylist(), codes

    def numbers(self, column: int, may_lack: bool = False) -> np.ndarray:
        """With `may_lack`, an empty cell is NaN, and an infinity is let through."""
        cells, name = self.cells[column], self.headers[column]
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
