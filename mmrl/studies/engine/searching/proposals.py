"""Asking a Tune searcher what to try next. It learns from the results on disk, so it resumes."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.user_code import their_errors
from mmrl.settings.load import show
from mmrl.studies.engine.plan import Plan, Trial
from mmrl.studies.engine.record import record_points
from mmrl.studies.engine.searching.own_search import aimed_searcher, is_sampler
from mmrl.studies.engine.space import ranges_of

_REPEATS = 100  # known points in a row, beyond one for each, before a searcher has no new one
Result = dict[str, float] | None


class Proposals:
    def __init__(
        self, plan: Plan, untried: set[int], samples: int, result_of: Callable[[Trial], Result]
    ) -> None:
        """`untried` are the plan's points whose first trial is not over."""
        self._plan, self._untried, self._result_of = plan, untried, result_of
        self._samples, self._ranges = samples, ranges_of(plan.space)
        self._lists: dict[str, list[Any]] = {
            key: list(plan.space.get(key) or {show(p[key]): p[key] for p in plan.points}.values())
            for key in plan.keys
            if key not in self._ranges
        }
        self._asked: dict[int, str] = {}  # the searcher's name for each point that is running
        self._searcher: Any = None
        self._is_optuna = plan.searcher is None or is_sampler(plan.searcher)

    def trials(self, count: int) -> Iterator[Trial | None]:
        plan = self._plan
        with their_errors(f"The search {plan.search}"):
            self._searcher = self._new_searcher()
            for point in sorted(set(range(len(plan.points))) - self._untried):
                self._tell_unasked(point)
        for point in sorted(self._untried) if plan.is_open else ():  # those that were cut off
            count -= 1
            yield Trial(point, 0)
        repeats = 0
        while count > 0:
            with their_errors(f"The search {plan.search}"):
                asked = self._searcher.suggest(name := uuid.uuid4().hex[:8])
            if asked == self._searcher.FINISHED or repeats > _REPEATS + len(plan.points):
                return say(f"Note: the search {plan.search} has no new point to try.")
            if asked is None:
                yield None
            elif (taken := self._take(self._values(asked), name)) is None:
                repeats += 1
            else:
                count, repeats = count - 1, 0
                yield Trial(taken, 0)

    def ended(self, trial: Trial) -> None:
        with their_errors(f"The search {self._plan.search}"):
            if trial.point in self._asked:
                self._tell(self._asked.pop(trial.point), self._result_of(trial))
            else:
                self._tell_unasked(trial.point)

    def _new_searcher(self) -> Any:
        plan = self._plan
        if self._is_optuna:
            from mmrl.studies.engine.searching.optuna_search import OptunaStudy, tpe

            ours = tpe(len(plan.points) - len(self._untried), max(2, self._samples // 3))
            sampler = plan.searcher or ours
            return OptunaStudy(self._ranges | self._lists, len(plan.ranking.objectives), sampler)
        from ray import tune

        domains = {key: span.domain() for key, span in self._ranges.items()}
        choices = {key: tune.choice(values) for key, values in self._lists.items()}
        return aimed_searcher(plan.searcher, domains | choices, plan.ranking)

    def _values(self, asked: dict[str, Any]) -> dict[str, Any]:
        values = {key: asked[key] for key in self._plan.keys}
        return values | {key: span.rounded(asked[key]) for key, span in self._ranges.items()}

    def _places(self, values: dict[str, Any]) -> dict[str, int]:
        return {key: options.index(values[key]) for key, options in self._lists.items()}

    def _take(self, values: dict[str, Any], name: str) -> int | None:
        """The point to try for what the searcher asked, if there is one."""
        plan = self._plan
        if not plan.is_open:
            return self._nearest_untried(values, name)
        try:
            values, _ = plan.variant_at(values)
        except UserError:  # each value is allowed, but not with the others
            self._tell(name, None)
            return None
        if values in plan.points:
            self._tell(name, self._result_of(Trial(plan.points.index(values), 0)))
            return None
        self._asked[point := plan.add_point(values)] = name
        record_points(plan)
        return point

    def _nearest_untried(self, values: dict[str, Any], name: str) -> int:
        wanted = self._places(values)

        def distance(point: int) -> int:
            places = self._places(self._plan.points[point])
            return sum(abs(places[key] - wanted[key]) for key in wanted)

        self._untried.remove(point := min(sorted(self._untried), key=distance))
        if distance(point):
            self._tell(name, None)
        else:
            self._asked[point] = name
        return point

    def _tell(self, name: str, result: Result) -> None:
        self._searcher.on_trial_complete(name, result, error=result is None)

    def _tell_unasked(self, point: int) -> None:
        """A searcher that cannot be told learns of a known point when it asks for it again."""
        if result := self._result_of(Trial(point, 0)):
            values = self._plan.points[point]
            if self._is_optuna:
                self._searcher.add_result(values, result)
            elif isinstance(metric := self._searcher.metric, str):
                with suppress(NotImplementedError):
                    self._searcher.add_evaluated_point(values, result[metric])
