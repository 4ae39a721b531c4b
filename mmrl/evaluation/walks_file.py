"""The file of `mmrl evaluate --walks`: a row for each policy, street and walk."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mmrl.evaluation.measures import Counts, of_each_walk
from mmrl.evaluation.play import ByStreet
from mmrl.storage.files import Location, atomic_write

FORMAT = 1


def write_walks(file: Location, played: dict[str, ByStreet]) -> None:
    rows = [_rows(policy, *street) for policy, one in played.items() for street in one.items()]
    table = pa.concat_tables(rows, promote_options="default")
    table = table.replace_schema_metadata({"mmrl.format": str(FORMAT)})
    with atomic_write(file) as scratch:
        pq.write_table(table, scratch)


def _rows(policy: str, street: str, counts: Counts) -> pa.Table:
    count = len(counts["seconds"])
    names = {"policy": [policy] * count, "street": [street] * count, "walk": np.arange(count)}
    measures = {name: pa.array(one, from_pandas=True) for name, one in of_each_walk(counts).items()}
    return pa.table(names | {"seconds": counts["seconds"]} | measures)
