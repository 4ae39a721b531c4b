"""The long table of a test: a row for each method, condition, seed, street and walk.

A row has the walk's measures, and the counts that the rates are made from. Every mean, interval
and difference that mmrl reports of a test comes from here.
"""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mmrl.runtime.storage.files import Location, atomic_write, check_format, on_disk
from mmrl.studies.engine.conditions import Condition, label_of
from mmrl.training.evaluation.measures import MEASURES, Counts, of_each_walk, pooled
from mmrl.training.evaluation.play import ByStreet, samples_of
from mmrl.training.evaluation.statistics import over_seeds, stacked

if TYPE_CHECKING:
    import pandas as pd

FORMAT, _FORMAT_KEY, _NOTES_KEY = 1, b"mmrl.format", b"mmrl.notes"
Intervals = dict[str, dict[str, float]]  # the mean, low and high of each measure


class Played(NamedTuple):
    """One policy's test."""

    streets: ByStreet
    rates: list[list[float]]  # for each street, quantiles of the throughput over one second
    outages: list[int]  # how many outages there were of each length in slots
    minutes: float  # of all users together

    def as_arrow(self) -> pa.Table:
        def rows(street: str, counts: Counts) -> pa.Table:
            size = len(counts["seconds"])
            columns = {"seconds": counts["seconds"], **of_each_walk(counts), **counts}
            values = {name: pa.array(column, from_pandas=True) for name, column in columns.items()}
            return pa.table({"street": [street] * size, "walk": np.arange(size), **values})

        return pa.concat_tables(rows(*street) for street in self.streets.items())

    def write(self, file: Location, notes: Mapping[str, Any]) -> None:
        distributions = {name: getattr(self, name) for name in self._fields[1:]}
        write_table(file, self.as_arrow(), {**notes, **distributions})

    @classmethod
    def read(cls, file: Location) -> tuple["Played", dict[str, Any]]:
        """Return the test, and the notes that were written with it."""
        table = _read(file)
        notes, streets = json.loads(table.schema.metadata[_NOTES_KEY]), table["street"].to_numpy()
        names = [n for n in table.column_names[2:] if not (n in MEASURES and MEASURES[n].ratio)]
        by_street = {
            street: {name: table[name].to_numpy()[streets == street] for name in names}
            for street in dict.fromkeys(streets)
        }
        return cls(by_street, *map(notes.pop, cls._fields[1:])), notes


class Rows(NamedTuple):
    """The rows of one method in one condition. A policy that is not trained has the seed 0."""

    seeds: dict[int, Played]

    @property
    def streets(self) -> list[str]:
        return list(next(iter(self.seeds.values())).streets)

    @property
    def counts(self) -> list[Counts]:
        """For each seed, the counts of each walk, or on a suite of each street."""
        return [samples_of(played.streets) for played in self.seeds.values()]

    def of_seed(self, seed: int) -> "Rows":
        return Rows({seed: self.seeds[seed]})

    def on_street(self, street: str) -> "Rows":
        return self._cut([street], slice(None))

    def first_walks(self, count: int) -> "Rows":
        return self._cut(self.streets, slice(count))

    def _cut(self, streets: list[str], walks: slice) -> "Rows":
        def cut(played: Played) -> Played:
            kept = {s: {k: v[walks] for k, v in played.streets[s].items()} for s in streets}
            return played._replace(streets=kept)

        return Rows({seed: cut(played) for seed, played in self.seeds.items()})

    def samples(self, measure: str) -> np.ndarray:
        """Return the values whose mean the measure is, [seeds, walks or streets]."""
        return pooled(stacked(self.counts))[measure]

    def intervals(self) -> Intervals:
        return over_seeds(self.counts)

    def minus(self, other: "Rows") -> Intervals:
        """Return the differences, paired by walk, in the measures that both have."""
        return over_seeds(self.counts, other.counts)


class Table:
    """`table[method, condition]` gives the `Rows` of a method."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], Rows] = {}

    def add(self, method: str, condition: Condition, seed: int, played: Played) -> None:
        self._rows.setdefault((method, label_of(condition)), Rows({})).seeds[seed] = played

    def __getitem__(self, key: tuple[str, Condition]) -> Rows:
        return self._rows[key[0], label_of(key[1])]

    def methods(self, condition: Condition) -> dict[str, Rows]:
        label = label_of(condition)
        return {method: rows for (method, where), rows in self._rows.items() if where == label}

    def as_arrow(self) -> pa.Table:
        parts = []
        for (method, condition), rows in self._rows.items():
            for seed, played in rows.seeds.items():
                part = played.as_arrow()
                for name, value in (("seed", seed), ("condition", condition), ("method", method)):
                    part = part.add_column(0, name, pa.repeat(value, len(part)))
                parts.append(part)
        return pa.concat_tables(parts, promote_options="default")

    def write(self, file: Location) -> None:
        """Write the table, unless the file holds just these rows already."""
        table = self.as_arrow()
        if not (file.exists() and _read(file).equals(table)):
            write_table(file, table)


def write_table(file: Location, table: pa.Table, notes: Mapping[str, Any] | None = None) -> None:
    metadata = {_FORMAT_KEY: str(FORMAT)} | ({_NOTES_KEY: json.dumps(notes)} if notes else {})
    with atomic_write(file) as scratch:
        pq.write_table(table.replace_schema_metadata(metadata), scratch)


def read_frame(file: Location) -> "pd.DataFrame":
    return _read(file).to_pandas()


def _read(file: Location) -> pa.Table:
    with on_disk(file) as local:
        table = pq.read_table(local)
    check_format(file, int(table.schema.metadata[_FORMAT_KEY]), FORMAT)
    return table
