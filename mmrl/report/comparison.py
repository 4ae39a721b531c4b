"""A comparison's page, and its figures and tables, from its record."""

import math
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from mmrl.report.across import across_conditions
from mmrl.report.axes import in_words
from mmrl.report.pages import Drawing, rendered, write_page
from mmrl.report.paragraph import entry_label, every_setting, paragraph, shortened_to
from mmrl.report.predictions import prediction_tables
from mmrl.report.style import COLUMNS, STYLE, WIDTH_IN, line_style
from mmrl.report.tables import Table, TextTable, as_latex, spreads
from mmrl.runtime.storage.files import Location, atomic_write
from mmrl.settings.migrations import COMPARISON
from mmrl.studies.engine.conditions import grouped
from mmrl.studies.engine.plan import COMPARISON_FILE, REPORT_FILE, recorded_space
from mmrl.studies.engine.testing import SHARES
from mmrl.studies.sweep.result import ranking_of
from mmrl.training.evaluation.measures import MEASURES, worth_showing, written

SMALL_BUDGET = 16  # with fewer trials than this, the page warns
_NAMING = ("method", "learner", "first", "second", "runs")


def _with_short_names(record: dict[str, Any]) -> dict[str, Any]:
    """A user's method is shown without its folder, unless two would then look alike."""
    short = {
        result["method"]: result["method"].rpartition("/")[2]
        if result["method"] == result["runs"]
        else result["method"]
        for result in record["results"]
    }
    if len(set(short.values())) == len(short):
        for entry in (*record["results"], *record["differences"]):
            entry |= {k: short.get(entry[k], entry[k]) for k in _NAMING if k in entry}
        record["code"] = {short.get(name, name): source for name, source in record["code"].items()}
    return record


def _count(number: int | None) -> str:
    return "not counted" if number is None else f"{number:,}"


