"""What the points of a sweep say about its settings: which mattered, and which need more values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mmrl.runtime.errors import UserError
from mmrl.settings.load import changed, show
from mmrl.settings.schema import Settings
from mmrl.studies.engine.conditions import grouped
from mmrl.studies.engine.space import Range, Space, are_numbers
from mmrl.studies.sweep.result import Point

_NEAR_END = 0.05  # of a range
_LEAST_ROWS, _MOST_ROWS, _TREES = 100, 500, 16


def axes_of(points: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """The values of each setting that varies: numbers ascending, others as they were given."""
    axes = {}
    for key in points[0]:
        values = list({show(point[key]): point[key] for point in points}.values())
        axes[key] = sorted(values) if are_numbers(values) else values
    return {key: values for key, values in axes.items() if len(values) > 1}


def importance(points: Sequence[Point], measure: str) -> dict[str, float]:
    """Each setting's share of the measure's variance on the validation set, by Optuna's fANOVA.
    The shares are of what the settings do alone, and add up to 1 unless nothing varies."""
    shares = dict.fromkeys(points[0]["params"], 0.0)
    axes, values = (
        axes_of([p["params"] for p in points]),
        [p["validation"][measure] for p in points],
    )
    if len(axes) < 2 or not np.ptp(values):
        return shares | dict.fromkeys(axes, float(np.ptp(values) > 0))
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    spans: dict[str, Any] = {
        key: FloatDistribution(-0.5, len(values) - 0.5)
        if are_numbers(values)
        else CategoricalDistribution(range(len(values)))
        for key, values in axes.items()
    }
    # Its forest draws rows at random. With copies, each tree sees every point of a small grid.
    rows = np.resize(np.arange(len(points)), len(points) * -(-_LEAST_ROWS // len(points)))
    study = optuna.create_study()
    for row in np.random.default_rng(0).permutation(rows)[:_MOST_ROWS]:
        params = {key: values.index(points[row]["params"][key]) for key, values in axes.items()}
        study.add_trial(optuna.create_trial(params=params, distributions=spans, value=values[row]))
    evaluator = optuna.importance.FanovaImportanceEvaluator(n_trees=_TREES, seed=0)
    found = optuna.importance.get_param_importances(study, evaluator=evaluator)
    return shares | {key: round(float(share), 6) for key, share in found.items()}


def idle_settings(points: Sequence[Point]) -> list[str]:
    """Return the settings whose values gave the very same measures, with all else equal."""

    def is_idle(key: str) -> bool:
        others = [name for name in params[0] if name != key]
        groups = [rows for _, rows in grouped(params, others) if len(rows) > 1]
        same = (points[i]["seeds"] == points[rows[0]]["seeds"] for rows in groups for i in rows)
        return bool(groups) and all(same)

    params = [point["params"] for point in points]
    return list(filter(is_idle, axes_of(params)))


def edges(winner: Mapping[str, Any], space: Space, settings: Settings) -> list[str]:
    """A warning for each number of the winner that is at an end of what could be tried, unless the
    setting itself ends there."""
    found = []
    for key, tried in space.items():
        ends = tried.extremes() if isinstance(tried, Range) else tried
        value: Any = winner.get(key)
        if len(ends) < 2 or not are_numbers([value, *ends]):
            continue
        scale = np.log if isinstance(tried, Range) and "log" in tried.kind and value > 0 else float
        share = (scale(value) - scale(min(ends))) / (scale(max(ends)) - scale(min(ends)) or 1)
        near = _NEAR_END * (isinstance(tried, Range) and tried.kind != "choice")
        side = 1 if share >= 1 - near else -1 if share <= near else 0
        if side and _goes_on(settings, key, value, side):
            found.append(
                f"The best {key}, {show(value)}, is at the {'upper' if side > 0 else 'lower'} edge "
                f"of its range. A {'higher' if side > 0 else 'lower'} value may be better still."
            )
    return found


def _goes_on(settings: Settings, key: str, value: float, side: int) -> bool:
    if value == 0 and side < 0 and key.startswith("training.params."):
        return False  # a user's parameter has no limits that we know, and most stop at 0
    for step in (1e-6, 1):  # some settings are whole numbers
        with suppress(UserError):
            changed(settings, {key: value + side * step})
            return True
    return False
