"""The settings that hold in each round of a training, which `training.schedule` may vary."""

from typing import Any, NamedTuple

from mmrl.settings.load import changed
from mmrl.settings.schedule import SCHEDULE
from mmrl.settings.schema import Settings


class Stage(NamedTuple):
    first: int  # round, from 1
    last: int
    settings: Settings  # without a schedule


def stages_of(settings: Settings) -> list[Stage]:
    if not (schedule := settings.training.schedule):
        return [Stage(1, settings.training.rounds, settings)]
    lasts = [*map(int, schedule), settings.training.rounds]
    each: list[dict[str, Any]] = [*schedule.values(), {}]
    return [
        Stage(before + 1, last, changed(settings, {**values, SCHEDULE: {}}))
        for before, last, values in zip([0, *lasts], lasts, each, strict=False)
    ]
