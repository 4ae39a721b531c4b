"""A method on one task: whether it fits, and what it may change. It is checked before any work."""

from collections.abc import Mapping
from typing import Any

from mmrl.methods.checks import check_algorithms
from mmrl.methods.control.answers import is_xapp
from mmrl.methods.declaration import PRICES
from mmrl.methods.lookup import learner_name, method_of
from mmrl.methods.registry import YARDSTICKS, own_sections
from mmrl.runtime.errors import UnfitError, UserError
from mmrl.runtime.user_code import Code
from mmrl.settings.load import changed
from mmrl.settings.params import leaves
from mmrl.settings.schema import Settings
from mmrl.studies.benchmark.tasks import Task, fingerprint_of
from mmrl.studies.engine.entries import ALGORITHM, Entry, entry_of, tested_only
from mmrl.studies.engine.plan import TASK
from mmrl.studies.engine.ranking import Ranking

# What belongs to a method, besides the methods' own sections. All else is the task's.
_FREE = (
    *("training.", "observation.", "reward.function", *PRICES, "resources.cpus"),
    *("prediction.history", "prediction.top_beams", "prediction.cells_ahead_ms"),
)
_FIXED = (
    *("training.algorithm", "training.decisions", "observation.view"),
    *("training.slots", "from_logs.walks", "from_logs.folder", "resources.cpus_per_trial"),
)


def check_free(keys: Any, who: str) -> None:
    for key in keys:
        if key in _FIXED or not (key.startswith(_FREE) or key.partition(".")[0] in own_sections()):
            raise UserError(
                f"{who} {key}, which the tasks fix. Leave it out. To study other conditions, use "
                "`mmrl compare`."
            )


def frozen_settings(task: Task) -> Settings:
    if fingerprint_of(settings := task.settings()) != task.fingerprint:
        raise UserError(
            f"The environment {task.env} is not the one that {task.name} was frozen with. Undo "
            "your edit of it, or install mmrl again."
        )
    return settings


def entry_for(task: Task, request: Mapping[str, Any], code: Code) -> Entry:
    """Return the method's entry. `UnfitError` gives the reason if it does not fit the task."""
    method, overrides, base = request["method"], request["overrides"], frozen_settings(task)
    if method in YARDSTICKS:
        raise UserError(f"{method} knows what no real policy can, so it takes no part in a task.")
    for key in (key for key in overrides if key in task.rules and key not in PRICES):
        raise UnfitError(f"This task fixes {key}.")
    try:
        base = changed(base, overrides)
    except UserError as error:  # each value was checked by itself
        raise UnfitError(str(error)) from None
    entry = tuned_entry(task, method, base, {*overrides, *task.rules}, request["trials"], code)
    is_open = task.only_xapps_and is None or method in task.only_xapps_and
    if not (is_open or (entry.fixed and is_xapp(method_of(entry.settings, code).thing))):
        raise UnfitError(f"{method} is no xApp, and this task only lets it set offsets.")
    return entry


def tuned_entry(
    task: Task, method: str, base: Settings, kept: set[str], trials: int, code: Code
) -> Entry:
    """Return the entry of a method with the task's budget. `kept` are the settings not to tune."""
    entry = entry_of(base, method, {}, {}, {*kept, *leaves(base.training.params)}, code, task.seeds)
    if entry.fixed is not None:
        check_free(entry.space, f"{method} would tune")
        for key in (key for key in entry.space if key in PRICES):
            raise UserError(f"{method} would tune {key}, which is part of what is tuned for.")
        check_algorithms([entry.settings], code)
        entry = entry._replace(
            settings=changed(entry.settings, {ALGORITHM: learner_name(entry.settings)}),
            fixed={TASK: task.name},
            trials=trials * bool(entry.space and trials > 1),
            ranking=Ranking(task.tuned_by or task.measure),
            tuning_decisions=task.tuning_decisions,
        )
    return entry._replace(condition={TASK: task.name})


def baseline_entry(task: Task, params: Mapping[str, Any], label: str) -> Entry:
    """Return the entry of the task's first anchor, with the settings that it was tuned to."""
    settings = changed(task.settings(), params)
    return tested_only(task.zero.method, {TASK: task.name}, settings)._replace(method=label)
