"""The benchmark's leaderboards: one for each task, and the overall one."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from mmrl.report.tables import TextTable
from mmrl.studies.benchmark.scores import SHOWN, Score, overall, shipped
from mmrl.studies.benchmark.tasks import Task, find_tasks, overall_tasks, short_name
from mmrl.training.evaluation.measures import MEASURES, written

Result = Mapping[str, Any]  # of `mmrl benchmark`. Its method is None if nothing ran.


class Row(NamedTuple):
    method: str
    score: Score
    is_yours: bool = False


def _label(result: Result) -> str:
    return f"{result['method'].rpartition('/')[2]} (this run)"


def ranked_tasks(result: Result) -> list[Task]:
    """Return the tasks on which the result has a row, or all of its tasks if nothing ran."""
    tasks = find_tasks(result["tasks"])
    return [t for t in tasks if not result["method"] or result["tasks"][t.name]["normalised"]]


def rows_of(task: Task, result: Result) -> list[Row]:
    """Return the methods that have a value on the task, the best first."""
    rows = [Row(*ours) for ours in shipped(task)["methods"].items()]
    if result["method"]:
        rows.insert(0, Row(_label(result), result["tasks"][task.name], True))
    return sorted(rows, key=lambda row: -round(row.score["normalised"]["mean"], 5))


def as_share(share: Mapping[str, float], with_spread: bool = True) -> str:
    spread = f" ± {share['high'] - share['mean']:.2f}" * with_spread
    return f"{share['mean']:z.2f}{spread}".replace("-", "−")


def scale_of(task: Task) -> str:
    anchors = shipped(task)["anchors"]
    zero, one = (written(task.measure, fmean(anchors[end]), unit=True) for end in ("zero", "one"))
    return f"0 is {task.zero.meaning} ({zero}), and 1 is {task.one.meaning} ({one})."


def leaderboard(task: Task, result: Result) -> TextTable:
    rows = rows_of(task, result)
    tests = [{task.measure: row.score["value"]} | row.score["test"] for row in rows]
    names = [n for n in dict.fromkeys([task.measure, *SHOWN]) if all(n in test for test in tests)]
    shares = [row.score["normalised"] for row in rows]
    cells = [
        [row.method, as_share(share), *(written(n, test[n]["mean"]).rstrip("%") for n in names)]
        for row, share, test in zip(rows, shares, tests, strict=True)
    ]
    raw = [
        [
            row.method,
            share["mean"],
            share["high"] - share["mean"],
            *(test[n]["mean"] for n in names),
        ]
        for row, share, test in zip(rows, shares, tests, strict=True)
    ]
    return TextTable(
        f"{task.name}: {task.title}. {scale_of(task)}",
        ["method"],
        ["Normalised", *(MEASURES[name].label for name in names)],
        cells,
        [["method", "normalised", "normalised_half_width", *names], *raw],
    )


def overall_leaderboard(result: Result) -> TextTable:
    """Return the table of the methods that have a value on each task of the fixed set."""
    tasks, methods = overall_tasks(), dict[str, dict[str, Score]]()
    if result["method"]:
        methods[_label(result)] = result["tasks"]
    for task in tasks:
        for method, score in shipped(task)["methods"].items():
            methods.setdefault(method, {})[task.name] = score
    shares = {
        method: [mean, *(scores[task.name]["normalised"] for task in tasks)]
        for method, scores in methods.items()
        if (mean := overall(scores))
    }
    ranked = sorted(shares.items(), key=lambda pair: -pair[1][0]["mean"])
    titles = ["Overall", *(short_name(task.name) for task in tasks)]
    return TextTable(
        "Overall: the mean of the normalised values on a fixed set of tasks.",
        ["method"],
        titles,
        [[name, as_share(own[0]), *(as_share(s, False) for s in own[1:])] for name, own in ranked],
        [["method", *titles], *([name, *(s["mean"] for s in own)] for name, own in ranked)],
    )


def leaderboards(result: Result) -> dict[str, TextTable]:
    """Return each table by the name of its file."""
    tasks: Sequence[Task] = ranked_tasks(result)
    tables = {task.name: leaderboard(task, result) for task in tasks}
    if (fixed := overall_tasks()) and all(task in tasks for task in fixed):
        tables["overall"] = overall_leaderboard(result)
    return tables
