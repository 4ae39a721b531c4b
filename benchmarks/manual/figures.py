"""The manual's figures, from the raw results."""

import shutil
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from benchmarks.accuracy.path_loss import AT_1_M_DB, FARTHEST_M, NEAREST_M, STANDARD
from benchmarks.results import load
from mmrl.report.benchmark_page import standings
from mmrl.report.paper import draw_figures
from mmrl.report.style import COLOURS, STYLE, WIDTH_IN
from mmrl.studies.benchmark.result import only_ours
from mmrl.training.evaluation.measures import MEASURES


def places(points):
    return [[point[name]["mean"] for point in points] for name in ("handovers", "throughput")]


def draw_front(panel, result):
    xs, ys = places(result["front"])
    errors = [one["throughput"]["high"] - one["throughput"]["mean"] for one in result["front"]]
    label = "DQN, by the price of a handover"
    panel.errorbar(xs, ys, errors, color=COLOURS[0], marker="o", capsize=2, label=label, zorder=5)
    for point, *place in zip(result["front"], xs, ys, strict=True):
        cost, how = point["reward.handover_cost"], {"textcoords": "offset points", "ha": "center"}
        away = (
            (-11, -2) if cost > 10 else (-3 * (cost == 10), 7)
        )  # the dear end of the line is steep
        panel.annotate(f"{cost:g}", place, away, color=COLOURS[0], size=7, **how)
    fronts = result["rule_fronts"].items()
    for (rule, front), colour, marker in zip(fronts, COLOURS[1:], "Ps^vD", strict=False):
        style = {"color": colour, "marker": marker}
        panel.plot(*places(front), **style, markerfacecolor="none", markersize=3, label=rule)
        panel.plot(*places([result["policies"][rule]]), **style, markersize=6)
    label = "optimum, by the price of a handover"
    panel.plot(*places(result["optimum_front"]), ".:", color="#444444", label=label)
    best = result["policies"]["optimum"]["throughput"]["mean"]
    panel.set(xlabel=MEASURES["handovers"].label, ylim=(0.88 * best, 1.005 * best))


def fronts(results):
    figure = Figure((WIDTH_IN, 3.7), layout="constrained")
    for panel, env in zip(figure.subplots(1, len(results)), results, strict=True):
        draw_front(panel, results[env])
        panel.set_title(env)
    figure.axes[0].set_ylabel(MEASURES["throughput"].label)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def path_loss(results):
    figure = Figure((WIDTH_IN, 3.2), layout="constrained")
    titles = {"los": "Line of sight", "nlos": "No line of sight"}
    ends_m = np.array([NEAREST_M, FARTHEST_M])
    for panel, kind in zip(figure.subplots(1, 2, sharey=True), titles, strict=True):
        exponent, sigma_db = STANDARD[kind]
        mean_db = AT_1_M_DB + 10 * exponent * np.log10(ends_m)
        panel.fill_between(ends_m, mean_db - sigma_db, mean_db + sigma_db, color="#e2e2e2")
        panel.plot(ends_m, mean_db, "k--", label="TR 38.901 street canyon, ± σ", zorder=4)
        for (env, result), colour in zip(results.items(), COLOURS, strict=False):
            panel.plot(*np.transpose(result[kind]["sample"]), ".", color=colour, ms=2, alpha=0.5)
            fitted_db = AT_1_M_DB + 10 * result[kind]["exponent"] * np.log10(ends_m)
            panel.plot(ends_m, fitted_db, color=colour, label=env, zorder=3)
        panel.set(title=titles[kind], xscale="log", xlabel="Distance (m)")
        panel.set_xticks(ticks := [10, 20, 50, 100, 200], map(str, ticks))
    figure.axes[0].set_ylabel("Path loss at 28 GHz (dB)")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def from_logs(result):
    figure = Figure((0.7 * WIDTH_IN, 2.6), layout="constrained")
    panel, counts = figure.add_subplot(), [int(count) for count in result["drives"]]

    def outage(row):
        return 100 * row["test"]["outage_share"]["mean"]

    outages = list(map(outage, result["drives"].values()))
    panel.plot(counts, outages, "o-", color=COLOURS[0], label="from-logs")
    for (speed, row), marker in zip(result["speeds"].items(), "v^", strict=True):
        label = f"logged at {speed} m/s"
        panel.plot(20, outage(row), marker, color=COLOURS[1], mfc="none", ms=5, label=label)
    for name in ("a3", "pretrained", "a3-map"):
        panel.axhline(level := outage(result["policies"][name]), color="0.4", lw=0.7, ls="--")
        name = name.replace("pretrained", "pretrained-v1")
        panel.annotate(name, (counts[0], level), (0, -9), textcoords="offset points", color="0.3")
    panel.set(xscale="log", xlabel="Logged drives of each street", ylim=(4.5, 11))
    panel.set_ylabel(MEASURES["outage_share"].label)
    panel.set_xticks(counts, map(str, counts))
    panel.minorticks_off()
    panel.legend(loc="upper right", bbox_to_anchor=(1, 0.88))
    return figure


