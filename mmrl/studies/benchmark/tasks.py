"""The tasks, which `tasks.yaml` lists."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mmrl.methods.registry import own_sections
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.storage.files import digest
from mmrl.settings.files import parse_yaml
from mmrl.settings.load import changed, load_settings
from mmrl.settings.naming import recipe_of
from mmrl.settings.schema import Settings


class Anchor(NamedTuple):
    """A method that fixes one end of the normalised scale."""

    method: str
    meaning: str
    rules: dict[str, Any] = {}  # noqa: RUF012, what it is allowed besides


class Task(NamedTuple):
    name: str  # with its version
    title: str
    env: str
    # Settings that no method may change: where it runs, what it knows, and how long it trains.
    rules: dict[str, Any]
    measure: str
    zero: Anchor
    one: Anchor
    # Of its settings. If its environment must change, keep the old file under a versioned name.
    fingerprint: str
    in_overall: bool = False
    only_xapps_and: list[str] | None = None  # the methods that take part, besides xApps
    tuned_by: str | None = None  # if not its measure
    starts_from_defaults: bool = True  # of each method's class, and not the environment's values
    trials: int = 128  # the most for tuning
    tuning_decisions: int | None = 50_000  # the most in a learner's tuning trial
    seeds: tuple[int, ...] = (10_000, 10_001, 10_002)  # of the trainings that are tested

    def settings(self) -> Settings:
        settings = load_settings(self.env, self.rules)
        if not self.starts_from_defaults:
            return settings
        can_fail = settings.handover.can_fail
        defaults = {
            name: kind(**kind.under_a_procedure if can_fail else {})
            for name, kind in own_sections().items()
        }
        return changed(settings.model_copy(update=defaults), self.rules)

    @property
    def budget(self) -> dict[str, int]:
        """The most that one training may take. A step lasts at least one slot."""
        if slots := self.rules.get("training.slots"):
            return {"steps": slots, "slots": slots}
        return {"steps": self.rules["training.decisions"]}


def fingerprint_of(settings: Settings) -> str:
    """The methods' own sections are left out, since a new method brings one."""
    left_out = "name", *own_sections()
    return digest({key: value for key, value in recipe_of(settings).items() if key not in left_out})


def _with_dotted_rules(listed: dict[str, Any]) -> dict[str, Any]:
    sections = listed.get("rules", {}).items()
    return listed | {"rules": {f"{name}.{k}": v for name, own in sections for k, v in own.items()}}


def _task(listed: dict[str, Any]) -> Task:
    zero, one = (Anchor(**_with_dotted_rules(listed[end])) for end in ("zero", "one"))
    return Task(**_with_dotted_rules(listed))._replace(zero=zero, one=one)


_FILE = Path(__file__).with_suffix(".yaml")
TASKS = tuple(map(_task, parse_yaml(_FILE.read_text("utf-8"), _FILE.name)))


def short_name(name: str) -> str:
    return name.rpartition("-v")[0]


def _version(task: Task) -> int:
    return int(task.name.rpartition("-v")[2])


def find_tasks(names: Iterable[str] = ()) -> Sequence[Task]:
    """Return the named tasks, or all of the latest version. A name without one means its latest."""
    latest = {short_name(task.name): task for task in sorted(TASKS, key=_version)}
    known = latest | {task.name: task for task in TASKS}
    for name in (names := [names] if isinstance(names, str) else list(names)):
        if name not in known:
            raise UserError(f"There is no task {name}. {suggest(str(name), latest)}")
    if not names:
        return [task for task in TASKS if _version(task) == max(map(_version, TASKS))]
    return [task for task in TASKS if task in map(known.get, names)]


def overall_tasks() -> list[Task]:
    """Return the fixed set that the overall figure is over. No two of them share their channels."""
    return [task for task in find_tasks() if task.in_overall]
