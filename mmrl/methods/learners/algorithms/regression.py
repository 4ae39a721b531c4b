"""The loop of the learners that fit a neural network to targets which the simulator works out."""

import torch
from torch import Tensor

from mmrl.methods.learners.algorithms.arrays import ArrayAlgorithm
from mmrl.problem.budget import decision_budget

_LEARNING_RATE = 0.4  # as a share of `training.learning_rate`


class Regression(ArrayAlgorithm):
    """It gathers rows from new walks, and learns from batches of the latest rows. A subclass gives
    `gather`, and sets the three attributes below in `begin`."""

    changing = ("_kept",)
    columns: tuple[str, ...]  # the names in a batch of what `gather` returns
    most_rows: int
    decisions_per_row: int

    def begin(self) -> None:
        self._budget = decision_budget(self.settings, self.simulator.positions)
        self.per_round = -(-self._budget // self.training.rounds)
        self._kept: list[Tensor] = []

    def gather(self) -> list[Tensor]:
        """Play some walks, add to `steps`, and return their inputs and targets."""
        raise NotImplementedError

    def train_round(self) -> float:
        training, loss = self.training, self.loss
        batch_rows = max(training.batch // self.decisions_per_row, 1)
        while (used := self.used(self.per_round)) < (self.iteration + 1) * self.per_round:
            new = self.gather()
            pairs = zip(self._kept or [part[:0] for part in new], new, strict=True)
            self._kept = [torch.cat(pair)[-self.most_rows :] for pair in pairs]
            rate = _LEARNING_RATE * training.learning_rate * max(1 - used / self._budget, 0.02)
            decisions = len(new[0]) * self.decisions_per_row
            for _ in range(max(1, round(training.replay_ratio * decisions / training.batch))):
                rows = torch.from_numpy(self.rng.integers(len(self._kept[0]), size=batch_rows))
                parts = (part.index_select(0, rows) for part in self._kept)
                loss = self.learner.learn(dict(zip(self.columns, parts, strict=True)), rate)
        return loss
