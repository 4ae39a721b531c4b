"""`paper-dqn`: plain deep Q-learning, as in the paper. It steps Gymnasium's environments."""

import copy
import math
from pathlib import Path
from types import ModuleType

import numpy as np
import torch
from torch import nn

from mmrl.methods.learners.algorithms.q_learning import Batch, QLearning
from mmrl.problem.budget import charged
from mmrl.problem.problem import Problem
from mmrl.simulation.state import Array

_USERS = 64
_CAPACITY = 500_000  # decisions
_FIRST_DECISIONS = 512  # before the first update; their rewards set the scale of the values
_TARGET_EVERY = 4  # updates
_EXPLORING = 0.2  # the share of the training over which ε comes down from 1


class PaperDQNLearner(QLearning):
    """It starts cold, acts ε-greedily, and learns only from the transitions that it lived."""

    observation, values_are = "encoded", "expected discounted reward"
    least_rate = 0

    def __init__(self, problem: Problem) -> None:
        self.settings, self.rng = problem._settings, np.random.default_rng(problem.seed)
        self._actions, self._envs = problem.actions, problem.make_vector_env(_USERS)
        self._seen, _ = self._envs.reset()
        inputs, hidden = self._seen.shape[1], problem.setting("training.hidden")
        self._online = nn.Sequential(
            *(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU()),
            nn.Linear(hidden, problem.actions),
        )
        self._online.register_buffer("scale", torch.tensor(1.0))
        self._target = copy.deepcopy(self._online).requires_grad_(False)
        self._optimizer = torch.optim.Adam(self._online.parameters(), fused=True)
        self._planned = -(-problem.steps_per_round // _USERS) * _USERS * problem.rounds
        capacity = min(self.settings.training.slots or self._planned, _CAPACITY // _USERS * _USERS)
        self.plan(self._planned, _USERS, capacity, self.settings.training.batch)
        self._rounds = self._updates = 0
        self._owed = 0.0  # replays of a decision, which updates have yet to make

    def train_round(self) -> dict[str, float]:
        self.learn_round(self._rounds)
        self._rounds += 1
        return {"loss": self.loss} if self._updates else {}

    @property
    def _scale(self) -> torch.Tensor:
        return self._online.get_buffer("scale")

    def step_users(self) -> Batch:
        done = charged(self.settings, self.replay.added, self._planned) / self._planned
        epsilon = max(1 - done / _EXPLORING, self.settings.training.exploration)
        greedy, _ = self.act_batch(np, seen := self._seen, None)
        anything = self.rng.integers(self._actions, size=_USERS)
        actions = np.where(self.rng.random(_USERS) < epsilon, anything, greedy)
        self._seen, rewards, ended, _, info = self._envs.step(actions)
        lived = {"seen": seen, "actions": actions, "rewards": rewards, "after": self._seen}
        # η to the power of the slots that passed, or 0 at the end of the route.
        lived["discounts"] = info["discount"] * ~ended
        return {name: torch.from_numpy(values).float() for name, values in lived.items()}

    def updates_after(self, decisions: int) -> int:
        if self.replay.added == _FIRST_DECISIONS:
            self._scale.fill_(float(np.mean(self.replay["rewards"].numpy() ** 2)) ** 0.5 or 1)
        if self.replay.added > _FIRST_DECISIONS:
            self._owed += self.settings.training.replay_ratio * decisions
        updates = max(math.ceil(self._owed / self.batch), 0)
        self._owed -= updates * self.batch
        return updates

    def learn(self, batch: Batch, learning_rate: float) -> float:
        if self._updates % _TARGET_EVERY == 0:
            self._target.load_state_dict(self._online.state_dict())
        self._updates += 1
        ahead = self._target(batch["after"]).amax(1)
        targets = batch["rewards"] / self._scale + batch["discounts"] * ahead
        values = self._online(batch["seen"]).gather(1, batch["actions"].long()[:, None])[:, 0]
        loss = (values - targets).square().mean()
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
            "parts": [part.state_dict() for part in (self._online, self._target, self._optimizer)],
            "replay": self.replay.state(),
            "seen": torch.from_numpy(self._seen),
            "rng": self.rng.bit_generator.state,
            "counts": (self._rounds, self._updates, self._owed),
        }
        torch.save(state, folder / "state.pt")

    def load_state(self, folder: Path) -> None:
        state = torch.load(folder / "state.pt", weights_only=True)
        online, target, optimizer = state["parts"]
        self._online.load_state_dict(online)
        self._target.load_state_dict(target)
        self._optimizer.load_state_dict(optimizer)
        self.replay.go_on_from(state["replay"])
        self._seen, self.rng.bit_generator.state = state["seen"].numpy(), state["rng"]
        self._rounds, self._updates, self._owed = state["counts"]
