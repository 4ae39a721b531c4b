"""A table whose errors name the line."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.notation import stated
from mmrl.importers.tables.numbers import (
    NOTHING,
    decimal_marks,
    may_be_thousands,
    number,
    with_points,
)
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.text import check_readable

_TELLING_ROWS = 1000  # in which the other columns may show the decimal mark
Labels = tuple[list[str], np.ndarray]  # the different texts, and for each row the index of its own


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

    def texts(self, column: int) -> pd.Series:
        try:
            texts = self.cells[column].cast(pa.large_string()).fill_null("")
        except pa.ArrowException:
            raise UserError(
                f"{self.path}: the column {self.headers[column]} should hold one value in a row."
            ) from None
        return pd.Series(pd.arrays.ArrowStringArray(texts)).str.strip()

    def is_empty(self, column: int) -> np.ndarray:
        if not _is_text(cells := self.cells[column]):
            return np.asarray(cells.is_null(nan_is_null=True))
        return self.texts(column).str.lower().isin(NOTHING).to_numpy(bool)

    def labels(self, column: int) -> Labels:
        """A cell without a value is "", and 7.0 is 7."""
        codes, texts = self.texts(column).factorize()
        texts = texts.str.replace(r"^(-?\d+)[.,]0{1,2}$", r"\1", regex=True)
        again, texts = texts.where(~texts.str.lower().isin(NOTHING), "").factorize()
        return texts.tolist(), again[codes]

    def names(self, column: int) -> Labels:
        """Return the `labels` of a column whose texts are kept."""
        texts, codes = self.labels(column)
        check_readable(" ".join(texts), self.name)
        return texts, codes

    def with_points(self, column: int, is_small: bool = False) -> pd.Series:
        """Return the column's texts with decimal points, and with no mark between thousands. The
        column or else the table must show what 1,234 means, unless all values are under 1,000."""
        texts, header = self.texts(column).str.replace("\N{MINUS SIGN}", "-"), self.headers[column]
        if not _is_text(self.cells[column]):
            return texts
        if len(marks := decimal_marks(texts)) > 1:
            raise UserError(f"{self.name}: {header!r} has points and commas. Use one decimal mark.")
        commas, points = (may_be_thousands(texts, mark) for mark in ",.")
        if not marks and is_small:
            return texts.str.replace(",", ".")
        if not marks and (commas.any() or points.any()):
            told = stated().decimal
            marks = {"." if told == "point" else ","} if told else self._marks
        if len(marks) != 1 and commas.any():
            row = int(commas.argmax())
            raise UserError(
                f"{self.where(row)}: {header!r} is {texts[row]}. If that comma is a decimal one, "
                "add --decimal comma. If it sets thousands apart, add --decimal point."
            )
        return with_points(texts, "," if marks == {","} else ".")

    @cached_property
    def _marks(self) -> set[str]:
        top = Table(self.path, self.cells.slice(0, _TELLING_ROWS))
        columns = (at for at, cells in enumerate(top.cells.columns) if _is_text(cells))
        return decimal_marks(pd.concat(map(top.texts, columns)))

    def numbers(self, column: int, may_lack: bool = False, is_small: bool = False) -> np.ndarray:
        """With `may_lack`, an empty cell is NaN, and an infinity is let through."""
        cells, name = self.cells[column], self.headers[column]
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            values = cells.cast(pa.float64(), safe=False).to_numpy().copy()
        else:
            texts = self.with_points(column, is_small).mask(self.is_empty(column))
            try:
                values = texts.astype("Float64").to_numpy(float, True, np.nan)
            except ValueError:  # which does not say where
                rows = enumerate(texts.fillna(""))
                values = np.array(
                    [number(x, name, self.where(i)) if x else np.nan for i, x in rows]
                )
        if not may_lack:
            self.refuse(~np.isfinite(values), lambda _: f"{name} has no number. Fill it in.")
        return values

    def whole_numbers(self, column: int) -> np.ndarray:
        values, name = self.numbers(column), self.headers[column]
        wrong = (values % 1 != 0) | (np.abs(values) > 2**53)
        self.refuse(wrong, lambda row: f"{name} is {values[row]:g}. Give a whole number.")
        return values.astype(np.int64)


def _is_text(cells: pa.ChunkedArray) -> bool:
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)
