"""What our own methods are told besides. It reaches no realisation outside the training set."""

import json
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from mmrl.channels.dataset.drops import Drops
from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.recordings import Recordings
from mmrl.channels.dataset.suite import joined_dataset, street_settings, streets_of
from mmrl.problem.logs import Logged
from mmrl.problem.observation import Observer
from mmrl.problem.own_reward import Prices, on_our_scale, with_own_reward
from mmrl.problem.problem import Problem
from mmrl.runtime.errors import UserError
from mmrl.runtime.sources import Source
from mmrl.runtime.storage.cache import cached
from mmrl.runtime.storage.files import Location, digest, locate
from mmrl.runtime.storage.home import home
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import settings_from
from mmrl.settings.migrations import TRAINING_SET
from mmrl.settings.schema import Settings
from mmrl.simulation.radio_map import (
    expected_ahead,
    mean_capacities,
    mean_rates,
    radio_map,
    summed_ahead,
)
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array
from mmrl.simulation.suite import open_set
from mmrl.simulation.tracks import tracks_of


class BuiltInProblem(Problem):
    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def nearest_sites(self) -> np.ndarray:
        """From 0, and the nearest first, [positions, sites]."""
        return self._simulator.nearest_sites

    def fields(self, states: Array) -> Any:
        """Our methods allow for a field that reads as 0 on their node."""
        return super().fields(states) if self._is_xapp else self._simulator.layout(states)

    def mean_rates(self) -> np.ndarray:
        """Our rules see the sites' own numbers in any view."""
        return mean_rates(self._settings, self._dataset)

    def observer(self) -> Observer:
        """A user's observation is told only what a user's method is."""
        plain = Problem(self._simulator, self._dataset, self.seed, self._code)
        plain.step_by, plain.observation = self.step_by, self.observation
        plain._control = self._control
        return plain.observer()

    def training_set(self) -> Simulator:
        return self._set("train")

    def logs(self) -> list[Logged]:
        return self._logs

    def radio_map(self) -> np.ndarray:
        """Mean throughput and share of outages, [2, positions, sites]."""
        return radio_map(self._settings, self._dataset)

    def mean_capacities(self) -> np.ndarray:
        """The mean of log₂(1 + SINR) on each site's best beam, [positions, sites]."""
        return mean_capacities(self._settings, self._dataset)

    def summed_ahead(self, values: np.ndarray, discount: float) -> np.ndarray:
        """Return the discounted sum of `values` [positions, sites] over the slots ahead of each
        location. On an area, users go on as they do in the training set."""
        if self._settings.route.is_area:
            count, points = self._settings.realisations.train, self._simulator.route
            tracks = tracks_of(self._settings, points, "train", count, self._dataset)
            return expected_ahead(values, discount, tracks.moves())
        return summed_ahead(values, discount)

    def table(self, name: str, inputs: Any, make: Callable[[], np.ndarray]) -> np.ndarray:
        """An array that is made once for this dataset and these inputs, and kept on disk."""
        file = self._dataset.cache / f"{name}-{digest(inputs)}.npy"
        return np.load(cached(file, lambda out: np.save(out, make())))

    def as_config(self, settings: Settings, **options: Any) -> dict[str, Any]:
        """Plain values, which a checkpoint can keep, and from which `training_set` works."""
        _training_set.cache_clear()  # a user's reward may since have read other data
        config: dict[str, Any] = {"settings": settings.dump(), "options": options}
        config["format"] = TRAINING_SET.latest
        config["dataset"] = _where(self._dataset)
        config["streets"] = [_where(one) for _, one in streets_of(self._settings, self._dataset)]
        if code := self._code.only(references(settings)):
            config["code"] = {name: list(source) for name, source in code.items()}
        return config


def training_set(config: dict[str, Any]) -> tuple[Simulator, Prices, Observer]:
    """From the result of `as_config`. Its reward is on our scale."""
    config = TRAINING_SET.migrated(dict(config), config.get("format", 1))
    settings = settings_from(config["settings"])
    streets = zip(
        street_settings(settings), config.get("streets", [config["dataset"]]), strict=True
    )
    dataset = joined_dataset([_dataset_at(*street) for street in streets])
    sources = json.dumps(config.get("code", {}))
    return _training_set(settings, dataset, sources, config["options"].get("observation", "raw"))


@lru_cache(maxsize=1)  # RLlib makes many environments
def _training_set(
    settings: Settings, dataset: Dataset, sources: str, observation: str
) -> tuple[Simulator, Prices, Observer]:
    code = Code({name: Source(*source) for name, source in json.loads(sources).items()})
    problem = Problem(simulator := open_set(settings, dataset, "train"), dataset, code=code)
    problem.observation = observation
    return *on_our_scale(with_own_reward(simulator, code)), problem.observer()


def _dataset_at(settings: Settings, where: list) -> Dataset:
    folder, realisations = locate(where[0]), locate(where[1])
    if not _holds_dataset(folder):  # a checkpoint from another MMRL_HOME
        folder = home() / "datasets" / folder.name
        realisations = folder / "realisations" / realisations.name
    kind = Drops if settings.scene.model else Recordings if settings.scene.levels else Dataset
    return kind(folder, realisations, *where[2:])


def _where(dataset: Dataset) -> list:
    folders = str(dataset.folder), str(dataset.realisations)
    return [*folders, dataset.range_m, dataset.paths_checksum, dataset.shared]


def _holds_dataset(folder: Location) -> bool:
    try:
        return (folder / "dataset.json").exists()
    except (OSError, UserError):  # someone else's bucket
        return False
