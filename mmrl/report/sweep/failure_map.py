"""The map of where handovers and links fail."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mmrl.channels.grid.layout import as_xy
from mmrl.report.style import COLOURS, WIDTH_IN
from mmrl.simulation.sectors import cell_spots
from mmrl.simulation.simulator import Simulator
from mmrl.training.evaluation.events import CAUSES

_MARGIN_M = 35
_AREA = 260  # of the disc for one failure in each walk, in square points
_COLOURS = dict(zip(CAUSES, (COLOURS[i] for i in (0, 3, 4, 1, 2)), strict=True))


def stretch_m(street: Simulator) -> float:
    """Return the length of route, or the side of the square, whose failures make one disc."""
    return round(street.tracks.layout.spacing_m / 5) if street.tracks.layout else 10


def failure_map(street: Simulator, logs: dict[str, np.ndarray]) -> Figure:
    """A panel for each policy's log [walks, positions]."""
    spots = np.vstack([street.route, street.trace.sites.positions])[:, :2]
    low, high = spots.min(axis=0) - _MARGIN_M, spots.max(axis=0) + _MARGIN_M
    shape = np.clip((high - low)[1] / (high - low)[0], 0.4, 1.4)
    figure = Figure((WIDTH_IN, 0.9 + shape * WIDTH_IN / 2), layout="constrained")
    for panel, (name, log) in zip(figure.subplots(1, len(logs)), logs.items(), strict=True):
        _draw_street(panel, street)
        failures = _draw_failures(panel, street, log["events"])
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x (m)")
        panel.set_title(f"{name}: {failures / len(log):.2f} failures a walk")
    figure.axes[0].set_ylabel("y (m)")
    labels = {bit: cause.replace("T310 ran out", "link lost") for bit, cause in CAUSES.items()}
    keys = [_key(label, _COLOURS[bit], 36) for bit, label in labels.items()]
    keys += [_key(f"{count:g} a walk", "#9aa0a6", count * _AREA) for count in (0.05, 0.5)]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, labelspacing=1)
    return figure


def _key(label: str, colour: str, area: float) -> Line2D:
    return Line2D([], [], marker="o", ls="", ms=area**0.5, mew=0, color=colour, label=label)


def _draw_street(panel: Axes, street: Simulator) -> None:
    assert street.scenery is not None
    outlines = [rings[0] for rings in street.scenery.buildings]
    panel.add_collection(PolyCollection(outlines, facecolors="#e6e1d6"))
    if layout := street.tracks.layout:
        panel.fill(*as_xy(layout.outline()).T, facecolor="#f4f1ea", edgecolor="#77827d", lw=0.5)
    elif street.settings.route.is_area:
        panel.plot(*street.route[:, :2].T, ".", color="#77827d", ms=0.6, mew=0, rasterized=True)
    else:
        panel.plot(*street.route[:, :2].T, color="#77827d", lw=0.8)
        start = tuple(street.route[0, :2])
        panel.annotate("start", start, (-3, -8), textcoords="offset points", size=6)
    panel.plot(*street.trace.sites.positions[:, :2].T, "^", color="black", ms=3.5, zorder=4)
    nudge = (-3, -2) if layout else (3, 3)
    for number, spot in enumerate(cell_spots(street.settings, street.trace.sites), 1):
        panel.annotate(str(number), spot, nudge, textcoords="offset points", size=6, zorder=5)


def _draw_failures(panel: Axes, street: Simulator, events: np.ndarray) -> int:
    route = street.route[:, :2]
    along_m = np.r_[0, np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum()]
    stretches, discs = (along_m // stretch_m(street)).astype(int), []
    if street.settings.route.is_area:  # squares in place of stretches
        stretches = np.unique(route // stretch_m(street), axis=0, return_inverse=True)[1]
    for bit, colour in _COLOURS.items():
        rows, slots = np.nonzero(events & bit)
        slots = street.tracks.locations_at(rows, slots)
        for stretch in np.unique(stretches[slots]):
            within = slots[stretches[slots] == stretch]
            discs.append((len(within), colour, route[within].mean(axis=0)))
    for count, colour, (x, y) in sorted(discs, key=lambda disc: -disc[0]):  # small ones on top
        panel.scatter(x, y, _AREA * count / len(events), colour, alpha=0.75, lw=0, zorder=3)
    return sum(disc[0] for disc in discs)
