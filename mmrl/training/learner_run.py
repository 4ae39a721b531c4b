"""One training run: round after round, keeping the checkpoint that does best on validation."""

import copy
import time
from typing import Any

import torch
from ray.rllib.utils.metrics import WEIGHTS_SEQ_NO

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.simulator import TOTALS, open_split
from mmrl.evaluation.play import play
from mmrl.evaluation.statistics import means
from mmrl.policies.card import CARD_FILE, MODEL_FILE, write_card
from mmrl.settings.schema import LEARNED_BASELINES, Settings
from mmrl.storage.files import Location, atomic_write
from mmrl.training.dqn import build_dqn
from mmrl.training.onnx_model import write_network
from mmrl.training.ppo import build_ppo

_STATE = ["learner_group", "env_runner"]


class LearnerRun:
    def __init__(self, settings: Settings, dataset: Dataset, seed: int) -> None:
        # The networks are too small to gain from threads, whose sums also vary from run to run.
        torch.set_num_threads(1)
        self._started = time.perf_counter()
        self._settings, self._dataset, self._seed = settings, dataset, seed
        self._validation = open_split(settings, dataset, "validation")
        build = build_ppo if settings.training.algorithm == "ppo" else build_dqn
        self._algorithm, network = build(settings, dataset, seed)
        self._network: Any = network
        self.rounds = settings.training.rounds
        self.curve: list[dict[str, float]] = []
        self.best: dict[str, float] = {}  # the measures of the best round
        self._best_point: dict[str, float] = {}
        self._best_state: dict[str, Any] = {}

    @property
    def done(self) -> bool:
        return len(self.curve) == self.rounds

    def _worth(self, measured: dict[str, float]) -> float:
        """What this run aims at. By the score, a run at λ = 0 would keep a round from before it
        had learned to ignore outages."""
        if self._settings.training.algorithm in LEARNED_BASELINES:
            return measured["throughput"]
        reward = self._settings.reward
        prices = reward.outage_penalty * measured["outages"]
        return measured["throughput"] - prices - reward.handover_cost * measured["handovers"]

    def train_round(self) -> dict[str, float]:
        """Trains, validates, and returns the new point of the learning curve."""
        result = self._algorithm.train()
        values = self._network.on_arrays()
        measured = means(play(self._validation, lambda states: values(states).argmax(1)))
        point = {
            **{name: measured[name] for name in TOTALS},
            "decisions": int(result["num_env_steps_sampled_lifetime"]),
            "seconds": time.perf_counter() - self._started,
            **({"loss": float(result["loss"])} if "loss" in result else {}),
        }
        self.curve.append(point)
        if not self.best or self._worth(measured) > self._worth(self.best):
            self.best, self._best_point = measured, point
            self._best_state = copy.deepcopy(self._algorithm.get_state(_STATE))
        return point

    def save_best(self, folder: Location) -> None:
        """Goes back to the best round, and writes its policy, card and RLlib checkpoint."""
        # RLlib passes over weights whose number is not above that of the ones it holds.
        latest = self._algorithm.get_state(_STATE)["learner_group"]["learner"][WEIGHTS_SEQ_NO]
        self._best_state["learner_group"]["learner"][WEIGHTS_SEQ_NO] = latest + 1
        self._algorithm.set_state(self._best_state)
        simulator = self._validation
        with atomic_write(folder, last=CARD_FILE) as scratch:
            self._algorithm.save_to_path(scratch / "checkpoint")
            write_network(self._network, simulator, scratch / MODEL_FILE)
            training = {
                "seed": self._seed,
                "decisions": self.curve[-1]["decisions"],
                "kept_at_decisions": self._best_point["decisions"],
                "seconds": self.curve[-1]["seconds"],
                "curve": self.curve,
            }
            write_card(scratch, simulator, self._dataset, training, self.best)

    def close(self) -> None:
        self._algorithm.stop()
