"""From a method's test on a task to its score, and from its scores to one figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mmrl.runtime.storage.files import read_record
from mmrl.studies.benchmark.tasks import Task
from mmrl.studies.engine.table import Rows
from mmrl.studies.engine.tuning import Tuner, most_of
from mmrl.training.evaluation.measures import first_measures, written
from mmrl.training.evaluation.statistics import share_of_way

FORMAT = 1
SHIPPED_FILE = Path(__file__).with_name("results.json")
SCORED, UNFIT, FAILED, OVER_BUDGET = "scored", "unfit", "failed", "over budget"
_SPARE_STEPS = 1.1  # a round may end on a whole batch
_MAY_DIFFER = 0.02  # of the way from 0 to 1: another CPU rounds the rays differently
Score = dict[str, Any]


def shipped() -> dict[str, Any]:
    """Return, for each task, the test samples of its anchors and the scores of our methods."""
    return read_record(SHIPPED_FILE, FORMAT)["tasks"]


def unscored(status: str, reason: str) -> Score:
    if status == UNFIT:  # the rest says which setting to change, and a task's are fixed
        reason = reason.partition(". ")[0].removesuffix(".") + "."
    return {"status": status, "reason": reason, "value": None, "normalised": None}


def score_of(task: Task, tuner: Tuner, rows: Rows, anchors: Mapping[str, Any]) -> Score:
    test, trainings = (
        rows.intervals(),
        tuner.trainings(dict.fromkeys([*tuner.tried, *tuner.finals])),
    )
    ends = (np.array([anchors[end]]) for end in ("zero", "one"))
    score = {
        "status": SCORED,
        "value": test[task.measure],
        "normalised": share_of_way(rows.samples(task.measure), *ends),
        "test": {name: test[name] for name in first_measures(tuner.entry.settings)},
        "params": tuner.params,
        "used": {
            "trials": max(len(tuner.tried), 1),
            "steps": (steps := most_of("steps", trainings)),
            "slots": most_of("slots", trainings),
            "seeds": list(tuner.entry.seeds),
            "seconds": round(sum(training["seconds"] for training in trainings), 1),
        },
    }
    if steps and steps > _SPARE_STEPS * task.steps:
        reason = f"It trained for {steps:,} steps, and the task allows {task.steps:,}."
        return score | {"status": OVER_BUDGET, "reason": reason, "normalised": None}
    return score


def check_channels(task: Task, anchors: Mapping[str, Any], here: np.ndarray) -> dict[str, Any]:
    """`here` are the samples of the task's first anchor, on this machine's channels."""
    zero, one, mean = (float(np.mean(x)) for x in (anchors["zero"], anchors["one"], here))
    agree = abs(mean - zero) <= _MAY_DIFFER * abs(one - zero)
    return {"rule": task.zero.method, "recorded": zero, "here": mean, "agree": agree}


def channels_warning(task: Task, check: Mapping[str, Any]) -> str:
    here, recorded = (written(task.measure, check[key], unit=True) for key in ("here", "recorded"))
    return (
        f"On {task.name}, {check['rule']} gets {here} here, but its recorded figure is {recorded}. "
        "So the channels or the simulator differ from ours, and the rows cannot be compared. Run "
        "`mmrl doctor`, and report this with its output."
    )


def aggregate(tasks: Sequence[Task], scores: Mapping[str, Score]) -> dict[str, float] | None:
    """Return the mean of the normalised values, if the method has one on each of these tasks.

    Tasks on different channels have independent errors, whose half-widths add in quadrature. Those
    on the same channels are taken to err together, so theirs add up.
    """
    values: list[Any] = [scores.get(task.name, {}).get("normalised") for task in tasks]
    if not (values and all(values)):
        return None
    halves: dict[str, float] = {}
    for task, value in zip(tasks, values, strict=True):
        halves[task.env] = halves.get(task.env, 0) + value["high"] - value["mean"]
    mean = float(np.mean([value["mean"] for value in values]))
    half = float(np.linalg.norm(list(halves.values())) / len(values))
    return {"mean": mean, "low": mean - half, "high": mean + half}
