"""Samples of RSRP or SINR, from long or wide tables and from MATLAB files."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from mmrl.maps.columns import column_of, plain
from mmrl.maps.imports.matrices import mat_shapes, read_mat
from mmrl.maps.imports.sheet import Labels, Sheet
from mmrl.maps.times import seconds_of
from mmrl.settings.schema import MAX_SITES
from mmrl.support.errors import UserError
from mmrl.support.progress import say

QUANTITIES = {"sinr": "si?nr", "rsrp": "rsrp"}  # in the order that they are preferred
_HIGHEST = {"sinr": (100, "dB"), "rsrp": (-1, "dBm")}
_UNAVAILABLE = 2**31 - 1  # Android's mark
_NUMBER = "(?:id|index|idx|name|no|number)?"
_RECORDING = (
    f"(?:recording|realisation){_NUMBER}",
    f"(?:run|drive|trace|walk|trip|session|episode){_NUMBER}",
    f"(?:route|ue|user){_NUMBER}",
)
# A phone knows its neighbours only by their PCI, so that goes first.
_CELL = ("(?:nr)?pci|physicalcellid", f"cell{_NUMBER}", f"(?:site|bs|gnb|enb){_NUMBER}")
_BEAM = (f"beam{_NUMBER}", f"ssb{_NUMBER}")
_A_CELL = r"(?:cell|pci|site|bs|gnb|enb)\d+(?:(?:beam|ssb)\d+)?"
_ROLE = r"serv|neigh|best|strongest|^(?:n|nb|nbr|top)\d"


class Series(NamedTuple):
    """The samples of one beam of one cell in one recording."""

    recording: str
    cell: str
    beam: str
    times_s: np.ndarray | None  # without them, there is a sample for each slot
    levels_db: np.ndarray  # NaN if the cell was not heard
    where: Callable[[int], str]  # of a sample


class _Samples(NamedTuple):
    rows: np.ndarray
    cells: Labels
    beams: Labels
    levels_db: np.ndarray


def has_levels(headers: Sequence[str]) -> bool:
    names = [plain(one) for one in headers if one]
    return len(names) > 1 and any(re.search(f"si?nr|rsrp|^{_A_CELL}$", name) for name in names)


def quantities_in(*names: str) -> list[str]:
    text = " ".join(names).lower()
    return [quantity for quantity, word in QUANTITIES.items() if re.search(word, text)]


def _checked(levels: np.ndarray, quantity: str, where: Callable[[int], str]) -> np.ndarray:
    levels = np.where((levels == _UNAVAILABLE) | np.isneginf(levels), np.nan, levels)
    most, unit = _HIGHEST[quantity]
    if (wrong := levels > most).any():
        raise UserError(
            f"{where(first := int(wrong.argmax()))}: the {quantity.upper()} is {levels[first]:g}. "
            f"Give {unit} up to {most}, and leave out what was not heard."
        )
    return levels


def from_mat(path: Path, quantity: str) -> Iterator[Series]:
    """The longest axis is the time. The others are the cells and the beams, in that order."""
    shapes = mat_shapes(path)
    clock = next((name for name in shapes if _is_time(name)), None)
    arrays = [name for name in shapes if name != clock and np.prod(shapes[name]) > 1]
    named = [name for name in arrays if quantity in quantities_in(name)] or arrays
    if len(named) != 1 or len(shapes[named[0]]) > 3:
        raise UserError(
            f"{path} should have one array called {quantity}, of cells × time or cells × beams × "
            f"time. It has {', '.join(f'{name} {shapes[name]}' for name in shapes) or 'none'}."
        )
    levels = read_mat(path, named[0]).astype(float)
    if sorted(levels.shape)[-2] > MAX_SITES or levels.shape.count(max(levels.shape)) > 1:
        raise UserError(
            f"{path}: {named[0]} has the shape {levels.shape}. One axis must be the longest, for "
            f"the time, and the others may have up to {MAX_SITES}."
        )
    levels = np.moveaxis(levels, int(np.argmax(levels.shape)), -1)
    levels, times_s = levels.reshape(len(levels), -1, levels.shape[-1]), None

    def where(sample: int) -> str:
        return f"{path}, sample {sample + 1:,}"

    if clock and np.prod(shapes[clock]) == levels.shape[-1]:
        texts = read_mat(path, clock).ravel().astype(str).tolist()
        times_s = seconds_of(texts, _in_ms(clock), where)
    for cell, beam in np.ndindex(levels.shape[:2]):
        level_db = _checked(levels[cell, beam], quantity, where)
        yield Series(path.stem, str(cell + 1), str(beam + 1), times_s, level_db, where)


def _is_time(header: str) -> bool:
    return (column := column_of(header)) is not None and column.meaning == "time"


def _in_ms(header: str) -> bool:
    return (column := column_of(header)) is not None and column.unit == "_ms"


def from_sheet(sheet: Sheet, quantity: str, prefix: str) -> Iterator[Series]:
    """`prefix` goes before the names of the table's recordings."""
    if not (rows := len(sheet.table)):
        raise UserError(f"{sheet.path} has a header, but no rows.")
    times_s, one = _times(sheet), np.zeros(rows, int)
    column = sheet.find(*_RECORDING)
    names, recording = ([], one) if column is None else sheet.labels(column)
    names = [prefix + name for name in names] or [sheet.path.stem]
    if groups := _groups(sheet, word := QUANTITIES[quantity]):
        if times_s is None:
            raise UserError(f"{sheet.path} names its cells in rows, so it needs a column `time`.")
        parts = [_of_group(sheet, quantity, *group) for group in groups]
    else:
        parts = [
            _Samples(
                np.arange(rows), ([cell], one), ([beam], one), _levels(sheet, column, quantity)
            )
            for (cell, beam), column in _wide_columns(sheet, word).items()
        ]
    row = np.concatenate([part.rows for part in parts])
    levels_db = np.concatenate([part.levels_db for part in parts])
    cells, cell = _joined([part.cells for part in parts])
    beams, beam = _joined([part.beams for part in parts])
    key = (recording[row] * len(cells) + cell) * len(beams) + beam
    order = np.argsort(key, kind="stable")
    for some in filter(len, np.split(order, np.flatnonzero(np.diff(key[order])) + 1)):
        labels = names[recording[row[some[0]]]], cells[cell[some[0]]], beams[beam[some[0]]]
        times = None if times_s is None else times_s[row[some]]
        yield Series(*labels, times, levels_db[some], _where(sheet, row[some]))


