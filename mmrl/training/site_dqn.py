"""`dqn` where the state has details: under a 3GPP procedure, or in the local view."""

import copy
import os
from pathlib import Path
from types import ModuleType

import numpy as np
import torch

from mmrl.environment.own_reward import on_our_scale
from mmrl.environment.problem import Problem
from mmrl.environment.simulator import Simulator
from mmrl.environment.slot.records import TRACK
from mmrl.environment.state import Array
from mmrl.training.replay import tried_actions
from mmrl.training.site_network import SiteNetwork

X = lambda k, d: type(d)(os.environ.get(k, d))
_USERS = X("USERS", 1024)
_COMMIT_S = X("COMMIT", 0.06)  # in training, an action is followed by tracking for this long
_KEPT_STEPS = X("KEPT", 32)  # of every user, in the replay buffer
_AVERAGED = X("AVG", 8)  # the running mean of the weights reaches back over one part in so many
_SHARED_WEIGHT = X("SHARED", 0.3)  # in the loss, of the error that all tried actions share
_LEARNING_RATE = X("LR", 0.4)  # as a share of `training.learning_rate`
_WEIGHTS = "weights.pt"


class _Street:
    """Users who walk one street's training set."""

    def __init__(self, simulator: Simulator, users: int, rng: np.random.Generator) -> None:
        slots = max(1, simulator.settings.route.slots_in(1000 * _COMMIT_S))
        self.simulator, self._rng = simulator.copy_with(least_slots=slots), rng
        realisations = rng.integers(simulator.realisations, size=users)
        places = (rng.random(users) * (simulator.world.ends[realisations] - 1)).astype(int)
        self.walkers = self.simulator.start(realisations, True, places).walkers

    def restart_finished(self) -> None:
        finished = self.simulator.finished(self.walkers)
        realisations = self._rng.integers(self.simulator.realisations, size=finished.sum())
        self.walkers[finished] = self.simulator.start(realisations, True).walkers


class SiteDQN:
    """Q-learning on fresh walks. Several actions are tried at each decision, in the same
    realisation, and the loss is mostly on their differences, from which luck cancels."""

    observation, values_are = "state", "expected discounted reward"

    def __init__(self, problem: Problem) -> None:
        self._problem, self._training = problem, problem.simulator.settings.training
        self._rng = np.random.default_rng(problem.seed)
        self._online = SiteNetwork(problem.simulator)
        self._average = copy.deepcopy(self._online).requires_grad_(False)
        self._optimizer = torch.optim.Adam(self._online.parameters(), fused=True)
        self._streets: list[_Street] = []
        self._rounds = self._steps = self._decisions = 0

    def _begin(self) -> None:
        simulators = [self._problem.split("train")]
        simulator, prices = on_our_scale(simulators[0])
        users = max(1, min(_USERS, self._problem.steps_per_round // 8) // len(simulators))
        rewarded = (one.with_reward(simulator.reward) for one in simulators)
        self._streets = [_Street(one, users, self._rng) for one in rewarded]
        self._users = users * len(simulators)
        if not self._online.is_local:
            self._online.map_out(simulator)
        self._online.scale.fill_(10 + abs(prices.outage))
        self._average.load_state_dict(self._online.state_dict())
        self._replay: list[torch.Tensor] = []

    def train_round(self) -> dict[str, float]:
        if not self._streets:
            self._begin()
        training = self._training
        steps = -(-self._problem.steps_per_round // self._users)
        updates = max(1, round(training.replay_ratio * self._users / training.batch))
        for step in range(steps):
            self._gather()
            left = max(1 - (self._rounds + step / steps) / training.rounds, 0.01)
            self._optimizer.param_groups[0]["lr"] = _LEARNING_RATE * training.learning_rate * left
            for _ in range(updates):
                loss = self._update()
            self._steps += 1
            with torch.no_grad():
                weight = _AVERAGED / (_AVERAGED + self._steps - 1)
                online = list(self._online.parameters())
                torch._foreach_lerp_(list(self._average.parameters()), online, weight)
        self._rounds += 1
        return {"decisions": self._steps * self._users, "loss": loss}

    @torch.no_grad()
    def _gather(self) -> None:
        """Adds one decision of each user to the buffer, with the target of each tried action."""
        network, training, streets = self._online, self._training, self._streets
        for street in streets:
            street.restart_finished()
        states = np.concatenate([one.simulator.observe(one.walkers) for one in streets])
        link, of_sites, sites = network.inputs(torch.from_numpy(states))
        scores = network.scores(link, of_sites).numpy()
        tried = tried_actions(scores, training, X("TEMP", 1.0), self._rng)
        numbered = np.pad(sites.numpy() + 1, ((0, 0), (1, 1)), constant_values=(TRACK, network.shown + 1))
        actions = np.split(np.take_along_axis(numbered, tried, 1), len(streets))
        rewards, discounts, after = [], [], []
        for street, some in zip(streets, actions, strict=True):
            simulator, users = street.simulator, len(some)
            walkers, earned, slots = simulator.try_actions(street.walkers, some, to_decision=True)
            rewards.append(earned)
            discounts.append(simulator.world.discount**slots * ~simulator.finished(walkers))
            after.append(simulator.observe(walkers.ravel()))
            followed = self._rng.integers(min(1, some.shape[1] - 1), some.shape[1], size=users)
            followed *= self._rng.random(users) < training.exploration
            street.walkers = walkers[np.arange(users), followed]
        ahead = network.scores(*network.inputs(torch.from_numpy(np.concatenate(after)))[:2])
        targets = np.concatenate(rewards) / float(network.scale)
        targets += np.concatenate(discounts) * ahead.amax(1).numpy().reshape(tried.shape)
        new = link, of_sites, torch.from_numpy(tried), torch.from_numpy(targets).float()
        if not self._replay:
            self._replay = [one.new_empty(_KEPT_STEPS, *one.shape) for one in new]
        for kept, one in zip(self._replay, new, strict=True):
            kept[self._steps % _KEPT_STEPS] = one

    def _update(self) -> float:
        stored = min(self._steps + 1, _KEPT_STEPS) * self._users
        rows = torch.from_numpy(self._rng.integers(stored, size=self._training.batch))
        link, sites, tried, targets = (one.flatten(0, 1).index_select(0, rows) for one in self._replay)
        errors = self._online.scores(link, sites).gather(1, tried) - targets
        shared = errors[:, :1]
        loss = _SHARED_WEIGHT * shared.square().mean() + (errors - shared).square().mean()
        self._optimizer.zero_grad()
        loss.backward()
        self._optimizer.step()
        return loss.item()

    def values(self, observations: torch.Tensor) -> torch.Tensor:
        return self._average(observations)

    def act_batch(self, xp: ModuleType, observations: Array, memory: Array) -> tuple[Array, Array]:
        with torch.inference_mode():
            return self.values(torch.from_numpy(observations)).numpy().argmax(1), memory

    def save(self, folder: Path) -> None:
        torch.save(self._average.state_dict(), folder / _WEIGHTS)

    def load(self, folder: Path) -> None:
        self._average.load_state_dict(torch.load(folder / _WEIGHTS, weights_only=True))
