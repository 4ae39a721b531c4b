"""A result among the shipped ones: the table, and each task's distance from its reference."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from mmrl.studies.benchmark.scores import UNFIT, Score, aggregate, shipped
from mmrl.studies.benchmark.tasks import Task, find_tasks, short_name
from mmrl.training.evaluation.measures import MEASURES, written

NO_FIT = "–"


class Row(NamedTuple):
    method: str
    scores: Mapping[str, Score]  # by task
    mean: dict[str, float] | None
    is_yours: bool = False


def rows_of(result: Mapping[str, Any]) -> list[Row]:
    """The best first. All means are over the same tasks: those that the result's method fits."""
    ours, tasks = shipped(), find_tasks(result["tasks"])
    over = [task for task in tasks if task.name in result["normalised_over"]]
    rows = []
    for name in dict.fromkeys(name for task in tasks for name in ours[task.name]["methods"]):
        scores = {task.name: ours[task.name]["methods"].get(name) for task in tasks}
        if any(score and score["value"] for score in scores.values()):
            known = {task: score for task, score in scores.items() if score}
            rows.append(Row(name, known, aggregate(over, known)))
    if method := result["method"]:
        label = f"{method.rpartition('/')[2]} (this run)"
        rows.insert(0, Row(label, result["tasks"], result["normalised"], True))

    def place(row: Row) -> tuple[bool, float]:
        values = [
            score["normalised"]["mean"] for score in row.scores.values() if score["normalised"]
        ]
        return not row.mean, -(row.mean["mean"] if row.mean else max(values, default=-1e9))

    return sorted(rows, key=place)


def as_share(share: Mapping[str, float] | None, with_spread: bool = True) -> str:
    if not share:
        return NO_FIT
    spread = f" ± {share['high'] - share['mean']:.2f}" * with_spread
    return f"{share['mean']:z.2f}{spread}".replace("-", "−")


def cell(task: Task, score: Score | None, key: str, with_spread: bool = True) -> str:
    """`key` is "value" or "normalised"."""
    if not score or not (one := score[key]):
        return "not run" if not score else NO_FIT if score["status"] == UNFIT else score["status"]
    if key == "normalised":
        return as_share(one, with_spread)
    spread = one["high"] - one["mean"] if with_spread else None
    return written(task.measure, one["mean"], spread).removesuffix("%")


def table_of(
    result: Mapping[str, Any], key: str, with_spread: bool = True
) -> tuple[list[str], list[list[str]]]:
    """The headers and the rows."""
    tasks, has_mean = find_tasks(result["tasks"]), key == "normalised"
    units = [f" ({MEASURES[task.measure].unit})" * (not has_mean) for task in tasks]
    headers = [short_name(task.name) + unit for task, unit in zip(tasks, units, strict=True)]
    rows = [
        [
            row.method,
            *(cell(task, row.scores.get(task.name), key, with_spread) for task in tasks),
            *[as_share(row.mean)] * has_mean,
        ]
        for row in rows_of(result)
    ]
    return ["method", *headers, *["mean"] * has_mean], rows


def best_of(methods: Mapping[str, Score]) -> tuple[str, Score]:
    """Return the best method. In a tie, `dqn` gives way to the variant that it stands for."""
    scored = [pair for pair in methods.items() if pair[1]["normalised"]]
    return max(scored, key=lambda pair: (pair[1]["normalised"]["mean"], pair[0] != "dqn"))


def shortfall(share: Mapping[str, float]) -> str:
    return f"{1 - share['mean']:.0%}" if share["mean"] < 1 else "none"


def distances_of(tasks: Sequence[Task]) -> tuple[list[str], list[list[str]]]:
    """Return the headers and rows of a table of each task's scale and our best method."""
    ours, rows = shipped(), []
    for task in tasks:
        anchors, (name, best) = ours[task.name]["anchors"], best_of(ours[task.name]["methods"])
        zero, one = (written(task.measure, fmean(anchors[end])) for end in ("zero", "one"))
        ends = f"{zero}: {task.zero.method}", f"{one}: {task.one.meaning}"
        found = f"{written(task.measure, best['value']['mean'])}: {name}"
        label = MEASURES[task.measure].label
        rows.append([task.name, label, *ends, found, shortfall(best["normalised"])])
    return ["task", "measure", "0 is", "1 is", "our best", "short of it by"], rows
