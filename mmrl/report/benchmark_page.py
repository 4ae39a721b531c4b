"""A benchmark's page, with the best methods on each task between its two anchors."""

from collections.abc import Mapping
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from mmrl.report.benchmark_table import as_share, leaderboards, ranked_tasks, rows_of
from mmrl.report.pages import Drawing, rendered, write_page
from mmrl.report.style import COLOURS, COLUMNS, STYLE, WIDTH_IN
from mmrl.runtime.storage.files import Location
from mmrl.studies.benchmark.tasks import find_tasks

_SHOWN, _LOWEST = 4, -0.6


def standings(result: Mapping[str, Any]) -> Figure:
    tasks = ranked_tasks(result)
    lines = -(-len(tasks) // COLUMNS)
    figure = Figure((WIDTH_IN, 0.3 + 1.35 * lines), layout="constrained")
    for number, task in enumerate(tasks, 1):
        panel = figure.add_subplot(lines, min(COLUMNS, len(tasks)), number, title=task.title)
        rows = rows_of(task, result)
        best = [row for row in rows if not row.is_yours][:_SHOWN]
        shown = [(row, row.score["normalised"]) for row in rows if row.is_yours or row in best]
        for place, (row, score) in enumerate(shown):
            colour = COLOURS[row.is_yours]
            panel.barh(place, score["mean"], 0.65, xerr=score["high"] - score["mean"], color=colour)
        labels = ["this run" if row.is_yours else row.method for row, _ in shown]
        panel.set_yticks(range(len(shown)), labels)
        panel.set_ylim(max(len(shown), _SHOWN) - 0.5, -0.5)
        lowest = max(min([-0.05, *(score["low"] for _, score in shown)]), _LOWEST)
        panel.set_xlim(lowest, max([1.1, *(score["mean"] + 0.1 for _, score in shown)]))
        panel.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        for end in (0, 1):
            panel.axvline(end, color="0.4", lw=0.6, ls="--")
    figure.supxlabel("From the tuned baseline (0) to a reference that knows more (1)", size=8)
    return figure


def write_benchmark_page(result: Mapping[str, Any], out: Location) -> dict[str, str]:
    tasks, tables, drawings = find_tasks(result["tasks"]), leaderboards(result), []
    with matplotlib.rc_context(STYLE):
        if tables:
            caption = "The best methods on each task, and this run, with 95% intervals."
            drawings.append(Drawing("standings", "standings", caption, standings(result)))
        values = {"result": result, "tasks": tasks, "tables": tables, "drawings": drawings}
        page = rendered("benchmark.html", **values, as_share=as_share)
        return write_page(out, page, drawings, tables, {})
