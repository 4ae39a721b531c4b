"""A method on one task: whether it fits, and what it may change. It is checked before any work."""

from collections.abc import Mapping
from typing import Any

from mmrl.experiments.benchmark.tasks import Task, find_tasks, fingerprint_of
from mmrl.experiments.comparison.design import Entry, entry_of
from mmrl.methods.checks import check_algorithms, declaration_of
from mmrl.methods.declaration import PRICES
from mmrl.methods.lookup import learner_name
from mmrl.methods.registry import YARDSTICKS, own_sections
from mmrl.settings.load import changed
from mmrl.settings.params import leaves
from mmrl.settings.schema import Settings
from mmrl.support.errors import UnfitError, UserError
from mmrl.support.user_code import Code

# What belongs to a method, besides the methods' own sections. All else is the task's.
_FREE = (
    *("training.", "observation.", "reward.function", *PRICES, "resources.cpus"),
    *("prediction.history", "prediction.top_beams", "prediction.cells_ahead_ms"),
)
_FIXED = (
    *("training.algorithm", "training.decisions", "observation.view"),
    *("from_logs.walks", "from_logs.folder", "resources.cpus_per_trial"),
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


def entry_for(task: Task, method: str, overrides: Mapping[str, Any], code: Code) -> Entry:
    """Raises `UnfitError` with the reason if the method does not fit the task."""
    base = frozen_settings(task)
    if method in YARDSTICKS:
        raise UserError(f"{method} knows what no real policy can, so it takes no part in a task.")
    try:
        base = changed(base, overrides)
    except UserError as error:  # each value was checked by itself
        raise UnfitError(str(error)) from None
    entry = entry_of(base, method, {}, {}, {*overrides, *leaves(base.training.params)}, code)
    if entry.fixed is not None:
        check_free(entry.space, f"{method} would tune")
        for key in (key for key in entry.space if key in PRICES):
            raise UserError(f"{method} would tune {key}, which is part of what is tuned for.")
        check_algorithms([entry.settings], code)
        name = learner_name(entry.settings)
        entry = entry._replace(settings=changed(entry.settings, {"training.algorithm": name}))
    takes_logs = entry.fixed is not None and declaration_of(entry.settings, code).knows == "logs"
    if task.without_logs and not takes_logs:
        return entry_for(find_tasks(task.without_logs)[0], method, overrides, code)
    return entry