def _levels(sheet: Sheet, column: int, quantity: str) -> np.ndarray:
    return _checked(sheet.numbers(column, may_lack=True), quantity, sheet.where)


def _groups(sheet: Sheet, word: str) -> list[tuple[int, int, int | None]]:
    """The columns of a level, of its cell and of its beam. A long table has one such group. A
    phone's log has one for the serving cell and one for each neighbour, such as N1 PCI, N1 RSRP."""
    groups: list[tuple[int, int, int | None]] = []
    unread = []
    for column, header in enumerate(sheet.headers):
        level = f"(.*?)(?:nr|ss|ssb|l1|l3|csi)*(?:{word}|^level|^value)(?:dbm?)?(.*?)(?:dbm?)?"
        if found := re.fullmatch(level, plain(header)):
            cell, beam = (
                sheet.find(*(f"{found[1]}(?:{one}){found[2]}" for one in spellings))
                for spellings in (_CELL, _BEAM)
            )
            if cell is None or cell in (group[1] for group in groups):
                unread.append(header)
            else:
                groups.append((column, cell, beam))
    if groups and unread:
        say(f"Note: in {sheet.path}, these were not read: {', '.join(unread[:10])}.")
    return groups


def _of_group(sheet: Sheet, quantity: str, level: int, cell: int, beam: int | None) -> _Samples:
    levels_db = _levels(sheet, level, quantity)
    rows = np.flatnonzero(~(sheet.is_empty(cell) & np.isnan(levels_db)))
    beams = (["1"], 0 * rows) if beam is None else sheet.labels(beam, rows)
    return _Samples(rows, sheet.labels(cell, rows), beams, levels_db[rows])


def _joined(parts: list[Labels]) -> Labels:
    index = {name: i for i, name in enumerate({name: 0 for names, _ in parts for name in names})}
    codes = [np.array([index[name] for name in names], int)[codes] for names, codes in parts]
    return list(index), np.concatenate(codes)


def _where(sheet: Sheet, rows: np.ndarray) -> Callable[[int], str]:
    return lambda sample: sheet.where(int(rows[sample]))


def _times(sheet: Sheet) -> np.ndarray | None:
    clocks = [(column_of(name), i) for i, name in enumerate(sheet.headers) if _is_time(name)]
    if not clocks:
        return None
    column = min(clocks)[1]
    coded = (texts := sheet.texts(column)).dictionary_encode()  # a long table repeats them

    def where(index: int) -> str:
        return sheet.where(pc.index(texts, coded.dictionary[index]).as_py())

    seconds = seconds_of(coded.dictionary.to_pylist(), _in_ms(sheet.headers[column]), where)
    return seconds[coded.indices.to_numpy()]


def _wide_columns(sheet: Sheet, word: str) -> dict[tuple[str, str], int]:
    """The column of each cell and beam."""
    headers = dict(enumerate(sheet.headers))
    chosen = {i: one for i, one in headers.items() if re.search(word, one, re.IGNORECASE)}
    chosen = chosen or {i: one for i, one in headers.items() if re.fullmatch(_A_CELL, plain(one))}
    columns: dict[tuple[str, str], int] = {}
    for column, header in chosen.items():
        rest = re.sub(rf"(?i)(?:ss[ _-]?)?{word}|(?<![a-z])dbm?(?![a-z])", " ", header)
        beam = re.search(r"(?i)(?:beam|ssb|(?<![a-z])b)[ _-]?(\d+)", rest)
        cell = re.sub(r"[\W_]+", " ", rest.replace(beam[0], " ") if beam else rest).strip()
        if not cell or re.search(_ROLE, plain(cell)):
            raise UserError(
                f"{sheet.path}: the column {header!r} does not say which cell it is of. Give each "
                "cell a column, such as sinr_101, or put a column of cell ids beside this one."
            )
        if (key := (cell, beam[1] if beam else "1")) in columns:
            raise UserError(
                f"{sheet.path} has both {headers[columns[key]]!r} and {header!r}. Rename the one "
                "that you do not mean, to 'other' say."
            )
        columns[key] = column
    if not columns:
        raise UserError(f"{sheet.path} has no column for a cell's level, such as sinr_101.")
    return columns