def _strongest_rivals(record: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield, for each condition, the difference from the other method that validated best. One
    that was not tuned, such as a yardstick, is the rival only if there is no other."""
    ranking, results = ranking_of(record), record["results"]

    def merit(result: dict[str, Any]) -> float:
        return ranking.merit(result["validation"]) if result["validation"] else -math.inf

    for condition, rows in grouped([r["condition"] for r in results], results[0]["condition"]):
        if best := max((results[row] for row in reversed(rows[1:])), key=merit, default=None):
            gaps = (gap for gap in record["differences"] if gap["condition"] == condition)
            yield next(gap for gap in gaps if gap["second"] == best["method"])


class _Page:
    def __init__(self, folder: Location) -> None:
        self._record = record = _with_short_names(COMPARISON.read(folder / COMPARISON_FILE))
        self._results = results = record["results"]
        self._keys = list(results[0]["condition"])
        self._groups = grouped([result["condition"] for result in results], self._keys)
        self._first = record["measures"]
        others = worth_showing((result["test"] for result in results), record["can_fail"])
        self._names = list(dict.fromkeys([*self._first, *others]))
        self._tables, self._drawings = dict(self._each_table()), list(self._each_drawing())

    def _each_table(self) -> Iterator[tuple[str, Table | TextTable]]:
        names, record = self._names, self._record
        rows = [
            ([*result["condition"].values(), result["method"]], spreads(result["test"], names))
            for result in self._results
        ]
        caption = "Test set: mean and 95% interval"
        yield "results", Table(caption, [*self._keys, "method"], names, "_ci95", rows, self._first)
        named = [
            ([*result["condition"].values(), result["method"]], result["test"])
            for result in self._results
        ]
        yield from prediction_tables([*self._keys, "method"], named, self._first)
        if gaps := record["differences"]:
            rows = [(self._row(g), spreads(g["mean"], names)) for g in gaps if "mean" in g]
            caption = f"{gaps[0]['first']} minus each other method, paired: mean and 95% interval"
            keys = [*self._keys, "minus"]
            yield "differences", Table(caption, keys, names, "_ci95", rows, self._first)
            caption = "The interquartile mean of those differences, with its 95% interval"
            yield "iqm", self._bootstrap(caption, "iqm")
            caption = (
                f"The probability that {gaps[0]['first']} is better on a walk; a tie counts half"
            )
            yield "improvement", self._bootstrap(caption, "probability_of_improvement")
        yield "budget", self._budget()

    def _row(self, gap: dict[str, Any]) -> list[Any]:
        condition = gap["condition"] or dict.fromkeys(self._keys, "all")
        return [*condition.values(), gap["second"]]

    def _bootstrap(self, caption: str, kind: str) -> TextTable:
        def cell(name: str, interval: dict[str, float]) -> str:
            ends = (interval[key] for key in ("mean", "low", "high"))
            if math.isnan(interval["low"]):
                mean = interval["mean"]
                return written(name, mean).removesuffix("%") if kind == "iqm" else f"{mean:.2f}"
            if kind != "iqm":
                return "{:.2f} ({:.2f} to {:.2f})".format(*ends)
            return "{} ({} to {})".format(*(written(name, end).removesuffix("%") for end in ends))

        gaps, keys = self._record["differences"], [*self._keys, "against"]
        every = list(gaps[0][kind])
        names = [name for name in every if name in self._first] or every
        titles = [MEASURES[m].label if kind == "iqm" else MEASURES[m].title for m in names]
        rows = [[*self._row(g), *(cell(name, g[kind][name]) for name in names)] for g in gaps]
        ends = [(name, end) for name in every for end in ("mean", "low", "high")]
        raw = [[*keys, *(name + f"_{end}" * (end != "mean") for name, end in ends)]]
        raw += [[*self._row(g), *(g[kind][name][end] for name, end in ends)] for g in gaps]
        return TextTable(caption, keys, titles, rows, raw)

    def _budget(self) -> TextTable:
        titles = ["Settings tuned", "Trials", "Slots a trial", "Decisions a trial", "Tuning (s)"]
        titles += ["Fresh seeds", "Slots a seed", "Decisions a seed"]
        raw = [
            [
                *(
                    *result["condition"].values(),
                    result["method"],
                    len(result["ranges"]),
                    result["trials"],
                ),
                *(
                    result["tuning_slots"],
                    result["tuning_decisions"],
                    round(result["tuning_seconds"]),
                ),
                *(len(result["seeds"]), result["slots"], result["decisions"]),
            ]
            for result in self._results
        ]
        keys = [*self._keys, "method"]
        rows = [[*row[: len(keys)], *map(_count, row[len(keys) :])] for row in raw]
        caption = "What each method used. Slots are those simulated, and the time is on one core."
        return TextTable(caption, keys, titles, rows, [[*keys, *titles], *raw])

    def _each_drawing(self) -> Iterator[Drawing]:
        conditions, lines = [condition for condition, _ in self._groups], dict[str, list]()
        for result in self._results:
            lines.setdefault(result["method"], []).append(result["test"])
        rest = [name for name in self._names if name not in self._first]
        pieces = [self._first, *(rest[i : i + 6] for i in range(0, len(rest), 6))]
        for number, names in enumerate(pieces):
            caption = "Means on the test set, with 95% intervals over walks and seeds."
            name, section = (f"measures-{number + 1}", "more") if number else ("measures",) * 2
            yield Drawing(name, section, caption, across_conditions(conditions, lines, names))
        caption = "The distribution of a user's mean rate over one second, in all test walks."
        yield Drawing("rates", "distributions", caption, self._distribution("rate"))
        caption = (
            "How often an outage lasts at least so long. A method without outages has no line."
        )
        yield Drawing("outages", "distributions", caption, self._distribution("outage_s"))

    def _distribution(self, kind: str) -> Figure:
        count = len(self._groups)
        rows, columns = -(-count // COLUMNS), min(count, COLUMNS)
        figure = Figure((WIDTH_IN, 0.6 + 1.9 * rows), layout="constrained")
        panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        rate = next(MEASURES[name] for name in self._names if name.startswith("rate_"))
        for panel, (condition, indices) in zip(panels, self._groups, strict=False):
            for number, index in enumerate(indices):
                one = self._record["distributions"][index]
                style = line_style(number) | {"label": self._results[index]["method"][-30:]}
                if kind == "rate":
                    panel.plot(one["rate"], SHARES, **style)
                else:
                    panel.step(one[kind], one["at_least_per_min"], marker=".", ms=2, **style)
            panel.set_title("\n".join(in_words(condition)))
            panel.set_xlabel(rate.label if kind == "rate" else "Length of an outage (s)")
        if kind != "rate" and any(
            distribution[kind] for distribution in self._record["distributions"]
        ):
            panels[0].set(xscale="log", yscale="log")
            for axis in (panels[0].xaxis, panels[0].yaxis):  # its own labels need mathtext
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
        for panel in panels[count:]:
            panel.axis("off")
        panels[0].set_ylabel("Share with at most this" if kind == "rate" else "Outages a minute")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        return figure

    def _short_of_trials(self) -> dict[str, int]:
        """Return the methods that used up a small budget, with their trials."""
        return {
            result["method"]: result["trials"]
            for result in self._results
            if not result["tried_all"]
            and result["ranges"]
            and result["trials"] == result["most_trials"] < SMALL_BUDGET
        }

    def _html(self) -> str:
        return rendered(
            "comparison.html",
            record=self._record,
            rivals=list(_strongest_rivals(self._record)),
            ranking=str(ranking_of(self._record)),
            short_of_trials=self._short_of_trials(),
            first=self._first,
            shortened=shortened_to(self._record),
            has_failures=self._record["can_fail"],
            tables=self._tables,
            drawings=self._drawings,
            entry_label=entry_label,
            spaces={
                result["method"]: recorded_space({"space": result["ranges"]})
                for result in self._results
            },
            paragraph=paragraph(self._record),
            every_setting=every_setting(self._record),
        )

    def write(self, folder: Location, out: Location | None) -> dict[str, Any]:
        with atomic_write(folder / REPORT_FILE) as scratch:
            scratch.write_text(page := self._html(), "utf-8")
        if out is None:
            return {"report": str(folder / REPORT_FILE), "files": None}
        parts = [paragraph(self._record), *every_setting(self._record)]
        texts = {"methods.txt": "\n\n".join(parts) + "\n"}
        texts["methods.tex"] = "\n\n".join(map(as_latex, parts)) + "\n"
        return write_page(out, page, self._drawings, self._tables, texts)


def write_comparison(folder: Location, out: Location | None) -> dict[str, Any]:
    """Write the page into the comparison's folder, and with `out` also there, with its files."""
    with matplotlib.rc_context(STYLE):
        return _Page(folder).write(folder, out)
