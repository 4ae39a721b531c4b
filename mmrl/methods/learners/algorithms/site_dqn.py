"""`site-dqn` as an RLlib algorithm.

Checkpoints refer to these classes by name: see `settings/migrations.py` before you move them.
"""

import copy
from types import ModuleType
from typing import Any

import numpy as np
import torch
from ray.rllib.core import Columns

from mmrl.methods.learners.algorithms.arrays import (
    ArrayLearner,
    ProblemModule,
    ResumableLearner,
    config_of,
)
from mmrl.methods.learners.algorithms.q_learning import Batch
from mmrl.methods.learners.algorithms.trying import TryingDQN, tried_actions
from mmrl.methods.learners.q_functions.site import site_q_function
from mmrl.problem.budget import decision_budget
from mmrl.problem.built_in import BuiltInProblem
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import TRACK
from mmrl.simulation.state import Array

_USERS = 1024
_KEPT_STEPS = 32  # of every user, in the replay buffer
_AVERAGED = 8  # the running mean of the weights reaches back over one part in so many
SHARED_WEIGHT = 0.3  # in the loss, of the error that all tried actions share
_BEAM_WEIGHT = 10.0  # more for differences between beam actions, which are small
_LEARNING_RATE = 0.4  # as a share of `training.learning_rate`
_MOST_GRADIENT = 1.0  # without this limit, a policy can settle on never handing over


class SiteQModule(ProblemModule):
    """The policy is `average`, a running mean of `online`."""

    def make(self, simulator: Simulator) -> None:
        self.online = site_q_function(simulator)
        self.average = copy.deepcopy(self.online).requires_grad_(False)

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        values = self.average(batch[Columns.OBS])
        return {Columns.ACTIONS: values.argmax(1), "q_values": values}

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        return {
            "values": self.online.scores(batch["link"], batch["sites"]).gather(1, batch["tried"])
        }


class SiteQLearner(ArrayLearner):
    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: dict[str, Any], fwd_out: dict[str, Any]
    ) -> torch.Tensor:
        errors, tried = fwd_out["values"] - batch["targets"], batch["tried"]
        shared = errors[:, :1]
        keeps_site = (tried < 2) | (tried > self.module[module_id].online.scored)
        weights = 1 + _BEAM_WEIGHT * (keeps_site & keeps_site[:, :1])
        return SHARED_WEIGHT * shared.square().mean() + (weights * (errors - shared) ** 2).mean()


class FreshDQN(TryingDQN):
    """It learns from fresh walks, and its loss is mostly on the differences between actions. Its
    module has `online`, and `average` for a running mean of that."""

    commit_s = 0.06  # in training, an action is followed by tracking for this long

    def begin(self) -> None:
        settings = self.simulator.settings
        slots = max(1, settings.route.slots_in(1000 * self.commit_s))
        self.simulator = simulator = self.simulator.copy_with(least_slots=slots)
        budget = decision_budget(settings, simulator.positions)
        users = max(1, min(_USERS, -(-budget // self.training.rounds) // 8))
        self.plan(budget, users, _KEPT_STEPS * users, self.training.batch)
        realisations = simulator.draw(self.rng, users)
        self.walkers = simulator.start(realisations, True, self.rng.random(users)).walkers

    def learn(self, batch: Batch, learning_rate: float) -> float:
        return self.learner.learn(batch, _LEARNING_RATE * learning_rate)

    @torch.no_grad()
    def end_burst(self) -> None:
        weight = _AVERAGED / (_AVERAGED + self.replay.added // self.users - 1)
        online: list[torch.Tensor] = list(self.module.online.parameters())
        torch._foreach_lerp_(list(self.module.average.parameters()), online, weight)


class SiteDQN(FreshDQN):
    def begin(self) -> None:
        super().begin()
        self.module.online.map_out(self.simulator)
        self.module.online.scale.fill_(10 + abs(self.prices.outage))
        self.module.average.load_state_dict(self.module.online.state_dict())

    def actions_to_try(self, states: torch.Tensor) -> tuple[np.ndarray, Batch]:
        link, of_sites, sites = self.module.online.inputs(states)
        scores = self.module.online.scores(link, of_sites).numpy()
        tried = tried_actions(scores, self.training, 1.0, self.rng)
        inputs = {"link": link, "sites": of_sites, "tried": torch.from_numpy(tried)}
        ends = TRACK, self.simulator.layout.sites + 1
        numbered = np.pad(sites.numpy() + 1, ((0, 0), (1, 1)), constant_values=ends)
        return np.take_along_axis(numbered, tried, 1), inputs

    def outcomes(self, rewards: np.ndarray, discounts: np.ndarray, after: torch.Tensor) -> Batch:
        online = self.module.online
        ahead = online.scores(*online.inputs(after.flatten(0, 1))[:2]).amax(1)
        targets = rewards / float(online.scale) + discounts * ahead.numpy().reshape(rewards.shape)
        return {"targets": torch.from_numpy(targets).float()}


class SiteDQNLearner(ResumableLearner):
    observation, values_are = "state", "expected discounted reward"
    parts: tuple[type, type, type[ProblemModule]] = SiteDQN, SiteQLearner, SiteQModule

    def __init__(self, problem: BuiltInProblem) -> None:
        config = config_of(*self.parts, problem)
        super().__init__(config.training(grad_clip=_MOST_GRADIENT))

    @property
    def _acting(self) -> torch.nn.Module:
        return self.module.average

    def values(self, observations: torch.Tensor) -> torch.Tensor:
        return self.module.average(observations)

    def act_batch(self, xp: ModuleType, observations: Array, memory: Array) -> tuple[Array, Array]:
        with torch.inference_mode():
            return self.values(torch.from_numpy(observations)).numpy().argmax(1), memory
