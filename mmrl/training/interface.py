"""What a sweep or `mmrl train` needs of a learner, and which one the settings ask for."""

from typing import Protocol

from mmrl.channels.dataset.read import Dataset
from mmrl.settings.schema import TUNABLE_RULES, Settings
from mmrl.storage.files import Location


class Run(Protocol):
    rounds: int
    curve: list[dict[str, float]]  # a point for each round so far
    best: dict[str, float]  # the validation measures of the round that will be kept

    @property
    def done(self) -> bool: ...

    def train_round(self) -> dict[str, float]:
        """Trains, validates, and returns the new point of the learning curve."""

    def save_best(self, folder: Location) -> None:
        """Stores the kept round as a policy with its card."""

    def close(self) -> None: ...


def start_run(settings: Settings, dataset: Dataset, seed: int) -> Run:
    """Imports only what the algorithm needs: RLlib takes seconds."""
    if settings.training.algorithm in TUNABLE_RULES:
        from mmrl.training.rule_run import RuleRun

        return RuleRun(settings, dataset, seed)
    from mmrl.training.learner_run import LearnerRun

    return LearnerRun(settings, dataset, seed)
