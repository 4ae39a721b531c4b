"""From a method's test on a task to its score, and from its scores to one figure."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mmrl.runtime.storage.files import read_record
from mmrl.studies.benchmark.tasks import Task, overall_tasks
from mmrl.studies.engine.table import Rows
from mmrl.studies.engine.tuning import Tuner, most_of
from mmrl.training.evaluation.measures import first_measures, worth_showing, written
from mmrl.training.evaluation.statistics import share_of_way

FORMAT = 1
RESULTS = Path(__file__).with_name("results")
SCORED, UNFIT, FAILED, OVER_BUDGET = "scored", "unfit", "failed", "over budget"
_SPARE = 1.1  # a round may end on a whole batch
_MAY_DIFFER = 0.02  # of the way from 0 to 1: another CPU rounds the rays differently
# Every leaderboard shows these beside its own measure, where its environment has them.
SHOWN = ("rate_mbit_s", "outage_share", "handover_failure_rate", "ping_pong_rate")
Score = dict[str, Any]


def shipped(task: Task) -> dict[str, Any]:
    """Return the test samples of the task's anchors, and the scores of our methods."""
    return read_record(RESULTS / f"{task.name}.json", FORMAT)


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
    settings = tuner.entry.settings
    measured = worth_showing([test], settings.handover.can_fail)
    used: dict[str, Any] = {
        "trials": max(len(tuner.tried), 1),
        "steps": most_of("steps", trainings),
        "slots": most_of("slots", trainings),
        "seeds": list(tuner.entry.seeds),
        "seconds": round(sum(training["seconds"] for training in trainings), 1),
    }
    score = {
        "status": SCORED,
        "value": test[task.measure],
        "normalised": share_of_way(rows.samples(task.measure), *ends),
        "test": {n: test[n] for n in measured if n in (*SHOWN, *first_measures(settings))},
        "params": tuner.params,
        "used": used,
    }
    for kind, most in task.budget.items():
        if (used[kind] or 0) > _SPARE * most:
            reason = f"It trained for {used[kind]:,} {kind}, and the task allows {most:,}."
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


def overall(scores: Mapping[str, Score]) -> dict[str, float] | None:
    """Return the mean of the normalised values over the fixed set of tasks, if the method has them
    all. The tasks have independent errors, whose half-widths add in quadrature."""
    values: list[Any] = [scores.get(task.name, {}).get("normalised") for task in overall_tasks()]
    if not (values and all(values)):
        return None
    mean = float(np.mean([value["mean"] for value in values]))
    half = float(np.linalg.norm([value["high"] - value["mean"] for value in values]) / len(values))
    return {"mean": mean, "low": mean - half, "high": mean + half}
