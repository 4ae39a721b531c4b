"""The long table of a test, in Parquet: a row of measures for each policy, street and walk."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mmrl.evaluation.measures import Counts, of_each_walk
from mmrl.evaluation.play import ByStreet
from mmrl.storage.files import Location, atomic_write, on_disk
from mmrl.support.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

FORMAT, _FORMAT_KEY = 1, b"mmrl.format"
Labelled = tuple[Mapping[str, Any], ByStreet]  # the first columns of a policy's rows, and its test


def write_walks(file: Location, tests: Iterable[Labelled]) -> None:
    rows = [_rows(labels, *street) for labels, test in tests for street in test.items()]
    _write(file, pa.concat_tables(rows, promote_options="default"))


def join_walks(file: Location, parts: Iterable[Location]) -> None:
    """Write the parts' rows into one file, unless it holds just those already."""
    table = pa.concat_tables(map(_read, parts), promote_options="default")
    if not (file.exists() and _read(file).equals(table)):
        _write(file, table)


def _write(file: Location, table: pa.Table) -> None:
    with atomic_write(file) as scratch:
        pq.write_table(table.replace_schema_metadata({_FORMAT_KEY: str(FORMAT)}), scratch)


def _rows(labels: Mapping[str, Any], street: str, counts: Counts) -> pa.Table:
    count = len(counts["seconds"])
    columns: dict[str, Any] = {key: [value] * count for key, value in labels.items()}
    columns |= {"street": [street] * count, "walk": np.arange(count), "seconds": counts["seconds"]}
    for name, values in of_each_walk(counts).items():
        columns[name] = pa.array(values, from_pandas=True)
    return pa.table(columns)


def read_walks(file: Location) -> "pd.DataFrame":
    return _read(file).to_pandas()


def _read(file: Location) -> pa.Table:
    with on_disk(file) as local:
        table = pq.read_table(local)
    if int(table.schema.metadata[_FORMAT_KEY]) > FORMAT:
        raise UserError(f"{file} is from a newer mmrl. Upgrade mmrl to read it.")
    return table
