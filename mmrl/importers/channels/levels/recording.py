"""Recorded levels as the files hold them, and what the reader made of the files."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmrl.importers.channels.levels.bands import Radio
from mmrl.runtime.progress import say


class Cell(NamedTuple):
    """All that a log says of a cell. What it does not say is ""."""

    id: str
    site: str = ""
    carrier: str = ""
    operator: str = ""


Beam = tuple[Cell, str]


class Series(NamedTuple):
    """The samples of one beam of one cell in one recording."""

    cell: Cell
    beam: str
    times_s: np.ndarray  # ascending
    levels_db: np.ndarray


class Recording(NamedTuple):
    name: str
    where: str  # it starts
    times_s: np.ndarray  # of all its samples, even those in which nothing was heard; ascending
    series: list[Series]
    # What else was logged, each indexed by the time: the `serving` cell, its `sinr_db`, the share
    # of the time in `outage`, the `latitude` and the `longitude`.
    tracks: dict[str, pd.Series] = {}  # noqa: RUF012
    clock: str = ""  # the header of its times, if they are bare numbers with no unit
    in_bursts: bool = False  # its rows come at no steady pace


@dataclass
class Findings:
    """Gathered over all files, so that a hundred logs give each remark once."""

    used: dict[str, str] = field(default_factory=dict)  # the role of each column, by its header
    seen: dict[str, None] = field(default_factory=dict)  # all headers, in their order
    # For each cell, how many rows said each thing of its technology and its carrier.
    radios: dict[Cell, Counter[Radio]] = field(default_factory=lambda: defaultdict(Counter))
    _counts: Counter[str] = field(default_factory=Counter)
    _firsts: dict[str, str] = field(default_factory=dict)

    def remark(self, message: str, where: str = "", count: int = 1) -> None:
        """`message` may hold {count}."""
        self._counts[message] += count
        self._firsts.setdefault(message, where)

    def count(self, message: str, rows: np.ndarray, where: Callable[[int], str]) -> None:
        """A remark on the rows for which `rows` is true, if there are any."""
        if rows.any():
            self.remark(message, where(int(rows.argmax())), int(rows.sum()))

    def tell(self) -> None:
        for message, count in self._counts.items():
            first = f" The first is {where}." if (where := self._firsts[message]) else ""
            say(message.replace("{count}", f"{count:,}") + first)
