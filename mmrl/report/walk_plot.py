"""The plot of one walk: each cell's RSRP and the SINR against time, with handovers and failures."""

import re
from typing import TYPE_CHECKING, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmrl.report.pages import saved
from mmrl.report.style import STYLE, WIDTH_IN, line_style
from mmrl.runtime.storage.files import Location, atomic_write

if TYPE_CHECKING:
    import pandas as pd

_MARKS = {  # a slot gets the first that it has
    "failure": ("Failure", "X", "#D55E00"),
    "ping-pong": ("Ping-pong", "D", "#CC79A7"),
    "handover": ("Handover", "v", "black"),
}


def write_walk_plot(file: Location, slots: "pd.DataFrame") -> None:
    """Draw one user's `slots`, in the format that the file's name ends with."""
    cells = {
        int(found[1]): name for name in slots if (found := re.fullmatch(r"filtered_.*_(\d+)", name))
    }
    with matplotlib.rc_context(STYLE):
        figure = Figure((WIDTH_IN, 4 if cells else 2.2), layout="constrained")
        heights = [2, 1] if cells else [1]
        panels = figure.subplots(len(heights), squeeze=False, sharex=True, height_ratios=heights)
        top, bottom = panels[0, 0], panels[-1, 0]
        if cells:
            _draw_levels(top, slots, cells)
        bottom.plot(slots.time_s, slots.sinr_db, color="black", linewidth=0.5)
        shade = {"transform": bottom.get_xaxis_transform(), "color": "0.8", "linewidth": 0.4}
        bottom.fill_between(slots.time_s, 0, 1, slots.outage, step="post", label="Outage", **shade)
        bottom.set(xlabel="Time (s)", ylabel="SINR (dB)", xlim=(0, slots.time_s.max()))
        _mark_events(top, slots)
        figure.legend(loc="outside lower center", ncols=7)
        with atomic_write(file) as scratch:
            scratch.write_bytes(saved(figure, file.name.rpartition(".")[2].lower()))


def _draw_levels(panel: Axes, slots: "pd.DataFrame", cells: dict[int, str]) -> None:
    """Each cell that serves at some time has a colour, and its line is thick while it does."""
    for index, cell in enumerate(sorted(served := set(slots.serving_cell))):
        level, style = slots[cells[cell]], line_style(index)
        panel.plot(slots.time_s, level, linewidth=0.6, label=f"Cell {cell}", **style)
        panel.plot(slots.time_s, level.where(slots.serving_cell == cell), lw=2, c=style["color"])
    for cell in cells.keys() - served:
        panel.plot(slots.time_s, slots[cells[cell]], color="0.8", linewidth=0.5, zorder=0)
    quantity = "RSRP (dBm)" if "rsrp" in cells[1] else "level (dB)"
    panel.set(ylabel=f"Filtered {quantity}")


def _mark_events(panel: Axes, slots: "pd.DataFrame") -> None:
    for event, (label, marker, colour) in _MARKS.items():
        has_it = slots.events.map(lambda events, event=event: event in events.split(", "))
        times, slots = slots.time_s[has_it], slots[~has_it]
        if len(times):
            along: Any = {"transform": panel.get_xaxis_transform(), "color": colour}
            panel.vlines(times, 0, 1, linewidth=0.4, alpha=0.5, **along)
            panel.plot(times, [1] * len(times), marker, clip_on=False, label=label, **along)
