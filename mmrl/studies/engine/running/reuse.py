"""Taking a finished trial from another sweep. It is copied, so deleting that sweep does no harm."""

from collections import defaultdict
from contextlib import suppress
from functools import cached_property

from mmrl.channels.dataset.read import Dataset
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, atomic_write, children, in_parallel, sizes
from mmrl.runtime.storage.home import home
from mmrl.settings.migrations import PLAN
from mmrl.studies.engine.plan import PLAN_FILE, Plan, Trial
from mmrl.studies.engine.staleness import still_holds
from mmrl.training.policies.card import CARD_FILE, is_stored, read_card


class OtherSweeps:
    """A trial is known by its settings, its seed, the user's code and mmrl's, and its data."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @cached_property
    def _points(self) -> dict[str, list[tuple[Location, int]]]:
        """For each point's id, the sweeps that have it, and its number there."""
        folders = [
            other for other in children(home() / "sweeps") if other.name != self._plan.folder.name
        ]
        found = defaultdict(list)
        for folder, ids in zip(folders, in_parallel(_ids_in, folders), strict=True):
            for number, point_id in enumerate(ids):
                found[point_id].append((folder, number))
        return found

    def fetch(self, trial: Trial, dataset: Dataset) -> bool:
        """Whether another sweep had the trial, which this one then has too."""
        for folder, number in self._points.get(self._plan.point_id(trial.point), ()):
            theirs = folder / "trials" / Trial(number, trial.seed).key
            with suppress(UserError, FileNotFoundError):  # it is damaged, or is being deleted
                if is_stored(theirs) and still_holds(card := read_card(theirs), dataset):
                    _copy(theirs, self._plan.policy(trial), card)
                    return True
        return False


def _ids_in(folder: Location) -> list[str]:
    with suppress(UserError, NotADirectoryError):
        return PLAN.read(folder / PLAN_FILE).get("ids", [])
    return []


def _copy(source: Location, target: Location, card: dict) -> None:
    with atomic_write(target, last=CARD_FILE) as scratch:
        for name in sizes(source):
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes((source / name).read_bytes())
        # A deletion takes the card first, so with the card still there the copy is whole.
        if read_card(source) != card:
            raise FileNotFoundError(source)
