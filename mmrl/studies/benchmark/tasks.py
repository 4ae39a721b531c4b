"""The tasks. None of them ever changes: a change is a new version, and the old one stays."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from mmrl.methods.registry import own_sections
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.storage.files import digest
from mmrl.settings.load import load_settings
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
    rules: dict[str, Any]  # they say where a method runs, and what it may know
    steps: int  # of one training
    measure: str
    zero: Anchor
    one: Anchor
    # Of its settings. If its environment must change, keep the old file under a versioned name.
    fingerprint: str
    trials: int = 128  # the most for tuning
    seeds: tuple[int, ...] = (10_000, 10_001, 10_002)  # of the trainings that are tested
    without_logs: str | None = None  # the task that it comes to for a method that takes none

    def settings(self) -> Settings:
        return load_settings(self.env, {**self.rules, "training.decisions": self.steps})


def fingerprint_of(settings: Settings) -> str:
    """The methods' own sections are left out, since a new method brings one."""
    left_out = "name", *own_sections()
    return digest({key: value for key, value in recipe_of(settings).items() if key not in left_out})


_A3 = Anchor("a3", "tuned A3")
_WITH_MAP = Anchor("a3-map", "A3 with the location and a radio map", {"policy.knows": "street"})
_ON_UE = {"policy.runs_on": "ue"}
TASKS = (
    Task(
        "paper-v1",
        "The paper's problem",
        "munich",
        {},
        160_000,
        "rate_mbit_s",
        Anchor("multi-connectivity", "the paper's first baseline"),
        Anchor("optimum", "the best actions, knowing the whole walk"),
        "d53b14ef2411",
    ),
    Task(
        "failing-handovers-v1",
        "Handovers that can fail",
        "munich-3gpp-v1",
        _ON_UE,
        640_000,
        "outage_share",
        _A3,
        Anchor("optimum", "a bound that knows the whole drive, and never fails"),
        "a4ed4d7aa82e",
    ),
    Task(
        "unseen-streets-v1",
        "Unseen streets",
        "cities-v1",
        {**_ON_UE, "policy.knows": "nothing"},
        1_000_000,
        "outage_share",
        _A3,
        _WITH_MAP,
        "d21e9b60caf2",
    ),
    Task(
        "logs-v1",
        "A street from 20 logged drives",
        "cities-v1",
        {**_ON_UE, "policy.knows": "logs", "from_logs.walks": 20, "prediction.walks": 20},
        1_000_000,
        "outage_share",
        _A3,
        _WITH_MAP,
        "a70706d3a88b",
        without_logs="unseen-streets-v1",
    ),
    Task(
        "phone-v1",
        "A real phone",
        "munich-phone-v1",
        _ON_UE,
        800_000,
        "outage_share",
        _A3,
        Anchor("a3", "A3 that hears all the phone's beams at once", {"ue.listening": "free"}),
        "431ee7a734eb",
    ),
    Task(
        "many-users-v1",
        "Many users",
        "munich-crowd-v1",
        {"policy.runs_on": "network"},
        400_000,
        "user_throughput_geomean",
        _A3,
        Anchor("channel-search", "a search that knows the true channels"),
        "45653d6930bc",
    ),
)


def short_name(name: str) -> str:
    return name.rpartition("-v")[0]


def find_tasks(names: Iterable[str] = ()) -> Sequence[Task]:
    """A name without a version means the latest, and no name means the latest of each."""
    latest = {short_name(task.name): task for task in TASKS}
    known = latest | {task.name: task for task in TASKS}
    for name in (names := [names] if isinstance(names, str) else list(names)):
        if name not in known:
            raise UserError(f"There is no task {name}. {suggest(str(name), latest)}")
    chosen = {known[name].name for name in names or latest}
    return [task for task in TASKS if task.name in chosen]
