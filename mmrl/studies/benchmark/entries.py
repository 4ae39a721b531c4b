"""A method on one task: whether it fits, and what it may change. It is checked before any work."""

from collections.abc import Mapping
from typing import Any

from mmrl.methods.checks import check_algorithms, declaration_of
from mmrl.methods.declaration import PRICES
from mmrl.methods.lookup import learner_name
from mmrl.methods.registry import YARDSTICKS, own_sections
from mmrl.runtime.errors import UnfitError, UserError
from mmrl.runtime.user_code import Code
from mmrl.settings.load import changed
from mmrl.settings.params import leaves
from mmrl.settings.schema import Settings
from mmrl.studies.benchmark.tasks import Anchor, Task, find_tasks, fingerprint_of
from mmrl.studies.engine.entries import ALGORITHM, Entry, entry_of, tested_only
from mmrl.studies.engine.plan import TASK
from mmrl.studies.engine.ranking import Ranking
from mmrl.training.evaluation.measures import measures_for, trained_for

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
    try:
        base = changed(base, overrides)
    except UserError as error:  # each value was checked by itself
        raise UnfitError(str(error)) from None
    kept = {*overrides, *leaves(base.training.params)}
    entry = entry_of(base, method, {}, {}, kept, code, task.seeds)
    if entry.fixed is not None:
        check_free(entry.space, f"{method} would tune")
        for key in (key for key in entry.space if key in PRICES):
            raise UserError(f"{method} would tune {key}, which is part of what is tuned for.")
        check_algorithms([entry.settings], code)
        entry = entry._replace(
            settings=changed(entry.settings, {ALGORITHM: learner_name(entry.settings)}),
            fixed={TASK: task.name},
            trials=request["trials"] * bool(entry.space and request["trials"] > 1),
            ranking=Ranking(trained_for(measures_for(base))),
        )
    takes_logs = entry.fixed is not None and declaration_of(entry.settings, code).knows == "logs"
    if task.without_logs and not takes_logs:
        entry = entry_for(find_tasks(task.without_logs)[0], request, code)
    return entry._replace(condition={TASK: task.name})


def anchor_entry(task: Task, anchor: Anchor, label: str) -> Entry:
    settings = changed(task.settings(), anchor.rules)
    return tested_only(anchor.method, {TASK: task.name}, settings)._replace(method=label)
