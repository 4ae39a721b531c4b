"""Tuning the baselines that have one setting, where a sweep for each would be too much."""

from functools import partial

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.simulator import open_split
from mmrl.evaluation.play import play
from mmrl.policies.baselines import baseline
from mmrl.settings.load import changed
from mmrl.settings.schema import Settings

_CHOICES = {
    "radio-map-ahead": (
        "radio_map_ahead.discount",
        (0, 0.3, 0.5, 0.7, 0.8, 0.85, 0.9, 0.92, 0.93, 0.94, 0.96),
    ),
    "greedy-track": ("greedy_track.sag", (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1)),
}


def with_tuned_rules(settings: Settings, dataset: Dataset) -> Settings:
    """The settings, with the values for those rules that score best on the validation set."""

    def score(name: str, one: Settings) -> float:
        simulator = open_split(one, dataset, "validation")
        return play(simulator, baseline(name, simulator, dataset))["score"].mean()

    for name, (key, values) in _CHOICES.items():
        tried = [changed(settings, {key: value}) for value in values]
        settings = max(tried, key=partial(score, name))
    return settings
