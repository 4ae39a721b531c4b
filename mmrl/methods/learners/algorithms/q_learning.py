"""The loop of deep Q-learning and its replay buffer, which all our DQNs share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import torch

from mmrl.problem.budget import charged
from mmrl.settings.schema import Settings

Batch = dict[str, torch.Tensor]


class Replay:
    """The latest decisions. Each step adds a row for every user."""

    def __init__(self, rows: int) -> None:
        """`rows` is a multiple of the users."""
        self._rows, self._columns, self.added = rows, Batch(), 0

    def add(self, step: Batch) -> None:
        row = self.added % self._rows
        for name, values in step.items():
            self._column(name, values)[row : row + len(values)] = values
        self.added += len(values)

    def _column(self, name: str, like: torch.Tensor) -> torch.Tensor:
        if name not in self._columns:
            self._columns[name] = like.new_empty(self._rows, *like.shape[1:])
        return self._columns[name]

    def __getitem__(self, name: str) -> torch.Tensor:
        return self._columns[name][: self.added]

    def draw(self, rng: np.random.Generator, size: int) -> Batch:
        rows = torch.from_numpy(rng.integers(min(self.added, self._rows), size=size))
        return {name: column.index_select(0, rows) for name, column in self._columns.items()}

    def state(self) -> dict[str, Any]:
        return {
            "added": self.added,
            "columns": {name: self[name].clone() for name in self._columns},
        }

    def go_on_from(self, state: dict[str, Any]) -> None:
        self.added = state["added"]
        for name, rows in state["columns"].items():
            self._column(name, rows)[: len(rows)] = rows


class QLearning(ABC):
    """Users walk the training set side by side. After each burst of their steps, the network learns
    from batches of the replay buffer, with a step size that falls linearly."""

    burst = 1  # steps of every user
    least_rate = 0.01  # the share of the first step size that it falls to
    settings: Settings
    rng: np.random.Generator
    loss = 0.0

    def plan(self, budget: int, users: int, capacity: int, batch: int) -> None:
        """Share a budget of decisions out among the rounds. The buffer keeps `capacity` of them."""
        self.users, self.batch = users, batch
        self.per_round = -(-budget // (users * self.settings.training.rounds)) * users
        self.replay = Replay(-(-capacity // users) * users)

    def learn_round(self, number: int) -> None:
        """Train until the round of this number, from 0, has had its share of the budget."""
        planned = self.per_round * self.settings.training.rounds

        def used() -> float:
            return charged(self.settings, self.replay.added, planned)

        while used() < (goal := (number + 1) * self.per_round):
            left, before = max(1 - used() / planned, self.least_rate), self.replay.added
            self.begin_burst()
            while self.replay.added < before + self.burst * self.users and used() < goal:
                self.replay.add(self.step_users())
            for _ in range(self.updates_after(self.replay.added - before)):
                batch = self.replay.draw(self.rng, self.batch)
                self.loss = self.learn(batch, self.settings.training.learning_rate * left)
            self.end_burst()

    @abstractmethod
    def step_users(self) -> Batch:
        """Let each user take one decision, and return what the buffer is to keep of it."""

    @abstractmethod
    def learn(self, batch: Batch, learning_rate: float) -> float:
        """Take one gradient step, and return the loss."""

    def updates_after(self, decisions: int) -> int:
        return max(1, round(self.settings.training.replay_ratio * decisions / self.batch))

    def begin_burst(self) -> None:  # noqa: B027
        pass

    def end_burst(self) -> None:  # noqa: B027
        pass
