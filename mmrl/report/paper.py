"""The paper's three figures with ours beside the published ones, a summary, and a CSV file."""

import csv
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmrl.report.style import COLOURS, STYLE, WIDTH_IN
from mmrl.runtime.storage.files import Location, atomic_write
from mmrl.studies.paper.published import LENGTHS_M, SITE_COUNTS, SITE_STUDY_M, SITES, published

# The markers tell the lines apart in grey.
_POLICIES = {
    "dqn": ("Handover and tracking (DQN)", COLOURS[0], "o"),
    "multi-connectivity": ("Baseline 1: multi-connectivity", COLOURS[1], "s"),
    "learned-handover": ("Baseline 2: learned handover", COLOURS[3], "^"),
    "nearest": ("Nearest site, may realign", COLOURS[2], "D"),
    "planned-site": ("Planned site", COLOURS[4], "v"),
    "greedy-track": ("Greedy tracking", COLOURS[5], "P"),
    "optimum": ("Optimum", "#444444", "x"),
}
_LABELS = {
    "good_slots": "Slots without outage",
    "outages": "Outages",
    "handovers": "Handovers",
    "realignments": "Realignments",
    "throughput": "Throughput ΣΓ (bit/s/Hz)",
    "length_m": "Route length (m)",
    "sites": "Sites",
}


def write_paper_files(folder: Location, cases: list[dict[str, Any]]) -> list[Location]:
    _write_csv(folder / "results.csv", cases)
    return [*draw_figures(folder, cases), folder / "results.csv"]


def draw_figures(folder: Location, cases: list[dict[str, Any]]) -> list[Location]:
    by_length = [case for case in cases if "length" in case["figures"]]
    by_sites = [case for case in cases if "sites" in case["figures"]]
    with matplotlib.rc_context(STYLE):
        figures = {
            "good-slots": _beside_paper(by_length, "length_m", ["good_slots", "outages"]),
            "handovers": _beside_paper(by_length, "length_m", ["handovers", "realignments"]),
            "throughput": _beside_paper(by_sites, "sites", ["throughput"]),
            "summary": _summary([by_length[-1], cases[-1]]),
        }
        files = []
        for name, figure in figures.items():
            for kind in ("png", "pdf"):
                files.append(folder / f"{name}.{kind}")
                with atomic_write(files[-1]) as scratch:
                    figure.savefig(scratch, format=kind, dpi=200)
    return files


def _beside_paper(cases: list[dict[str, Any]], x: str, measures: list[str]) -> Figure:
    figure = Figure((WIDTH_IN, 2.7), layout="constrained")
    paper, *panels = figure.subplots(1, 1 + len(measures))
    xs = LENGTHS_M if x == "length_m" else SITE_COUNTS
    for policy, (_, colour, marker) in list(_POLICIES.items())[:3]:
        places = [(at, SITES) if x == "length_m" else (SITE_STUDY_M, at) for at in xs]
        values = [published(*place, policy, measures[0]) for place in places]
        paper.plot(xs, values, "--", color=colour, marker=marker, markerfacecolor="white")
    paper.set(title="Published", xlabel=_LABELS[x], ylabel=_LABELS[measures[0]], xticks=xs)
    _from_zero(paper)
    for panel, measure in zip(panels, measures, strict=True):
        _lines(panel, cases, x, measure)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _lines(panel: Axes, cases: list[dict[str, Any]], x: str, measure: str) -> None:
    xs = [case[x] for case in cases]
    for order, (policy, (label, colour, marker)) in enumerate(_POLICIES.items()):
        values = [case["policies"][policy][measure] for case in cases]
        means, errors = [v["mean"] for v in values], [v["high"] - v["mean"] for v in values]
        style: Any = {"color": colour, "marker": marker, "zorder": 10 - order}
        panel.errorbar(xs, means, errors, capsize=2, label=label, **style)
    panel.set(
        title="Here, with 95% intervals", xlabel=_LABELS[x], ylabel=_LABELS[measure], xticks=xs
    )
    _from_zero(panel)


def _from_zero(panel: Axes) -> None:
    top = 1.05 * panel.get_ylim()[1]
    panel.set_ylim(-0.03 * top, top)  # with room for a marker on zero


def _summary(cases: list[dict[str, Any]]) -> Figure:
    figure = Figure((WIDTH_IN, 4.4), layout="constrained")
    names, colours, _ = zip(*_POLICIES.values(), strict=True)
    for row, case in zip(figure.subfigures(len(cases), squeeze=False).flat, cases, strict=True):
        row.suptitle(case["case"], fontweight="bold", fontsize=8)
        measures = ("throughput", "outages", "handovers", "realignments")
        for panel, measure in zip(row.subplots(1, 4, sharey=True), measures, strict=True):
            values = [case["policies"][policy][measure] for policy in _POLICIES]
            means = [value["mean"] for value in values]
            errors = [value["high"] - value["mean"] for value in values]
            bars = panel.barh(names, means, xerr=errors, color=colours, error_kw={"lw": 0.8})
            texts = [f"{mean:,.{(mean < 100) + (0 < mean < 2)}f}" for mean in means]
            panel.bar_label(bars, texts, padding=2, fontsize=7)
            panel.set(title=_LABELS[measure], xticks=[], ylim=(len(names) - 0.5, -0.5))
            panel.set_xlim(0, 1.35 * max(value["high"] for value in values) or 1)
            panel.spines["bottom"].set_visible(False)
            panel.tick_params(length=0)
    return figure


def _write_csv(file: Location, cases: list[dict[str, Any]]) -> None:
    where = ("case", "length_m", "sites", "power_dbm")
    bounds = ("mean", "low", "high")
    with atomic_write(file) as scratch, scratch.open("w", newline="") as out:
        rows = csv.writer(out)
        paired = [f"dqn_minus_{bound}" for bound in bounds]
        rows.writerow([*where, "policy", "measure", *bounds, "published", *paired])
        for case in cases:
            for policy, measures in case["policies"].items():
                for measure, value in measures.items():
                    gap = case["dqn_minus"].get(policy, {}).get(measure)
                    rows.writerow(
                        [
                            *(case[key] for key in where),
                            policy,
                            measure,
                            *(round(value[bound], 4) for bound in bounds),
                            published(case["length_m"], case["sites"], policy, measure),
                            *(round(gap[bound], 4) if gap else None for bound in bounds),
                        ]
                    )
