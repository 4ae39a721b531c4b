"""Parquet files that carry the dataset's format version. docs/datasets.md has their columns."""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, atomic_write, check_format, children, read_end
from mmrl.settings.migrations import DATASET

FORMAT = 1
TRACER = 2  # in dataset.json. Raise it when a correction of the tracer changes the paths.
XYZ = ("x", "y", "z")
_KEY = b"mmrl"
_FOOTER_BYTES = 2**16  # ours take a few thousand


def write_table(path: Location, columns: dict[str, Any], **notes: Any) -> None:
    table = pa.table(columns, metadata={_KEY: json.dumps({"format": FORMAT, **notes})})
    with atomic_write(path) as scratch:
        pq.write_table(table, scratch, compression="zstd", write_page_checksum=True)


def packed(table: pa.Table) -> bytes:
    pq.write_table(table, out := pa.BufferOutputStream(), compression="zstd")
    return out.getvalue().to_pybytes()


def unpacked(data: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)


def read_notes(path: Location) -> dict[str, Any] | None:
    """A file's notes and its number of `rows`, or None if it is absent or was cut short."""
    try:
        end = read_end(path, _FOOTER_BYTES)
    except FileNotFoundError:
        return None
    try:
        footer = pq.read_metadata(pa.BufferReader(end))
        notes = json.loads((footer.metadata or {})[_KEY])
    except (OSError, ValueError, KeyError):
        return None
    check_format(path, notes["format"], FORMAT)
    return {**notes, "rows": footer.num_rows}


def read_table(path: Location, columns: list[str] | None = None) -> pa.Table:
    data = pa.BufferReader(path.read_bytes())  # a fault in reading is no fault of the file's
    try:
        with pq.ParquetFile(data, page_checksum_verification=True) as file:
            return file.read(columns, use_threads=False)
    except (OSError, pa.ArrowInvalid) as error:
        raise UserError(f"{path} is damaged ({error}). Delete it; it is made again.") from error


def numbers(table: pa.Table, *names: str) -> np.ndarray:
    """Columns side by side, [rows, names]."""
    return np.column_stack([table[name].to_numpy() for name in names])


def lists(rows: np.ndarray, lengths: Any, fields: tuple[str, ...] = ()) -> pa.Array:
    """A list column: `rows` cut into pieces. With `fields`, each row [n] becomes a struct."""
    values = pa.StructArray.from_arrays(list(rows.T), fields) if fields else pa.array(rows)
    return pa.ListArray.from_arrays(np.concatenate([[0], np.cumsum(lengths)]).astype("i4"), values)


def tracer_of(folder: Location) -> int:
    """Return the number of the tracer that made a dataset. Paths without a record are suspect."""
    if (record := folder / "dataset.json").exists():
        return DATASET.read(record)["tracer"]
    return 1 if children(folder / "paths") else TRACER


def is_outdated(folder: Location) -> bool:
    return tracer_of(folder) < TRACER
