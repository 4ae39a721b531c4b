"""The winner's schedule: the values that it trained with, round by round."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mmrl.report.axes import axis_label
from mmrl.report.style import COLOURS, COLUMNS, WIDTH_IN, shown
from mmrl.report.sweep.findings import Findings
from mmrl.report.tables import TextTable
from mmrl.settings.load import show
from mmrl.studies.engine.space import are_numbers
from mmrl.training.evaluation.measures import MEASURES


def schedule_table(findings: Findings) -> TextTable:
    keys = list(findings.schedule[0][2])
    raw = [[first, last, *values.values()] for first, last, values in findings.schedule]
    rows = [[f"{first}–{last}" if first < last else first, *rest] for first, last, *rest in raw]
    caption = f"The values that it trained with. Its policy is that of round {findings.kept_round}"
    return TextTable(caption, ["rounds"], keys, rows, [["first_round", "last_round", *keys], *raw])


def schedule_figure(findings: Findings) -> Figure:
    stages, curve = findings.schedule, findings.card["training"]["curve"]
    keys, edges = list(stages[0][2]), [0, *(last for _, last, _ in stages)]
    rows = -(-(len(keys) + 1) // COLUMNS)
    figure = Figure((WIDTH_IN, 0.3 + 1.6 * rows), layout="constrained")
    for number, key in enumerate(keys, 1):
        panel = figure.add_subplot(rows, COLUMNS, number, title=axis_label(key))
        values = [values[key] for *_, values in stages]
        values = values if are_numbers(values) else list(map(show, values))
        panel.step(edges, [values[0], *values], where="pre", color=COLOURS[0])
        if findings.scales.get(key) == "log" and max(values) > 10 * min(values):
            panel.set_yscale("log")
    aim = findings.aim
    panel = figure.add_subplot(rows, COLUMNS, len(keys) + 1, title=MEASURES[aim].label)
    measured = shown(aim, [point[aim] for point in curve])
    panel.plot(range(1, len(curve) + 1), measured, ".-", color=COLOURS[0])
    panel.plot(kept := findings.kept_round, measured[kept - 1], "*", color=COLOURS[1], ms=10)
    for panel in figure.axes:
        panel.set(xlabel="Round", xlim=(0, 1.03 * edges[-1]))
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure
