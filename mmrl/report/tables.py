"""A table, for a page, for a spreadsheet and for LaTeX."""

import csv
import io
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from mmrl.report.axes import axis_label, on_axis
from mmrl.settings.load import is_setting, show
from mmrl.training.evaluation.measures import MEASURES, written

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a row's end, these would be its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
    **{"±": r"$\pm$", "−": "$-$", "×": r"$\times$", "°": r"$^\circ$"},
    **{"Γ": r"$\Gamma$", "Σ": r"$\Sigma$", "λ": r"$\lambda$", "₂": "$_2$"},
}
_FOLDED_COLUMNS = 6
Spread = tuple[float, float | None]


def as_latex(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def spreads(intervals: Mapping[str, Any], names: Iterable[str]) -> list[Spread]:
    return [
        (interval["mean"], interval["high"] - interval["mean"])
        for interval in map(intervals.__getitem__, names)
    ]


class TextTable(NamedTuple):
    caption: str
    keys: list[str]  # the headers of the columns that name a row
    titles: list[str]  # the other headers
    rows: list[list[Any]]
    raw: list[list[Any]]  # for a spreadsheet: a header, and rows with unrounded numbers

    def folded(self) -> list["TextTable"]:
        return [self]

    def as_csv(self) -> str:
        csv.writer(out := io.StringIO()).writerows(
            [*map(_inert, row[: len(self.keys)]), *row[len(self.keys) :]]
            for row in [list(map(_inert, self.raw[0])), *self.raw[1:]]
        )
        return out.getvalue()

    def as_latex(self) -> str:
        """Return a tabular, which needs the package booktabs. A setting is named in words."""
        cells = [self.keys + self.titles, *map(list, self.rows)]
        for column, key in (pair for pair in enumerate(self.keys) if is_setting(pair[1])):
            cells[0][column] = axis_label(key)
            for row, raw in zip(cells[1:], self.raw[1:], strict=True):
                row[column] = on_axis(key, raw[column])
        header, *rows = (" & ".join(as_latex(show(cell)) for cell in row) + r" \\" for row in cells)
        columns = "l" * len(self.keys) + "r" * len(self.titles)
        lines = [f"% {as_latex(self.caption)}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
        return "\n".join([*lines, header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])


class Table(NamedTuple):
    """A table with a column for each measure."""

    caption: str
    keys: list[str]  # the headers of the columns that name a row
    measures: list[str]
    spread: str  # what follows each mean, for the CSV's headers
    rows: list[tuple[list[Any], list[Spread]]]  # names; means and spreads
    first: Sequence[str] = ()  # the measures that are shown at once; without any, all are

    def only(self, names: Sequence[str]) -> "Table":
        columns = list(map(self.measures.index, names))
        rows = [(keys, [values[i] for i in columns]) for keys, values in self.rows]
        return self._replace(measures=list(names), rows=rows, first=())

    def folded(self) -> list[TextTable]:
        """The first measures, and then the others in tables that fit a page."""
        rest = [name for name in self.measures if name not in (self.first or self.measures)]
        pieces = (rest[i : i + _FOLDED_COLUMNS] for i in range(0, len(rest), _FOLDED_COLUMNS))
        return [self.as_text(), *(self.only(names).as_text() for names in pieces)]

    def cells(self) -> list[list[str]]:
        return [
            [
                *map(show, names),
                *(
                    written(m, *interval).removesuffix("%")
                    for m, interval in zip(self.measures, values, strict=True)
                ),
            ]
            for names, values in self.rows
        ]

    def as_text(self) -> TextTable:
        """Return a table that shows the first measures, and has all of them for a spreadsheet."""
        shown = self.only(self.first or self.measures)
        raw: list[list] = [
            [*self.keys, *(m + end for m in self.measures for end in ("", self.spread))]
        ]
        raw += [[*names, *itertools.chain(*values)] for names, values in self.rows]
        titles = [MEASURES[name].label for name in shown.measures]
        return TextTable(self.caption, self.keys, titles, shown.cells(), raw)

    def as_csv(self) -> str:
        return self.as_text().as_csv()

    def as_latex(self) -> str:
        return self.as_text().as_latex()


def _inert(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * risky + show(value)
