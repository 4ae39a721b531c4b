"""Tuning a baseline on the validation set, where a sweep would be too much."""

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.simulator import open_split
from mmrl.evaluation.play import play
from mmrl.policies.baselines import baseline
from mmrl.settings.load import changed
from mmrl.settings.schema import Settings

_DISCOUNTS = (0, 0.3, 0.5, 0.7, 0.8, 0.85, 0.9, 0.92, 0.93, 0.94, 0.96)


def with_tuned_look_ahead(settings: Settings, dataset: Dataset) -> Settings:
    """The settings, with the discount of `radio-map-ahead` that scores best on validation."""

    def score(one: Settings) -> float:
        simulator = open_split(one, dataset, "validation")
        return play(simulator, baseline("radio-map-ahead", simulator, dataset))["score"].mean()

    return max((changed(settings, {"radio_map_ahead.discount": d}) for d in _DISCOUNTS), key=score)
