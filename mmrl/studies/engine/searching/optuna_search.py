"""An Optuna study, with the methods of a Tune searcher that `Proposals` uses."""

from collections.abc import Mapping
from typing import Any

import optuna
from optuna import distributions as d

from mmrl.studies.engine.searching.own_search import MERITS
from mmrl.studies.engine.space import Range, Space, are_numbers


def distribution_of(one: Range | list[Any]) -> d.BaseDistribution:
    """For a list it is of an index, so that numbers next to each other inform the sampler."""
    if not isinstance(one, Range):
        if are_numbers(one):
            return d.IntDistribution(0, len(one) - 1)
        return d.CategoricalDistribution(range(len(one)))
    (low, high), log = one.extremes(), "log" in one.kind
    step = None if log else next(iter(one.arguments[2:]), None)  # Optuna takes only one of the two
    if "int" in one.kind:
        return d.IntDistribution(low, high, log, step or 1)
    return d.FloatDistribution(low, high, log, step)


class OptunaStudy:
    FINISHED = "FINISHED"

    def __init__(self, space: Space, objectives: int, sampler: Any) -> None:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._space = {key: _unwrapped(one) for key, one in space.items()}
        self._distributions = {key: distribution_of(one) for key, one in self._space.items()}
        self._study = optuna.create_study(sampler=sampler, directions=["maximize"] * objectives)
        self._merits, self._asked = MERITS[:objectives], dict[str, Any]()

    def suggest(self, name: str) -> dict[str, Any]:
        self._asked[name] = trial = self._study.ask(self._distributions)
        return {
            key: one.rounded(trial.params[key])
            if isinstance(one, Range)
            else one[trial.params[key]]
            for key, one in self._space.items()
        }

    def on_trial_complete(self, name: str, result: Any, error: bool = False) -> None:
        if result is None:
            self._study.tell(self._asked.pop(name), state=optuna.trial.TrialState.FAIL)
        else:
            self._study.tell(self._asked.pop(name), [result[key] for key in self._merits])

    def add_result(self, values: Mapping[str, Any], result: Mapping[str, float]) -> None:
        """Of a point that it did not ask for. A value outside the space counts as the nearest."""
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


def _unwrapped(one: Range | list[Any]) -> Range | list[Any]:
    return one.arguments if isinstance(one, Range) and one.kind == "choice" else one


def tpe(seed: int, at_random: int) -> Any:
    return optuna.samplers.TPESampler(seed=seed, n_startup_trials=at_random)
