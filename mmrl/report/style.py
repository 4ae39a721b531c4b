"""The look of every figure that may end up in a paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmrl.training.evaluation.measures import MEASURES

WIDTH_IN = 7.16  # two columns
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")  # Okabe and Ito's
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "mmrl",  # the same figure gives the same file
    "text.parse_math": False,  # a $ in a user's value is a dollar
    "text.usetex": False,
}
COLUMNS = 3  # of panels
MARKERS = "osD^vPX"  # so that lines can be told apart in grey too


def panels_for(measures: Sequence[str], height_in: float) -> tuple[Figure, list[tuple[Axes, str]]]:
    rows = -(-len(measures) // COLUMNS)
    figure = Figure((WIDTH_IN, 0.3 + rows * height_in), layout="constrained")
    panels = [
        figure.add_subplot(rows, COLUMNS, i + 1, title=MEASURES[m].label)
        for i, m in enumerate(measures)
    ]
    return figure, list(zip(panels, measures, strict=True))


def shown(measure: str, values: Any) -> np.ndarray:
    """In the unit of the measure's label."""
    return MEASURES[measure].shown_times * np.asarray(values, float)


def line_style(index: int) -> dict[str, Any]:
    dashes = ("-", "--", ":")[index // len(COLOURS) % 3]
    return {"color": COLOURS[index % len(COLOURS)], "ls": dashes}
