"""What makes one policy better than another: a measure, and limits on the others."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmrl.runtime.errors import UserError, suggest
from mmrl.training.evaluation.measures import MEASURES

_OUTSIDE = -1e12  # the merit of breaking a limit, below that of any measure


class Limit(NamedTuple):
    measure: str
    sign: str  # <= or >=
    bound: float

    def __str__(self) -> str:
        return f"{self.measure}{self.sign}{self.bound:.12g}"

    def excess(self, value: float) -> float:
        over = value - self.bound if self.sign == "<=" else self.bound - value
        return max(over - 1e-9, 0) / max(abs(self.bound), 1)  # a mean may be off in its last digit


class Ranking(NamedTuple):
    by: str = "score"
    limits: tuple[Limit, ...] = ()
    second: str | None = None  # another objective. The winner is still the best in the first.

    def __str__(self) -> str:
        aim = " and ".join(
            f"{'highest' if MEASURES[name].more_is_better else 'lowest'} {name}"
            for name in self.objectives
        )
        return f"{aim} with {', '.join(map(str, self.limits))}" if self.limits else aim

    @property
    def objectives(self) -> list[str]:
        return [self.by, self.second] if self.second else [self.by]

    def as_json(self) -> dict[str, Any]:
        return {"rank_by": ",".join(self.objectives), "limits": list(map(str, self.limits))}

    def allows(self, measures: Mapping[str, float]) -> bool:
        return not self._excess(measures)

    def merits(self, measures: Mapping[str, float]) -> list[float]:
        """One for each objective. Higher is better, and outside the limits the nearer to them."""
        if excess := self._excess(measures):
            return [_OUTSIDE * (1 + excess) for _ in self.objectives]
        signs = {name: 1 if MEASURES[name].more_is_better else -1 for name in self.objectives}
        return [sign * _value(measures, name) for name, sign in signs.items()]

    def merit(self, measures: Mapping[str, float]) -> float:
        return self.merits(measures)[0]

    def front(self, points: Sequence[Mapping[str, float]]) -> list[int]:
        """The indices of the points that no other beats in both objectives, from the best in the
        second to the best in the first."""
        first, second = np.array(list(map(self.merits, points))).T
        return front_of(-second, first)

    def _excess(self, measures: Mapping[str, float]) -> float:
        return sum(limit.excess(_value(measures, limit.measure)) for limit in self.limits)


BY_SCORE = Ranking()


def front_of(costs: np.ndarray, gains: np.ndarray) -> list[int]:
    """The indices of the points that no other beats on both, by rising cost."""
    front: list[int] = []
    for index in np.lexsort((-gains, costs)):
        if not front or gains[index] > gains[front[-1]]:
            front.append(int(index))
    return front


def _value(measures: Mapping[str, float], name: str) -> float:
    if name not in measures:
        raise UserError(
            f"This sweep's trials were made before mmrl measured {name}. Rank by another measure, "
            "or run the sweep under a new name."
        )
    return measures[name]


def parse_ranking(rank_by: str | Sequence[str] = "score", limits: Sequence[str] = ()) -> Ranking:
    texts = [limits] if isinstance(limits, str) else limits
    given = rank_by.split(",") if isinstance(rank_by, str) else rank_by
    names = [_known(str(name).strip()) for name in given]
    if len(names) not in (1, 2) or len(set(names)) < len(names):
        raise UserError(f"Rank by one measure, or by two different ones, and not by {rank_by}.")
    return Ranking(names[0], tuple(map(_limit, texts)), *names[1:])


def _limit(text: str) -> Limit:
    parts = re.split("(<=|>=)", str(text).replace("≤", "<=").replace("≥", ">="))
    try:
        measure, sign, number = parts
        bound = float(number)
    except ValueError:
        bound = math.nan
    if not math.isfinite(bound):
        raise UserError(
            f"The limit {text} should be a measure, <= or >=, and a number, in quotes for the "
            "shell: 'handovers<=5'."
        )
    return Limit(_known(measure.strip()), sign, bound)


def _known(measure: str) -> str:
    if measure not in MEASURES:
        raise UserError(f"There is no measure {measure}. {suggest(measure, MEASURES)}")
    return measure