def signalling(result):
    titles = {"basic": "basic handover", "cho": "CHO", "ltm": "LTM"}
    titles |= {"when-weak": "CHO, WhenWeak", "learned": "CHO, learned"}
    figure = Figure(figsize=(2 * WIDTH_IN, 2.6), layout="constrained")
    panels, costs = figure.subplots(1, 2, sharey=True), ("messages_per_min", "prepared_cells")
    for panel, cost in zip(panels, costs, strict=True):
        for (kind, title), colour, marker in zip(titles.items(), COLOURS, "sov^D", strict=False):
            tests = (point["test"] for point in result[kind])
            points = sorted((t[cost]["mean"], 100 * t["outage_share"]["mean"]) for t in tests)
            panel.plot(*zip(*points, strict=True), marker, color=colour, ms=4, label=title)
        panel.set(xlabel=MEASURES[cost].label)
    panels[0].set(ylabel=MEASURES["outage_share"].label)
    panels[1].legend()
    return figure


def further(result):
    figure = Figure(figsize=(WIDTH_IN, 2.4), layout="constrained")
    panel, titles = figure.subplots(), {"further": "from pretrained", "afresh": "afresh"}
    for (kind, title), colour in zip(titles.items(), COLOURS, strict=False):
        seconds, outages = np.transpose(result[kind], (2, 0, 1))  # each is [seeds, rounds]
        minutes = seconds.mean(0) / 60
        panel.plot(minutes, 100 * outages.mean(0), "o-", color=colour, ms=3, label=title)
        panel.fill_between(
            minutes, 100 * outages.min(0), 100 * outages.max(0), color=colour, alpha=0.15, lw=0
        )
    panel.axhline(100 * result["pretrained"], color="0.4", lw=0.7, ls="--", label="pretrained")
    panel.set(xlabel="Training on one core (min)", ylabel=MEASURES["outage_share"].label, xlim=0)
    panel.legend()
    return figure


def draw_all(folder):
    with matplotlib.rc_context(STYLE):
        standings(only_ours(())).savefig(folder / "benchmark.png", dpi=200)
        from_logs(load("logs")).savefig(folder / "from-logs.png", dpi=200)
        signalling(load("candidates")).savefig(folder / "signalling.png", dpi=200)
        further(load("further")).savefig(folder / "further.png", dpi=200)
        fronts(load("standards")).savefig(folder / "front.png", dpi=200)
        path_loss(load("path_loss")).savefig(folder / "path-loss.png", dpi=200)
    with tempfile.TemporaryDirectory() as scratch:
        for file in draw_figures(Path(scratch), load("study")):
            if file.suffix == ".png" and file.stem != "summary":  # a table has its figures
                shutil.copy(file, folder)
