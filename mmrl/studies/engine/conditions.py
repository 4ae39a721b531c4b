"""Conditions: settings that change the problem, so that their values do not compete."""

from collections.abc import Mapping, Sequence
from typing import Any

from mmrl.methods.declaration import REWARD
from mmrl.methods.registry import own_sections
from mmrl.settings.load import STORED_FILES, changed, show, values_of
from mmrl.settings.schema import Settings

Condition = dict[str, Any]
# What a designer may choose, besides the methods' own settings. All else is the problem.
_CHOICES = (
    *("training.", "observation.", *REWARD, "realisations.train"),
    *("tracking.neighbourhood_deg", "tracking.best_beam", "handover.fallback"),
    *("link.threshold_db", "link.decide_every_slot"),
    *("reports.sites", "reports.period_ms", "reports.filter_"),
    *("prediction.walks", "prediction.history", "prediction.top_beams"),
)


def changes_problem(key: str) -> bool:
    return not (key.startswith(_CHOICES) or key.partition(".")[0] in own_sections())


def grouped(
    points: Sequence[Mapping[str, Any]], across: Sequence[str]
) -> list[tuple[Condition, list[int]]]:
    """Each condition, with the indices of its points. Without any, there is one that is empty."""
    groups: dict[str, tuple[Condition, list[int]]] = {}
    for index, point in enumerate(points):
        condition = {key: point[key] for key in across}
        groups.setdefault(label_of(condition), (condition, []))[1].append(index)
    return list(groups.values())


def label_of(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {show(value)}" for key, value in values.items())


def file_names(base: Settings, space: Mapping[str, Any]) -> dict[str, str]:
    """Settings hold a user's file as its hash. Return the name that each was given by."""
    return {
        values_of(changed(base, {key: file}), [key])[key]: str(file)
        for key in STORED_FILES.keys() & space
        for file in (space[key] if isinstance(space[key], list) else ())
        if file
    }


def with_names(values: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {key: names.get(str(value), value) for key, value in values.items()}
