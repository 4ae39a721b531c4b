"""An Optuna study, with the methods of a Tune searcher that `Proposals` uses."""

from collections.abc import Mapping
from typing import Any

import optuna
from optuna import distributions as d

from mmrl.studies.engine.searching.own_search import MERITS
from mmrl.studies.engine.space import Range, Space, are_numbers


def distribution_of(values: Range | list[Any]) -> d.BaseDistribution:
    """For a list it is of an index, so that numbers next to each other inform the sampler."""
    if not isinstance(values, Range):
        if are_numbers(values):
            return d.IntDistribution(0, len(values) - 1)
        return d.CategoricalDistribution(range(len(values)))
    (low, high), log = values.extremes(), "log" in values.kind
    step = (
        None if log else next(iter(values.arguments[2:]), None)
    )  # Optuna takes only one of the two
    if "int" in values.kind:
        return d.IntDistribution(low, high, log, step or 1)
    return d.FloatDistribution(low, high, log, step)


class OptunaStudy:
    FINISHED = "FINISHED"

    def __init__(self, space: Space, objectives: int, sampler: Any) -> None:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._space = {key: _unwrapped(values) for key, values in space.items()}
        self._distributions = {key: distribution_of(axis) for key, axis in self._space.items()}
        self._study = optuna.create_study(sampler=sampler, directions=["maximize"] * objectives)
        self._merits, self._asked = MERITS[:objectives], dict[str, Any]()

    def suggest(self, name: str) -> dict[str, Any]:
        self._asked[name] = trial = self._study.ask(self._distributions)
        return {
            key: axis.rounded(trial.params[key])
            if isinstance(axis, Range)
            else axis[trial.params[key]]
            for key, axis in self._space.items()
        }

    def on_trial_complete(self, name: str, result: Any, error: bool = False) -> None:
        if result is None:
            self._study.tell(self._asked.pop(name), state=optuna.trial.TrialState.FAIL)
        else:
            self._study.tell(self._asked.pop(name), [result[key] for key in self._merits])

    def add_result(self, values: Mapping[str, Any], result: Mapping[str, float]) -> None:
        """Add a point that was not asked for. A value outside the space counts as the nearest."""
        params = {key: self._nearest(key, values.get(key)) for key in self._space}
        params = {key: value for key, value in params.items() if value is not None}
        spans = {key: self._distributions[key] for key in params}
        merits = [result[key] for key in self._merits]
        self._study.add_trial(
            optuna.create_trial(params=params, distributions=spans, values=merits)
        )

    def _nearest(self, key: str, value: Any) -> Any:
        one = self._space[key]
        if not isinstance(one, Range) and value in one:
            return one.index(value)
        if not are_numbers([value]) or not (isinstance(one, Range) or are_numbers(one)):
            return None
        if not isinstance(one, Range):
            return min(range(len(one)), key=lambda index: abs(one[index] - value))
        span: Any = self._distributions[key]
        value = min(max(value, span.low), span.high)
        return span.low + round((value - span.low) / span.step) * span.step if span.step else value


def _unwrapped(values: Range | list[Any]) -> Range | list[Any]:
    return values.arguments if isinstance(values, Range) and values.kind == "choice" else values


def tpe(seed: int, at_random: int) -> Any:
    return optuna.samplers.TPESampler(seed=seed, n_startup_trials=at_random)
