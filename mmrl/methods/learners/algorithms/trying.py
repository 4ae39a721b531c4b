"""Q-learning that tries several actions at each decision, as an RLlib algorithm."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import torch

from mmrl.methods.learners.algorithms.arrays import ArrayAlgorithm
from mmrl.methods.learners.algorithms.q_learning import Batch, QLearning
from mmrl.settings.sections.learning import Training

_TRY_ANYTHING = 0.02  # weight of a hopeless action, beside 1 for the greedy one


def tried_actions(
    values: np.ndarray, training: Training, temperature: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw without replacement (the Gumbel trick), with the greedy action first."""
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
    """Return the walker of [users, tries] that each user goes on with: mostly the greedy one."""
    users, tries = after.shape
    chosen = rng.integers(min(1, tries - 1), tries, size=users)
    chosen *= rng.random(users) < training.exploration
    return after[np.arange(users), chosen]


class TryingDQN(QLearning, ArrayAlgorithm):
    """The simulator plays the greedy action and a few likely rivals in the same realisation, so
    that luck cancels out of their difference."""

    changing: ClassVar[tuple[str, ...]] = ("walkers",)
    walkers: np.ndarray

    @abstractmethod
    def actions_to_try(self, states: torch.Tensor) -> tuple[np.ndarray, Batch]:
        """Return the actions [users, tries], and what the loss needs to know of them."""

    @abstractmethod
    def outcomes(self, rewards: np.ndarray, discounts: np.ndarray, after: torch.Tensor) -> Batch:
        """Return what the loss needs to know of where they led. `discounts` is η to the power of
        the slots that passed, or 0 at the end of the route. `after` is [users, tries, state]."""

    @torch.no_grad()
    def step_users(self) -> Batch:
        simulator, walkers = self.simulator, self.walkers
        if (finished := simulator.finished(walkers)).any():
            realisations = simulator.draw(self.rng, finished.sum())
            walkers[finished] = simulator.start(realisations, to_decision=True).walkers
        actions, kept = self.actions_to_try(torch.from_numpy(simulator.observe(walkers)))
        after, rewards, slots = simulator.try_actions(walkers, actions, to_decision=True)
        self.walkers = followed(after, self.training, self.rng)
        discounts = simulator.world.discount**slots * ~simulator.finished(after)
        return kept | self.outcomes(rewards, discounts, torch.from_numpy(simulator.observe(after)))

    def train_round(self) -> float:
        self.learn_round(self.iteration)
        self.steps = self.replay.added
        return self.loss

    def progress(self) -> dict[str, Any]:
        return super().progress() | {"replay": self.replay.state()}

    def go_on_from(self, progress: dict[str, Any]) -> None:
        super().go_on_from(progress)
        self.replay.go_on_from(progress["replay"])
