"""The section that lists a suite's streets, or its whole networks."""

from itertools import combinations
from typing import Self

from pydantic import Field, model_validator

from mmrl.settings.sections.base import Section
from mmrl.settings.sections.phone import Phone
from mmrl.settings.sections.place import MAX_STREETS, Obstacles, Route, Scene, Sites, Tracing
from mmrl.settings.sections.radio import (
    Array,
    Codebook,
    Handover,
    Link,
    Monitoring,
    Reports,
    Tracking,
    Users,
)


class Equipment(Section):
    """What a whole network keeps of its own, and a street takes from its suite."""

    tracing: Tracing
    obstacles: Obstacles
    link: Link
    array: Array
    codebook: Codebook
    tracking: Tracking
    handover: Handover
    monitoring: Monitoring
    reports: Reports
    users: Users
    ue: Phone


class Place(Section):
    name: str = Field(min_length=1, max_length=100)
    scene: Scene
    route: Route
    sites: Sites = Sites()
    equipment: Equipment | None = None


class Suite(Section):
    train: tuple[Place, ...] = Field((), max_length=MAX_STREETS)
    """The environments to train on, which makes this file [a suite](streets.md#suites). Each is a
    built-in name, or a path relative to this file, or
    [a whole network](streets.md#suites-of-networks)."""
    validation: tuple[Place, ...] = Field((), max_length=MAX_STREETS)
    """Those that choose checkpoints and rank sweeps."""
    test: tuple[Place, ...] = Field((), max_length=MAX_STREETS)
    """Those for the reported result."""

    @property
    def places(self) -> tuple[Place, ...]:
        return (*self.train, *self.validation, *self.test)

    @model_validator(mode="after")
    def _sets_apart(self) -> Self:
        if self.places and not (self.train and self.validation and self.test):
            raise ValueError("train, validation and test each need at least one environment")
        for first, second in combinations(self.places, 2):
            if first.name == second.name:
                raise ValueError(f"two streets are called {first.name}. List each once")
        if len({place.equipment is None for place in self.places}) > 1:
            raise ValueError("list either streets or whole networks, and not both")
        for place in (place for place in self.places if place.equipment):
            _check_alike(self.places[0], place)
        return self


def _check_alike(first: Place, other: Place) -> None:
    """One policy plays them all, so their states and actions must mean the same."""
    assert first.equipment is not None
    assert other.equipment is not None
    pair = (first, first.equipment), (other, other.equipment)
    shared: dict[str, list] = {
        "route.interval_s": [place.route.interval_s for place, _ in pair],
        "handover.procedure": [own.handover.procedure for _, own in pair],
        "scene.levels": [place.scene.levels for place, _ in pair],
        "users.count": [own.users.count for _, own in pair],
    }
    for key in (key for key, (ours, theirs) in shared.items() if ours != theirs):
        raise ValueError(f"{first.name} and {other.name} differ in {key}. Give them the same")
    if first.equipment.ue.all_beams not in (0, other.equipment.ue.all_beams):
        raise ValueError(
            f"{first.name} has a phone, and {other.name} has none or another. Put a network "
            "without a phone first"
        )
