"""Opening a set of realisations: of one street, or of a suite's behind the same interface."""

from collections import OrderedDict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, cast

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.suite import streets_of
from mmrl.runtime.errors import UserError
from mmrl.settings.schema import Settings
from mmrl.simulation.crowd import Crowd
from mmrl.simulation.simulator import Outcome, Simulator, walker_type_of
from mmrl.simulation.slot.records import WALKER

AT_ONCE = 40  # streets that new walks are drawn from
_MOST_OPEN = 64  # and so those in memory, however many the suite has
_WITHOUT_PHONE: Any = list(WALKER.names or ())


def simulator_class(settings: Settings) -> type[Simulator]:
    return Crowd if settings.is_crowd else Simulator


def load_split(settings: Settings, dataset: Dataset, split: str) -> Simulator:
    if not (count := getattr(settings.realisations, split)):
        raise UserError(
            "This run only tuned a rule, and has no test set. Take one of the run_ids in its "
            "study's result."
        )
    channels = dataset.split(split, count)
    return simulator_class(settings)(settings, dataset.trace(), channels, split, dataset)


open_split = lru_cache(maxsize=3)(load_split)
_open_street = lru_cache(maxsize=_MOST_OPEN)(load_split)


def open_set(settings: Settings, dataset: Dataset, split: str) -> Simulator:
    """One set of an environment or of a suite."""
    return (Streets if settings.is_suite else open_split)(settings, dataset, split)


class Streets(Simulator):
    """Realisations count on from one street to the next. What is alike on all streets in the local
    view, such as the state's size and the prices, it takes from the first."""

    def __init__(self, settings: Settings, dataset: Dataset, split: str) -> None:
        self._streets = streets_of(settings, dataset, split)
        vars(self).update(vars(_open_street(*self._streets[0], split)))
        each = [one for one, _ in self._streets]
        with_most_beams = max(each, key=lambda street: street.ue.all_beams)
        self.walker_type = walker_type_of(with_most_beams, max(one.sites.cells for one in each))
        self.settings, self.dataset, self._each = settings, dataset, self.realisations
        self._rows = self._each * self.users  # of each street
        self.realisations = self._each * len(self._streets)
        self._changes: dict[str, Any] = {"shows_speed": settings.shows_speed}
        self.world = self.world._replace(
            **self._changes, averages=settings.observation.averages or settings.has_phone
        )
        self.layout = self._layout()
        self._opened: OrderedDict[int, Simulator] = OrderedDict()
        self._turned, self._most_drawn = 0.0, 0

    def copy_with(self, **changes: Any) -> "Streets":
        other = cast("Streets", super().copy_with(**changes))
        other._changes = self._changes | changes
        other._opened, other._turned, other._most_drawn = OrderedDict(), 0.0, 0
        return other

    def _own_working_space(self) -> None:
        """Each street has its own."""

    def _complete_reports(self) -> None:
        """Each street does so when it is opened."""

    def _street(self, number: int) -> Simulator:
        if (street := self._opened.pop(number, None)) is None:
            street = _open_street(*self._streets[number], self.split).copy_with(**self._changes)
            street.reward, street.street_number = self.reward, number
            street._complete_reports()
            if street.world.phone:
                street.walker_type = self.walker_type
        self._opened[number] = street
        if len(self._opened) > _MOST_OPEN:
            self._opened.popitem(last=False)
        return street

    def streets(self) -> Iterator[Simulator]:
        return map(self._street, range(len(self._streets)))

    def parts(self, walkers: np.ndarray) -> Iterator[tuple[Simulator, Any, np.ndarray]]:
        numbers = walkers["row"] // self._rows
        for number in np.unique(numbers).tolist():
            street, some = self._street(number), walkers[which := numbers == number]
            if some.dtype != street.walker_type:  # only other networks have a phone
                some = some[_WITHOUT_PHONE].astype(WALKER)
            some["row"] %= self._rows
            yield street, which, some

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Of many streets, it draws from a window that goes slowly round them: by a few streets in
        the time that all the walks under way take."""
        if len(self._streets) <= _MOST_OPEN:
            return super().draw(rng, count)
        if not self._most_drawn:
            self._order = rng.permutation(len(self._streets))
        self._most_drawn = max(self._most_drawn, count, 8)
        turns = int(self._turned) + rng.integers(AT_ONCE, size=count)
        self._turned += 4 * count / self._most_drawn
        numbers = self._order[turns % len(self._order)]
        return numbers * self._each + rng.integers(self._each, size=count)

    def drawn(self) -> Any:
        return self._turned, self._most_drawn, self._order if self._most_drawn else None

    def draw_on_from(self, drawn: Any) -> None:
        self._turned, self._most_drawn, self._order = drawn

    def start(self, realisations: np.ndarray, to_decision: bool, shares: Any = 0.0) -> Outcome:
        self.check_realisations(realisations)
        rows = self.rows_of(realisations)
        outcome, shares = self._empty(rows.shape), np.broadcast_to(shares, len(rows))
        outcome.walkers["row"] = rows
        for street, which, some in self.parts(outcome.walkers):
            own = some["row"][:: self.users] // self.users
            _fill(outcome, which, street.start(own, to_decision, shares[which]))
        outcome.walkers["row"] = rows
        return outcome

    def try_actions(self, walkers: np.ndarray, actions: np.ndarray, to_decision: bool) -> Outcome:
        outcome = self._empty(actions.shape)
        for street, which, some in self.parts(walkers):
            _fill(outcome, which, street.try_actions(some, actions[which], to_decision))
        outcome.walkers["row"] = walkers["row"][:, None]
        return outcome

    def observe(self, walkers: np.ndarray) -> np.ndarray:
        states = np.empty((*walkers.shape, self.layout.size), np.float32)
        for street, which, some in self.parts(walkers):
            states[which] = street.observe(some)[..., : self.layout.size]
        return states

    def finished(self, walkers: np.ndarray) -> np.ndarray:
        numbers, which = np.unique(walkers["row"] // self._rows, return_inverse=True)
        ends = np.array([self._street(number).slots for number in numbers.tolist()], int)
        return walkers["position"] == ends[which].reshape(walkers.shape)

    def _empty(self, shape: tuple[int, ...]) -> Outcome:
        return Outcome(np.zeros(shape, self.walker_type), np.zeros(shape), np.zeros(shape, int))


def _fill(outcome: Outcome, which: np.ndarray, part: Outcome) -> None:
    walkers: Any = outcome.walkers
    if part.walkers.dtype != walkers.dtype:
        walkers = walkers[_WITHOUT_PHONE]
    for whole, some in zip((walkers, *outcome[1:]), part, strict=True):
        whole[which] = some
