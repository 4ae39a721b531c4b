"""Population-based training (Jaderberg et al., 2017), in generations that wait for each other.

A member that takes over from a better one is a new point, whose `training.schedule` holds the
values of its ancestors. So it is an ordinary trial, which any seed can train from the start, and
its parent's checkpoint only saves time. Tune's own scheduler changes a trial in place, by unseeded
draws, and can neither be resumed from our files nor be used with our queue.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import atomic_write, read_record, write_record
from mmrl.settings.load import show
from mmrl.settings.schedule import SCHEDULE
from mmrl.studies.engine.plan import FORMAT, Plan, Trial, first_points
from mmrl.studies.engine.searching.batches import Batch, Standing, is_over, record_stop
from mmrl.studies.engine.space import Range, are_numbers, ranges_of

POPULATION_FILE = "population.json"
GENERATIONS = 5
# These three are Tune's defaults.
_REPLACED, _REDRAWN, _FACTORS = 0.25, 0.25, (0.8, 1.2)
_TRIES = 100  # to find values that are new, and allowed together


class Population:
    def __init__(
        self,
        plan: Plan,
        point_at: Callable[[dict[str, Any]], int],
        stopped: Callable[[Trial], None],
    ) -> None:
        """`point_at` adds a point to the plan. `stopped` hears of each replaced member."""
        self._plan, self._point_at, self._stopped = plan, point_at, stopped
        self._file, first = plan.folder / POPULATION_FILE, first_points(plan.points, plan.search)
        self._space: dict[str, Any] = {
            key: plan.space.get(key) or list({show(p[key]): p[key] for p in first}.values())
            for key in plan.keys
        }
        self._space |= {
            k: span.arguments for k, span in ranges_of(plan.space).items() if span.kind == "choice"
        }
        self._rounds = plan.variants[0].training.rounds
        record: dict[str, Any] = {"round": 0, "members": range(len(first))}
        if self._file.exists():
            record = read_record(self._file, FORMAT)
        self._members = [Trial(point, 0) for point in record["members"]]
        self.until = self._end_after(record["round"])
        self._running: set[Trial] = set()
        self._standings: dict[Trial, Standing] = {}
        self._over = {member for member in self._members if is_over(plan, member)}  # or failed

    def _end_after(self, number: int) -> int:
        ends = (
            -(-self._rounds * generation // GENERATIONS) for generation in range(1, GENERATIONS + 1)
        )
        return next(end for end in ends if end > number)

    def batch(self) -> Batch:
        size = len(self._members) - len(self._over)
        return Batch(self._trials(), size, self._ended, pauses=self)

    def seat_of(self, trial: Trial) -> int:
        return self._members.index(trial)

    def paused(self, trial: Trial, standing: Standing) -> None:
        self._running.remove(trial)
        self._standings[trial] = standing

    def _ended(self, trial: Trial) -> None:
        self._running.discard(trial)
        self._over.add(trial)

    def _trials(self) -> Iterator[Trial | None]:
        while True:
            for member in [member for member in self._members if member not in self._over]:
                self._running.add(member)
                yield member
            while self._running and self.until < self._rounds:
                yield None
            if not self._standings:
                return
            self._breed()

    def _breed(self) -> None:
        """Replace the worst members. The same standings give the same draws, so this can resume."""
        plan, standings = self._plan, self._standings
        rng = np.random.default_rng(self.until)
        ranked = sorted(standings, key=lambda t: (-plan.ranking.merit(standings[t].latest), t))
        count = min(math.ceil(_REPLACED * len(ranked)), len(ranked) // 2)
        replaced = []
        for loser in ranked[len(ranked) - count :]:
            parent = ranked[rng.integers(count)]
            if child := self._child_of(parent, rng):
                with atomic_write(plan.checkpoint(child)) as scratch:
                    scratch.write_bytes(plan.checkpoint(parent).read_bytes())
                self._members[self.seat_of(loser)] = child
                replaced.append(loser)
        members = [member.point for member in self._members]
        write_record(self._file, FORMAT, {"round": self.until, "members": members})
        for loser in replaced:
            record_stop(plan, loser, standings[loser])
            self._stopped(loser)
        self.until, self._standings = self._end_after(self.until), {}

    def _child_of(self, parent: Trial, rng: np.random.Generator) -> Trial | None:
        plan = self._plan
        before = plan.values_at(parent.point)
        varied = {k: axis for k, axis in self._space.items() if len(_choices(axis)) > 1}
        schedule = plan.variants[parent.point].training.schedule
        schedule = {**schedule, str(self.until): {key: before[key] for key in varied}}
        for _ in range(_TRIES):
            values = before | {k: _mutated(before[k], axis, rng) for k, axis in varied.items()}
            with suppress(UserError):  # each value is allowed, but not with the others
                if values != before:
                    child = Trial(self._point_at(values | {SCHEDULE: schedule}), 0)
                    if child not in self._members:
                        return child
        return None


def _choices(tried: Range | list[Any]) -> list[Any]:
    return tried.extremes() if isinstance(tried, Range) else tried


def _mutated(value: Any, tried: Range | list[Any], rng: np.random.Generator) -> Any:
    """A value near this one, or now and then any."""
    is_redrawn = rng.random() < _REDRAWN
    if isinstance(tried, Range):
        if is_redrawn:
            return tried.rounded(tried.domain().sample(random_state=rng))
        low, high = tried.extremes()
        factor = _FACTORS[rng.integers(2)]
        # A fifth of a discount would be far more than its whole range.
        step = value * (factor - 1) if "log" in tried.kind else (high - low) * (factor - 1)
        return tried.rounded(min(max(value + step, low), high))
    if is_redrawn or not are_numbers(tried):
        return tried[rng.integers(len(tried))]
    place = (ordered := sorted(tried)).index(value) + int(rng.choice([-1, 1]))
    return ordered[min(max(place, 0), len(ordered) - 1)]
