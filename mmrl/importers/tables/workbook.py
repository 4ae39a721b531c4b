"""The sheets of an xlsx file, as text."""

import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.text import check_file, too_large

_MOST_CELLS = 5_000_000


def is_workbook(path: Path, limit_mb: int) -> bool:
    check_file(path, limit_mb)
    try:
        with zipfile.ZipFile(path) as archive:
            names, size = archive.namelist(), sum(one.file_size for one in archive.infolist())
    except zipfile.BadZipFile:
        return False
    if "xl/workbook.xml" in names and size > limit_mb * 10**6:
        raise too_large(path, limit_mb)
    return "xl/workbook.xml" in names


def read_sheets(path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    """The number and the cells of each line. Of a formula, the value that was last saved."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return {sheet.title: list(_lines(sheet, path)) for sheet in book.worksheets}
    except UserError:
        raise
    except Exception as error:  # it passes on those of zip, XML and its own parsers
        raise UserError(f"Cannot read {path}: {error}. Save it again, or as CSV.") from None


def _lines(sheet: Any, path: Path) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs state a wrong size
    count = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (count := count + len(values) + 1) > _MOST_CELLS:
            raise UserError(f"{path} has over {_MOST_CELLS:,} cells in a sheet. Use a part of it.")
        yield line, ["" if value is None else str(value).strip() for value in values]
