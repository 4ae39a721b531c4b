"""A rule in the place of a training run, so that a sweep can tune it. It has one round."""

import time

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.simulator import TOTALS, open_split
from mmrl.evaluation.play import play
from mmrl.evaluation.statistics import means
from mmrl.policies.baselines import baseline, make_rule
from mmrl.policies.card import CARD_FILE, MODEL_FILE, write_card
from mmrl.settings.schema import Settings
from mmrl.storage.files import Location, atomic_write
from mmrl.training.onnx_model import write_rule


class RuleRun:
    rounds = 1

    def __init__(self, settings: Settings, dataset: Dataset, seed: int) -> None:
        self._name, self._dataset, self._seed = settings.training.algorithm, dataset, seed
        self._validation = open_split(settings, dataset, "validation")
        self.curve: list[dict[str, float]] = []
        self.best: dict[str, float] = {}

    @property
    def done(self) -> bool:
        return bool(self.curve)

    def train_round(self) -> dict[str, float]:
        started, simulator = time.perf_counter(), self._validation
        self.best = means(play(simulator, baseline(self._name, simulator, self._dataset)))
        cost = {"decisions": 0, "seconds": time.perf_counter() - started}
        self.curve.append({name: self.best[name] for name in TOTALS} | cost)
        return self.curve[0]

    def save_best(self, folder: Location) -> None:
        simulator, dataset = self._validation, self._dataset
        rule = make_rule(self._name, simulator, dataset)
        training = {"seed": self._seed, "decisions": 0, "kept_at_decisions": 0}
        record = {**training, "seconds": self.curve[0]["seconds"], "curve": self.curve}
        with atomic_write(folder, last=CARD_FILE) as scratch:
            scratch.mkdir()
            write_rule(rule, simulator, scratch / MODEL_FILE)
            write_card(scratch, simulator, dataset, record, self.best, rule.memory_size)

    def close(self) -> None:
        """A rule holds nothing."""
