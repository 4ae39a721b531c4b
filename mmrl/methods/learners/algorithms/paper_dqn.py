"""`paper-dqn`: plain deep Q-learning, as in the paper. It uses only what a user's learner can."""

import copy
from pathlib import Path
from types import ModuleType

import numpy as np
import torch
from torch import nn

from mmrl.problem.problem import Problem
from mmrl.simulation.state import Array

_USERS = 64
_CAPACITY = 500_000  # decisions
_FIRST_DECISIONS = 512  # before the first update; their rewards set the scale of the values
_TARGET_EVERY = 4  # updates
_EXPLORING = 0.2  # the share of the training over which ε comes down from 1


class PaperDQNLearner:
    """It starts cold, acts ε-greedily, and learns only from the transitions that it lived."""

    observation, values_are = "encoded", "expected discounted reward"

    def __init__(self, problem: Problem) -> None:
        self._problem, self._envs = problem, problem.make_vector_env(_USERS)
        self._seen, _ = self._envs.reset()
        inputs, hidden = self._seen.shape[1], problem.setting("training.hidden")
        self._online = nn.Sequential(
            *(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU()),
            nn.Linear(hidden, problem.actions),
        )
        self._online.register_buffer("scale", torch.tensor(1.0))
        self._target = copy.deepcopy(self._online).requires_grad_(False)
        self._optimizer = torch.optim.Adam(self._online.parameters(), fused=True)
        self._rng = np.random.default_rng(problem.seed)
        self._steps = -(-problem.steps_per_round // _USERS)
        self._budget = self._steps * _USERS * problem.rounds
        rows = min(self._budget, _CAPACITY // _USERS * _USERS)
        shapes = (rows, inputs), rows, rows, rows, (rows, inputs)
        self._replay = [np.empty(shape, np.float32) for shape in shapes]
        self._decisions = self._updates = 0
        self._owed = 0.0  # replays of a decision, which updates have yet to make

    def train_round(self) -> dict[str, float]:
        keys = "exploration", "replay_ratio", "batch", "learning_rate"
        least, ratio, batch, rate = (self._problem.setting(f"training.{key}") for key in keys)
        told = {}
        for _ in range(self._steps):
            done = self._decisions / self._budget
            self._step(epsilon=max(1 - done / _EXPLORING, least))
            if self._decisions == _FIRST_DECISIONS:
                self._scale.fill_(
                    float(np.mean(self._replay[2][: self._decisions] ** 2)) ** 0.5 or 1
                )
            self._owed += ratio * _USERS * (self._decisions > _FIRST_DECISIONS)
            while self._owed > 0:
                told["loss"] = self._update(batch, rate * (1 - done))
                self._owed -= batch
        return told

    @property
    def _scale(self) -> torch.Tensor:
        return self._online.get_buffer("scale")

    def _step(self, epsilon: float) -> None:
        greedy, _ = self.act_batch(np, self._seen, None)
        anything = self._rng.integers(self._problem.actions, size=_USERS)
        actions = np.where(self._rng.random(_USERS) < epsilon, anything, greedy)
        after, rewards, ended, _, info = self._envs.step(actions)
        lived = self._seen, actions, rewards, info["discount"] * ~ended, after
        row = self._decisions % len(self._replay[0])
        for column, values in zip(self._replay, lived, strict=True):
            column[row : row + _USERS] = values
        self._seen, self._decisions = after, self._decisions + _USERS

    def _update(self, batch: int, learning_rate: float) -> float:
        if self._updates % _TARGET_EVERY == 0:
            self._target.load_state_dict(self._online.state_dict())
        self._updates += 1
        rows = self._rng.integers(min(self._decisions, len(self._replay[0])), size=batch)
        seen, actions, rewards, discounts, after = (torch.from_numpy(c[rows]) for c in self._replay)
        # `discounts` is η to the power of the slots that passed, or 0 at the end of the route.
        targets = rewards / self._scale + discounts * self._target(after).amax(1)
        loss = (
            (self._online(seen).gather(1, actions.long()[:, None])[:, 0] - targets).square().mean()
        )
        self._optimizer.param_groups[0]["lr"] = learning_rate
        self._optimizer.zero_grad()
        loss.backward()
        self._optimizer.step()
        return loss.item()

    def values(self, observations: torch.Tensor) -> torch.Tensor:
        return self._online(observations) * self._scale

    def act_batch(self, xp: ModuleType, observations: Array, memory: Array) -> tuple[Array, Array]:
        with torch.no_grad():
            return self.values(torch.from_numpy(observations)).argmax(1).numpy(), memory

    def save(self, folder: Path) -> None:
        torch.save(self._online.state_dict(), folder / "weights.pt")

    def load(self, folder: Path) -> None:
        self._online.load_state_dict(torch.load(folder / "weights.pt", weights_only=True))

    def save_state(self, folder: Path) -> None:
        state = {
            "parts": [one.state_dict() for one in (self._online, self._target, self._optimizer)],
            "replay": [torch.from_numpy(column[: self._decisions]) for column in self._replay],
            "seen": torch.from_numpy(self._seen),
            "rng": self._rng.bit_generator.state,
            "counts": (self._decisions, self._updates, self._owed),
        }
        torch.save(state, folder / "state.pt")

    def load_state(self, folder: Path) -> None:
        state = torch.load(folder / "state.pt", weights_only=True)
        online, target, optimizer = state["parts"]
        self._online.load_state_dict(online)
        self._target.load_state_dict(target)
        self._optimizer.load_state_dict(optimizer)
        for column, rows in zip(self._replay, state["replay"], strict=True):
            column[: len(rows)] = rows.numpy()
        self._seen, self._rng.bit_generator.state = state["seen"].numpy(), state["rng"]
        self._decisions, self._updates, self._owed = state["counts"]
