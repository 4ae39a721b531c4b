"""`mmrl benchmark`: one study whose conditions are the tasks, and its result."""

import uuid
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from platform import python_version
from typing import Any

from mmrl.runtime.errors import UnfitError, UserError
from mmrl.runtime.progress import say, without_repeats
from mmrl.runtime.sources import is_reference
from mmrl.runtime.storage.files import digest, write_record
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version
from mmrl.settings.code import CODE_KEYS
from mmrl.settings.load import changed, values_of
from mmrl.studies.benchmark.entries import baseline_entry, check_free, entry_for
from mmrl.studies.benchmark.scores import (
    FAILED,
    FORMAT,
    OVER_BUDGET,
    UNFIT,
    Score,
    channels_warning,
    check_channels,
    overall,
    score_of,
    shipped,
    unscored,
)
from mmrl.studies.benchmark.tasks import Task, overall_tasks
from mmrl.studies.engine.entries import Entry, default_trials, plan_of, variants_of
from mmrl.studies.engine.plan import TASK
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.staleness import name_for_today
from mmrl.studies.engine.study import Design, run_study

BENCHMARK_TAG, BENCHMARK_FILE = "mmrl.benchmark", "benchmark.json"
BASELINE = "the task's baseline"  # its label in the table
_LIBRARIES = "numpy", "numba", "torch", "ray", "sionna-rt", "mitsuba", "scikit-learn"


def asked(
    method: Any, tasks: Sequence[Task], trials: int | None, overrides: Mapping[str, Any]
) -> dict:
    """Return the checked request, in plain values."""
    (variant,) = variants_of([method])
    overrides = {**overrides, **variant.fixed}
    check_free(overrides, "This call sets")
    if trials is None:
        trials = default_trials(variant.method, Code.named(filter(is_reference, [variant.method])))
    if not 1 <= trials <= (most := min(task.trials for task in tasks)):
        raise UserError(f"trials is {trials}. The tasks allow from 1 to {most}.")
    refusals = []
    for task in tasks:
        try:
            plain = values_of(changed(task.settings(), overrides), overrides)
        except UserError as refusal:
            refusals.append(refusal)
        else:
            return {"method": variant.method, "trials": trials, "overrides": plain}
    raise refusals[0]


def code_of(request: Mapping[str, Any]) -> Code:
    named = [name for key, name in request["overrides"].items() if key in CODE_KEYS and name]
    return Code.named([*filter(is_reference, [request["method"]]), *named])


@without_repeats()
def run_benchmark(
    request: Mapping[str, Any], tasks: Sequence[Task], code: Code, afresh: bool = False
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the result, and the name, the file and the MLflow run of its study."""
    design, scores = _design(request, tasks, code, afresh)
    with run_study(design, Clock()) as study:
        plan, mirror, warnings = study.trials.plan, study.trials.mirror, []
        tuners = {t.entry.condition[TASK]: t for t in study.tuners if t.entry.method != BASELINE}
        for task in (task for task in tasks if task.name in tuners):
            tuner, anchors = tuners[task.name], shipped(task)["anchors"]
            if failure := tuner.failure:
                scores[task.name] = unscored(UNFIT if failure.is_unfit else FAILED, failure.message)
                continue
            rows = study.table.methods(tuner.entry.condition)
            check = check_channels(task, anchors, rows[BASELINE].samples(task.measure))
            scores[task.name] = score_of(task, tuner, rows[tuner.entry.method], anchors) | {
                "channels": check,
                "policies": [str(plan.policy(trial)) for trial in tuner.finals],
                "run_ids": list(map(mirror.run_id_of, tuner.finals)),
            }
            warnings += [channels_warning(task, check)] * (not check["agree"])
        result = _result(request, tasks, code, scores, warnings)
        write_record(file := plan.folder / BENCHMARK_FILE, FORMAT, result)
        mirror.set_tag(BENCHMARK_TAG, request["method"])
        mirror.log_metrics(None, _metrics(result))
        mirror.log_file(file)
        return result, {"name": plan.name, "file": str(file), "run_id": mirror.run_id}


def _design(
    request: Mapping[str, Any], tasks: Sequence[Task], code: Code, afresh: bool
) -> tuple[Design, dict[str, Score]]:
    """Return the design, and the scores of the tasks that the method plainly does not fit."""
    entries, unfit = [], {}
    for task in tasks:
        try:
            entries.append(entry_for(task, request, code))
        except UnfitError as error:
            unfit[task.name] = unscored(UNFIT, str(error))
        else:
            entries.append(baseline_entry(task, shipped(task)["anchors"]["params"], BASELINE))
    label = f"benchmark-{request['method'].rpartition(':')[2][:60].lower()}"
    recipe = (
        uuid.uuid4().hex if afresh else [request, [t.fingerprint for t in tasks], code.hashes()]
    )
    name = name_for_today(f"{label}-{digest(recipe)[:6]}", bool(code))
    cpus = request["overrides"].get("resources.cpus")
    return design_of(name, tasks[0], entries, code, cpus, not afresh), unfit


def design_of(
    name: str, first: Task, entries: list[Entry], code: Code, cpus: int | None, reuses: bool
) -> Design:
    """Return the study of entries that each have a task of their own."""
    base = changed(first.settings(), {"name": "benchmark", "resources.cpus": cpus})
    bases = {entry.fixed[TASK]: entry.settings for entry in entries if entry.fixed}
    plan = plan_of(name, base, entries, code, bases=bases, reuses=reuses)
    return Design(plan, entries, stops_at_failure=False)


def _result(
    request: Mapping[str, Any],
    tasks: Sequence[Task],
    code: Code,
    scores: Mapping[str, Score],
    warnings: list[str],
) -> dict[str, Any]:
    for warning in warnings:
        say(f"Warning: {warning}")
    return {
        **request,
        "tasks": {task.name: _about(task) | scores[task.name] for task in tasks},
        "normalised": overall(scores),
        "normalised_over": [task.name for task in overall_tasks()],
        "code": {reference: {"sha256": sha256} for reference, sha256 in code.hashes().items()},
        "versions": {"mmrl": code_version(), "python": python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "warnings": warnings,
        "failed": [t.name for t in tasks if scores[t.name]["status"] in (FAILED, OVER_BUDGET)],
    }


def _metrics(result: Mapping[str, Any]) -> dict[str, float]:
    spans = {"normalised": result["normalised"]}
    for name, score in result["tasks"].items():
        spans |= {f"{name}/{key}": score[key] for key in ("value", "normalised")}
    return {name: span["mean"] for name, span in spans.items() if span}


def _about(task: Task) -> dict[str, Any]:
    budget = {"trials": task.trials, **task.budget}
    return {"measure": task.measure, "fingerprint": task.fingerprint, "budget": budget}
