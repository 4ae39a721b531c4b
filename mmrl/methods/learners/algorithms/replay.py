"""Gathering decisions in arrays, and drawing batches of them."""

from typing import Any

import numpy as np
import torch

from mmrl.methods.learners.q_functions.route import Values
from mmrl.settings.sections.learning import Training
from mmrl.simulation.simulator import Simulator

_CAPACITY = 2_000_000  # decisions
_TRY_ANYTHING = 0.02  # weight of a hopeless action, beside 1 for the greedy one


def tried_actions(
    values: np.ndarray, training: Training, temperature: float, rng: np.random.Generator
) -> np.ndarray:
    """Draws without replacement (the Gumbel trick), with the greedy action first."""
    tries, regret = min(training.tries, values.shape[1]), values.max(axis=1, keepdims=True) - values
    odds = np.exp(-regret / temperature) + _TRY_ANYTHING
    key = np.log(odds) + rng.gumbel(size=values.shape)
    key[regret > 1e8] = -np.inf  # forbidden
    greedy = np.ones(len(values), bool)
    if tries == 1:  # with no rival to follow, explore as plain DQN does
        greedy = rng.random(len(values)) >= training.exploration
    key[greedy, values.argmax(axis=1)[greedy]] = np.inf
    actions = np.argsort(-key, axis=1, kind="stable")[:, :tries]
    return np.where(np.isneginf(np.take_along_axis(key, actions, 1)), actions[:, :1], actions)


def followed(after: np.ndarray, training: Training, rng: np.random.Generator) -> np.ndarray:
    """Of the walkers [users, tries], the one that each user goes on with: mostly the greedy one."""
    users, tries = after.shape
    chosen = rng.integers(min(1, tries - 1), tries, size=users)
    chosen *= rng.random(users) < training.exploration
    return after[np.arange(users), chosen]


class Replay:
    """Users walk the training set. At each decision the simulator tries the greedy action and a
    few likely rivals in the same realisation, so that luck cancels out of their difference."""

    def __init__(
        self, simulator: Simulator, users: int, budget: int, temperature: float, seed: int
    ) -> None:
        self._simulator, self.users, self._temperature = simulator, users, temperature
        self._rng = np.random.default_rng(seed)
        self._tries = min(simulator.settings.training.tries, simulator.layout.actions)
        self._rows = rows = -(-min(budget, _CAPACITY) // users) * users
        self._arrays: dict[str, np.ndarray] = {
            "states": np.empty((rows, simulator.layout.size), np.float32),
            "actions": np.empty((rows, self._tries), np.int64),
            "rewards": np.empty((rows, self._tries), np.float32),
            "discounts": np.empty((rows, self._tries), np.float32),
            "next_states": np.empty((rows, self._tries, simulator.layout.size), np.float32),
        }
        self._walkers = self._new_walkers(users)
        self.gathered = 0

    def _new_walkers(self, count: int) -> np.ndarray:
        realisations = self._rng.integers(self._simulator.realisations, size=count)
        return self._simulator.start(realisations, to_decision=True).walkers

    def spread_out(self, values: Values) -> None:
        """Walks each user a random part of the route, so that a batch covers all of it."""
        simulator, walkers = self._simulator, self._walkers
        goals = self._rng.integers(simulator.positions, size=self.users)
        while len(behind := np.flatnonzero(walkers["position"] < goals)):
            actions = values(simulator.observe(walkers[behind])).argmax(axis=1)
            walkers[behind] = simulator.step(walkers[behind], actions, to_decision=True).walkers

    def gather(self, values: Values) -> None:
        """Adds one decision of each user."""
        simulator, walkers = self._simulator, self._walkers
        finished = simulator.finished(walkers)
        walkers[finished] = self._new_walkers(finished.sum())
        states = simulator.observe(walkers)
        actions = tried_actions(
            values(states), simulator.settings.training, self._temperature, self._rng
        )
        after, rewards, slots = simulator.try_actions(walkers, actions, to_decision=True)
        row = self.gathered % self._rows
        for name, array in (
            ("states", states),
            ("actions", actions),
            ("rewards", rewards),
            ("discounts", simulator.world.discount**slots * ~simulator.finished(after)),
            ("next_states", simulator.observe(after)),
        ):
            self._arrays[name][row : row + self.users] = array
        self.gathered += self.users
        self._walkers = followed(after, simulator.settings.training, self._rng)

    def progress(self) -> dict[str, Any]:
        arrays = {name: torch.from_numpy(a[: self.gathered]) for name, a in self._arrays.items()}
        return {"arrays": arrays, "rest": (self._rng, self._walkers, self.gathered)}

    def go_on_from(self, progress: dict[str, Any]) -> None:
        self._rng, self._walkers, self.gathered = progress["rest"]
        for name, rows in progress["arrays"].items():
            self._arrays[name][: len(rows)] = rows.numpy()

    def draw(self, size: int) -> dict[str, torch.Tensor]:
        rows = self._rng.integers(min(self.gathered, self._rows), size=size)
        return {name: torch.from_numpy(array.take(rows, 0)) for name, array in self._arrays.items()}
