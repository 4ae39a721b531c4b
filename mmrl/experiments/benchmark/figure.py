"""The best methods on each task, between its two anchors."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from mmrl.experiments.benchmark.table import rows_of
from mmrl.experiments.benchmark.tasks import find_tasks
from mmrl.experiments.report.style import COLOURS, COLUMNS, WIDTH_IN

_SHOWN, _LOWEST = 4, -0.6


def standings(result: Mapping[str, Any]) -> Figure:
    tasks, rows = find_tasks(result["tasks"]), rows_of(result)
    lines = -(-len(tasks) // COLUMNS)
    figure = Figure((WIDTH_IN, 0.3 + 1.35 * lines), layout="constrained")
    for number, task in enumerate(tasks, 1):
        panel = figure.add_subplot(lines, COLUMNS, number, title=task.title)
        scores = ((row, row.scores.get(task.name, {}).get("normalised")) for row in rows)
        ranked = sorted(((r, one) for r, one in scores if one), key=lambda pair: -pair[1]["mean"])
        # `dqn` stands for another of the rows.
        ours = [pair for pair in ranked if not pair[0].is_yours and pair[0].method != "dqn"]
        shown = [pair for pair in ranked if pair[0].is_yours or pair in ours[:_SHOWN]]
        for place, (row, one) in enumerate(shown):
            colour = COLOURS[row.is_yours]
            panel.barh(place, one["mean"], 0.65, xerr=one["high"] - one["mean"], color=colour)
        labels = ["this run" if row.is_yours else row.method for row, _ in shown]
        panel.set_yticks(range(len(shown)), labels)
        panel.invert_yaxis()
        lowest = max(min([-0.05, *(one["low"] for _, one in shown)]), _LOWEST)
        panel.set_xlim(lowest, max([1.1, *(one["mean"] + 0.1 for _, one in shown)]))
        panel.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        for end in (0, 1):
            panel.axvline(end, color="0.4", lw=0.6, ls="--")
    figure.supxlabel("From the tuned baseline (0) to a reference that knows more (1)", size=8)
    return figure
