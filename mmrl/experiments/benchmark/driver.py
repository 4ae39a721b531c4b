"""A benchmark from start to result. The same call resumes it."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from platform import python_version
from typing import Any

from mmrl.compute.cluster import ray_scope
from mmrl.experiments.benchmark.attempts import Attempt, make_attempts, play_anchors
from mmrl.experiments.benchmark.entries import check_free, entry_for
from mmrl.experiments.benchmark.scores import (
    FAILED,
    OVER_BUDGET,
    UNFIT,
    Score,
    aggregate,
    channels_warning,
    check_channels,
    score_of,
    shipped,
    unscored,
)
from mmrl.experiments.benchmark.tasks import Task
from mmrl.experiments.benchmark.tracked import track_policies
from mmrl.experiments.comparison.design import Entry, default_trials, variants_of
from mmrl.experiments.tracking.store import Store
from mmrl.settings.code import CODE_KEYS, references
from mmrl.settings.load import changed, values_of
from mmrl.storage.files import Location
from mmrl.storage.locks import locked
from mmrl.support.errors import UnfitError, UserError
from mmrl.support.progress import say, without_repeats
from mmrl.support.sources import is_reference
from mmrl.support.user_code import Code
from mmrl.support.version import code_version

_LIBRARIES = "numpy", "numba", "torch", "ray", "sionna-rt", "mitsuba", "scikit-learn"


def asked(
    method: Any, tasks: Sequence[Task], trials: int | None, overrides: Mapping[str, Any]
) -> dict:
    """The checked request, in plain values."""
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
    named = [one for key, one in request["overrides"].items() if key in CODE_KEYS and one]
    return Code.named([*filter(is_reference, [request["method"]]), *named])


def attempted(
    request: Mapping[str, Any], tasks: Sequence[Task], code: Code, folder: Location
) -> tuple[dict[str, Score], list[Attempt]]:
    """The tasks that it plainly does not fit, and its attempts at the others."""
    unfit: dict[str, Score] = {}
    entries: list[tuple[Task, Entry]] = []
    for task in tasks:
        try:
            entries.append((task, entry_for(task, request["method"], request["overrides"], code)))
        except UnfitError as error:
            unfit[task.name] = unscored(UNFIT, str(error))
    if entries:
        Store()  # refuses now a server that cannot be reached
    attempts = [Attempt(*pair, code.only(references(pair[1].settings)), folder) for pair in entries]
    make_attempts(attempts, request["trials"], folder)
    return unfit, attempts


@without_repeats()
def run_benchmark(
    request: Mapping[str, Any], tasks: Sequence[Task], code: Code, folder: Location
) -> dict[str, Any]:
    with ray_scope(), locked(folder):
        (scores, attempts), ours = attempted(request, tasks, code, folder), shipped()
        for one in attempts:
            scores[one.task.name] = score_of(one, ours[one.task.name]["anchors"])
        tested = [one for one in attempts if one.counts]
        pairs = [(one.task, one.task.zero) for one in tested]
        zeros = play_anchors(pairs, folder, request["overrides"].get("resources.cpus"))
        warnings = []
        for one, here in zip(tested, zeros, strict=True):
            check = check_channels(one.task, ours[one.task.name]["anchors"], here)
            scores[one.task.name] |= {"channels": check, **track_policies(one, folder)}
            warnings += [channels_warning(one.task, check)] * (not check["agree"])
    for warning in warnings:
        say(f"Warning: {warning}")
    fitting = [task for task in tasks if scores[task.name]["status"] != UNFIT]
    return {
        **request,
        "tasks": {task.name: _about(task) | scores[task.name] for task in tasks},
        "normalised": aggregate(fitting, scores),
        "normalised_over": [task.name for task in fitting],
        "code": {reference: {"sha256": one} for reference, one in code.hashes().items()},
        "versions": {"mmrl": code_version(), "python": python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "warnings": warnings,
        "failed": [name for name, one in scores.items() if one["status"] in (FAILED, OVER_BUDGET)],
    }


def _about(task: Task) -> dict[str, Any]:
    budget = {"trials": task.trials, "steps": task.steps}
    return {"measure": task.measure, "fingerprint": task.fingerprint, "budget": budget}
