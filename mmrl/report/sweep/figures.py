"""The figures of a sweep's settings, fronts and learning, which show the validation set."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mmrl.report.axes import axis_label, on_axis
from mmrl.report.style import COLOURS, COLUMNS, WIDTH_IN, panels_for, shown
from mmrl.report.sweep.findings import Findings
from mmrl.settings.load import show
from mmrl.studies.engine.ranking import Ranking
from mmrl.studies.sweep.result import Point
from mmrl.training.evaluation.measures import MEASURES, written

_LINE, _WINNER, _FAINT = COLOURS[0], COLOURS[1], "#9aa0a6"
_MOST_TICKS, _MOST_CURVES = 7, 6


def _best_at(findings: Findings, *keys: str) -> dict[tuple[int, ...], Point]:
    """The best point for each combination of the settings' values, by their places on the axes."""
    best: dict[tuple[int, ...], Point] = {}
    for point in findings.points:
        best.setdefault(tuple(findings.axes[k].index(point["params"][k]) for k in keys), point)
    return dict(sorted(best.items()))


def _ticks(axis: Any, findings: Findings, key: str) -> None:
    """Values stand evenly spaced, since sweeps go by factors and often begin at zero. Long labels
    would squeeze the panels, so only those at the edge have them."""
    values = [on_axis(key, value) for value in findings.axes[key]]
    places = range(0, len(values), -(-len(values) // _MOST_TICKS))
    texts = [f"{v:.4g}" if isinstance(v, float) else show(v) for v in (values[i] for i in places)]
    texts = [text if len(text) <= 18 else f"{text[:17]}…" for text in texts]
    crowded = axis.axis_name == "x" and max(map(len, texts)) * len(texts) > 28
    number, panels = axis.figure.axes.index(axis.axes), len(axis.figure.axes)
    if crowded and number < panels - COLUMNS:
        texts = [""] * len(texts)
    if axis.axis_name == "y" and max(map(len, texts)) > 6 and number % COLUMNS:
        texts = [""] * len(texts)
    axis.set_ticks(places, texts, **({"rotation": 30, "ha": "right"} if crowded else {}))


def against(findings: Findings, key: str) -> Figure:
    figure, panels = panels_for(findings.first_measures, 1.45)
    best = _best_at(findings, key)
    places = [place for (place,) in best]
    winner = findings.axes[key].index(findings.points[0]["params"][key])
    for panel, name in panels:
        seeds = np.array([[seed[name] for seed in point["seeds"]] for point in best.values()])
        seeds = shown(name, seeds)
        panel.plot(places, seeds, ".", color=_FAINT)
        panel.plot(places, seeds.mean(axis=1), "o-", color=_LINE)
        panel.plot(
            winner, shown(name, findings.points[0]["validation"][name]), "*", color=_WINNER, ms=10
        )
        if not seeds.any():
            panel.set(ylim=(-0.05, 1), yticks=[0, 1])
        panel.margins(0.08, 0.12)
        _ticks(panel.xaxis, findings, key)
    figure.supxlabel(f"{axis_label(key)} (the star is the winner)", fontsize=8)
    return figure


def scattered(findings: Findings, key: str) -> Figure:
    figure, panels = panels_for(findings.first_measures, 1.45)
    drawn = [point["params"][key] for point in findings.points]
    for panel, name in panels:
        means = shown(name, [point["validation"][name] for point in findings.points])
        panel.plot(drawn, means, "o", color=_LINE)
        panel.plot(drawn[0], means[0], "*", color=_WINNER, ms=10)
        panel.set_xscale(findings.scales[key])
        if findings.scales[key] == "log":  # at least two labels, and none on top of another
            ends = findings.axes[key][0], findings.axes[key][-1]
            ticks = sorted({float(f"{tick:.2g}") for tick in np.geomspace(*ends, 3)})
            panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            panel.tick_params(which="minor", labelbottom=False)
        if not any(means):
            panel.set(ylim=(-0.05, 1), yticks=[0, 1])
        panel.margins(0.08, 0.12)
    figure.supxlabel(f"{key} (the star is the winner)", fontsize=8)
    return figure


def heat_maps(findings: Findings, across: str, up: str, measures: list[str]) -> Figure:
    figure, panels = panels_for(measures, 1.6)
    best, shape = _best_at(findings, up, across), [len(findings.axes[k]) for k in (up, across)]
    for panel, name in panels:
        values = np.full(shape, np.nan)
        for cell, point in best.items():
            values[cell] = point["validation"][name]
        shade = (values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values) or np.inf)
        shade = shade if MEASURES[name].more_is_better else 1 - shade
        panel.pcolormesh(*map(np.arange, shape[::-1]), shade, cmap="Blues", vmin=-0.1, vmax=1.1)
        for (row, column), point in best.items():
            if shape[1] <= _MOST_TICKS and shape[0] <= 10:
                style: Any = {"color": "white" if shade[row, column] > 0.6 else "black"}
                text = written(name, values[row, column]).removesuffix("%")
                panel.text(column, row, text, ha="center", va="center", size=6, **style)
            if point is findings.points[0]:
                x, y = column + np.array([-1, 1, 1, -1]) / 2, row + np.array([-1, -1, 1, 1]) / 2
                panel.fill(x, y, fill=False, color=_WINNER, linewidth=1.5, clip_on=False, zorder=5)
        if not panel.texts:
            ends = (written(name, end(values)) for end in (np.nanmin, np.nanmax))
            panel.set_title(f"{MEASURES[name].label}\n{' to '.join(ends)}")
        _ticks(panel.xaxis, findings, across)
        _ticks(panel.yaxis, findings, up)
    figure.supxlabel(axis_label(across), fontsize=8)
    figure.supylabel(axis_label(up), fontsize=8)
    return figure


def _apart(xs: np.ndarray, ys: np.ndarray, indices: Iterable[int]) -> list[int]:
    """Return the points whose labels would not run into an earlier one's."""
    places = np.column_stack([xs / (0.3 * np.ptp(xs) or 1), ys / (0.07 * np.ptp(ys) or 1)])
    kept: list[int] = []
    for index in indices:
        if all(np.abs(places[index] - places[other]).max() > 1 for other in kept):
            kept.append(index)
    return kept


def fronts(findings: Findings, pairs: list[tuple[str, str]]) -> Figure:
    figure, points = Figure((WIDTH_IN, 2.8), layout="constrained"), findings.points
    for panel, (name, up) in zip(figure.subplots(1, 2), pairs, strict=True):
        costs, gains = (shown(m, [p["validation"][m] for p in points]) for m in (name, up))
        front = Ranking(up, (), name).front([point["validation"] for point in points])
        panel.plot(costs, gains, "o", color=_FAINT)
        panel.plot(costs[front], gains[front], "o-", color=_LINE)
        panel.plot(costs[0], gains[0], "*", color=_WINNER, ms=11)
        for index in _apart(costs, gains, range(len(points)) if len(points) <= 8 else [0, *front]):
            text = ", ".join(show(points[index]["params"][key])[:18] for key in findings.axes)
            place = costs[index], gains[index]
            panel.annotate(text, place, (5, -8), textcoords="offset points", fontsize=6)
        panel.set(xlabel=MEASURES[name].label, ylabel=MEASURES[up].label)
        panel.margins(0.12)
    figure.supxlabel(
        f"Labels: {', '.join(map(axis_label, findings.axes))}. The star is the winner.", fontsize=7
    )
    return figure


def learning(findings: Findings) -> Figure:
    figure, panels = panels_for([findings.aim, "outages", "handovers"], 2.3)
    is_counted = findings.card["training"]["decisions"] is not None
    for point, colour in zip(findings.points[:_MOST_CURVES], COLOURS, strict=False):
        curves = findings.curves(point)
        along = [step["decisions"] / (1000 if is_counted else 1) for step in curves[0]]
        for panel, name in panels:
            seeds = np.array([[step[name] for step in curve] for curve in curves])
            label = findings.label(point)[:90]
            panel.plot(along, seeds.mean(axis=0), ".-", color=colour, label=label)
            panel.fill_between(along, seeds.min(0), seeds.max(0), color=colour, alpha=0.15, lw=0)
            panel.set_xlabel("Decisions (thousands)" if is_counted else "Round")
    lines, labels = panels[0][0].get_legend_handles_labels()
    columns = max(1, min(3, 120 // (max(map(len, labels)) + 6)))
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, fontsize=7)
    return figure


def shares(importance: dict[str, float]) -> Figure:
    figure = Figure((WIDTH_IN, 0.6 + 0.22 * len(importance)), layout="constrained")
    panel, keys = figure.add_subplot(), sorted(importance, key=importance.__getitem__)
    panel.bar_label(
        panel.barh(list(map(axis_label, keys)), [100 * importance[k] for k in keys], color=_LINE),
        fmt=" %.0f%%",
    )
    panel.set(xlim=(0, 108), xlabel="Importance (%)")
    return figure
