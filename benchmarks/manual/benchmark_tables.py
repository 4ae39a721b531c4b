"""The manual's tables of the benchmark, and of the studies that build on it."""

from statistics import fmean

import numpy as np

from benchmarks.manual.cells import label, plain, table
from benchmarks.results import load
from mmrl.report import benchmark_table
from mmrl.simulation.simulator import TOTALS
from mmrl.studies.benchmark.result import only_ours
from mmrl.studies.benchmark.scores import shipped
from mmrl.studies.benchmark.tasks import find_tasks, short_name
from mmrl.training.evaluation.measures import MEASURES, written
from mmrl.training.evaluation.statistics import share_of_way

CITIES = {"florence": "15 streets in Florence", "town": "15 generated towns"}


def rows_of(board, *only):
    yield *board.keys, *board.titles
    yield from ((label(name), *cells) for name, *cells in board.rows if name in only or not only)


@table
def leaderboard(name, *only):
    (task,) = find_tasks([name])
    return rows_of(benchmark_table.leaderboard(task, only_ours([name])), *only)


@table
def overall():
    return rows_of(benchmark_table.overall_leaderboard(only_ours(())))


@table
def scales():
    yield "task", "ranked by", "0 is", "1 is"
    for task in find_tasks():
        anchors = shipped(task)["anchors"]
        zero, one = (written(task.measure, fmean(anchors[end])) for end in ("zero", "one"))
        ends = f"{zero}: {task.zero.meaning}", f"{one}: {task.one.meaning}"
        yield label(short_name(task.name)), MEASURES[task.measure].label, *ends


@table
def by_city():
    """The normalised values of `unseen-streets`, on each half of its test streets."""
    record = shipped(*find_tasks(["unseen-streets"]))
    zero, one = (np.array([record["anchors"][end]]) for end in ("zero", "one"))
    yield "method", *CITIES.values()
    ranked = sorted(record["methods"].items(), key=lambda pair: -pair[1]["normalised"]["mean"])
    for method, score in ranked:
        own = np.array([score["samples"]])
        halves = (np.char.startswith(score["streets"], city) for city in CITIES)
        shares = (share_of_way(own[:, half], zero[:, half], one[:, half]) for half in halves)
        yield label(method), *map(benchmark_table.as_share, shares)


@table
def robustness(*names):
    """A cell is a method less A3, in the task's measure. A star marks an interval that has 0."""
    results = load("robustness")
    yield "less that of A3", *results[names[0]], "the sign holds"
    for name in names:
        (task,), columns = find_tasks([name]), results[name].values()
        unit = MEASURES[task.measure].label.replace("%", "points").replace("Time in o", "O")
        for method in (method for method in results[name]["as shipped"] if method != "a3"):
            gaps = [column[method][task.measure] for column in columns]
            cells = (
                plain(task.measure, gap["mean"]) + "*" * (gap["low"] <= 0 <= gap["high"])
                for gap in gaps
            )
            holds = len({gap["mean"] > 0 for gap in gaps}) == 1
            yield f"{unit} of `{method}` on `{name}`", *cells, "yes" if holds else "no"


@table
def sight():
    results, measure = load("robustness"), "handover_failure_rate"
    yield MEASURES[measure].label, *results["3gpp-fr1"]
    for name in ("3gpp-fr1", "3gpp-fr2"):
        rates = (column["a3"][measure]["mean"] for column in results[name].values())
        yield label(name), *(plain(measure, rate) for rate in rates)


@table
def outage_prices():
    yield "λ", *TOTALS[:4]
    for point in load("outage_price"):
        yield f"{point['reward.lambda']:,g}", *(written(name, point[name]) for name in TOTALS[:4])
