"""Measures against the condition, with a line and a band for each policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mmrl.report.axes import axis_label, on_axis
from mmrl.report.style import COLUMNS, MARKERS, line_style, panels_for, shown
from mmrl.settings.load import show
from mmrl.studies.engine.conditions import Condition
from mmrl.studies.engine.space import are_numbers

Lines = Mapping[str, Sequence[Mapping[str, Any]]]  # each policy's intervals, in each condition
_MOST_IN_A_PANEL = 9  # of a legend's lines


def across_conditions(conditions: Sequence[Condition], lines: Lines, names: list[str]) -> Figure:
    """Only the values of one numeric setting are joined. Others get bars, side by side."""
    figure, panels = panels_for(names, 1.75)
    values = [on_axis(*pair) for condition in conditions for pair in condition.items()]
    is_scale = len(values) == len(conditions) > 1 and are_numbers(values)
    xs = np.array(values if is_scale else range(len(conditions)), float)
    texts = [
        ", ".join(show(on_axis(*pair))[-18:] for pair in condition.items())
        for condition in conditions
    ]
    slant: Any = {"rotation": 30, "ha": "right"} if len("".join(texts)) > 28 else {}
    order = np.argsort(xs)
    for panel, name in panels:
        for index, (label, line) in enumerate(lines.items()):
            spans = [[line[i][name][key] for i in order] for key in ("mean", "low", "high")]
            mean, low, high = shown(name, spans)
            style: Any = line_style(index) | {
                "marker": MARKERS[index % len(MARKERS)],
                "label": label,
            }
            if is_scale:
                panel.plot(xs[order], mean, **style)
                panel.fill_between(xs[order], low, high, color=style["color"], alpha=0.18, lw=0)
            else:
                beside = xs + 0.6 * ((index + 0.5) / len(lines) - 0.5)
                panel.errorbar(beside, mean, high - mean, **style | {"ls": ""})
        panel.set_xticks(xs, texts, **slant)
        panel.set_xlabel(", ".join(map(axis_label, conditions[0])))
        if not is_scale:
            panel.set_xlim(-0.5, len(xs) - 0.5)
    handles, labels = panels[0][0].get_legend_handles_labels()
    labels = [label if len(label) < 32 else f"…{label[-30:]}" for label in labels]
    if len(names) % COLUMNS and len(labels) <= _MOST_IN_A_PANEL:
        spare = figure.add_subplot(-(-len(names) // COLUMNS), COLUMNS, len(names) + 1)
        spare.axis("off")
        spare.legend(handles, labels, loc="center")
    else:
        figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 4))
    return figure
