"""`a3-dqn` as an RLlib algorithm.

Checkpoints refer to these classes by name: see `settings/migrations.py` before you move them.
"""

import copy
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import torch
from ray.rllib.core import Columns
from torch import Tensor

from mmrl.methods.control.steering import GivenA3, given_a3
from mmrl.methods.learners.algorithms.arrays import (
    ArrayLearner,
    ProblemModule,
    ResumableLearner,
    config_of,
)
from mmrl.methods.learners.algorithms.q_learning import Batch
from mmrl.methods.learners.algorithms.site_dqn import SHARED_WEIGHT, FreshDQN
from mmrl.methods.learners.algorithms.trying import tried_actions
from mmrl.methods.learners.deployable import A3DQN
from mmrl.methods.learners.q_functions.a3_offsets import TRAITS, OffsetQFunction, remembered
from mmrl.problem.built_in import BuiltInProblem
from mmrl.problem.control import A3
from mmrl.settings.load import changed
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array

PRETRAINED_WEIGHTS = Path(__file__).with_name("pretrained.pt")
_FINE_RATE = 0.1  # the share of the step size with which it goes on from those
_INPUTS = "link", "cells", "can_go"


def seen_locally(settings: Settings) -> Settings:
    """Return the settings with the view of a learner that `sees_locally`."""
    view = {"observation.view": "local", "observation.averages": True, "observation.speed": False}
    return changed(settings, view)


class OffsetQModule(ProblemModule):
    """The policy is `average`, a running mean of `online`."""

    def make(self, simulator: Simulator) -> None:
        settings = simulator.settings
        self.online = OffsetQFunction(simulator.layout, settings.training.hidden)
        self.slot_ms = 1000 * settings.route.interval_s
        if A3DQN.own_settings(settings).from_pretrained:
            self.online.load_state_dict(torch.load(PRETRAINED_WEIGHTS, weights_only=True))
        self.average = copy.deepcopy(self.online).requires_grad_(False)

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        """RLlib's own runner has no memory to give it."""
        fields = self.average.layout(batch[Columns.OBS])
        memory = remembered(fields, torch.zeros(1, TRAITS + 1), self.slot_ms)
        best = self.average.values(*self.average.inputs(fields, memory, self.slot_ms)).argmax(1)
        return {Columns.ACTIONS: best + (best > 0)}

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        values = self.online.values(*(batch[name] for name in _INPUTS))
        return {"values": values.gather(1, batch["tried"])}


class OffsetQLearner(ArrayLearner):
    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: dict[str, Any], fwd_out: dict[str, Any]
    ) -> Tensor:
        shared = (errors := fwd_out["values"] - batch["targets"])[:, :1]
        return SHARED_WEIGHT * shared.square().mean() + (errors - shared).square().mean()


class OffsetDQN(FreshDQN):
    """An offset just under a neighbour's lead triggers A3 at once. So it trains on what A3 would
    then do: ask for that neighbour, or else take its own action on the beams."""

    changing = (*FreshDQN.changing, "memory", "seen_at")

    def begin(self) -> None:
        super().begin()
        self.memory, self.seen_at = torch.zeros(self.users, TRAITS + 1), self.walkers["position"]
        self._rules: dict[int, GivenA3] = {}
        self._scale = 10 + abs(self.prices.outage)

    def learn(self, batch: Batch, learning_rate: float) -> float:
        goes_on = A3DQN.own_settings(self.settings).from_pretrained
        return super().learn(batch, learning_rate * (_FINE_RATE if goes_on else 1))

    def actions_to_try(self, states: Tensor) -> tuple[np.ndarray, Batch]:
        online, positions, slot_ms = (
            self.module.online,
            self.walkers["position"],
            self.module.slot_ms,
        )
        fields, slots = online.layout(states), torch.from_numpy(positions - self.seen_at)[:, None]
        kept_memory = self.memory * (slots >= 0)  # or a new walk has begun
        self.memory = remembered(fields, kept_memory, slot_ms, slots.clamp(min=1))
        self.seen_at, inputs = positions.copy(), online.inputs(fields, self.memory, slot_ms)
        tried = tried_actions(online.values(*inputs).numpy(), self.training, 1.0, self.rng)
        kept = dict(zip(_INPUTS, inputs, strict=True)) | {"tried": torch.from_numpy(tried)}
        return np.where(tried > 0, tried + 1, self._beam_actions(states.numpy())[:, None]), kept

    def _beam_actions(self, states: np.ndarray) -> np.ndarray:
        actions, layout = np.zeros(len(states), int), self.simulator.layout
        for street, which, _ in self.simulator.parts(self.walkers):
            if (a3 := self._rules.get(street.street_number)) is None:
                a3 = given_a3(A3DQN.own_settings(self.settings), street.settings, layout)
                self._rules[street.street_number] = a3
            actions[which] = a3.beam_action(
                np, fields := layout(states[which]), fields.levels_db[:, 0, :1]
            )
        return actions

    def outcomes(self, rewards: np.ndarray, discounts: np.ndarray, after: Tensor) -> Batch:
        online, memory = self.module.online, self.memory.repeat_interleave(rewards.shape[1], 0)
        ahead = online.values(
            *online.inputs(online.layout(after.flatten(0, 1)), memory, self.module.slot_ms)
        ).amax(1)
        targets = rewards / self._scale + discounts * ahead.numpy().reshape(rewards.shape)
        return {"targets": torch.from_numpy(targets).float()}

    def end_burst(self) -> None:
        super().end_burst()
        self.module.average.get_familiar_with(self.memory)


class A3DQNLearner(ResumableLearner):
    observation, control, memory_size = "state", A3, TRAITS + 1

    def __init__(self, problem: BuiltInProblem) -> None:
        parts = OffsetDQN, OffsetQLearner, OffsetQModule
        config = config_of(*parts, problem, seen_locally(problem.settings))
        super().__init__(config.training(grad_clip=1.0))
        self._fields, self._fallback = problem.fields, A3DQN.own_settings(problem.settings)

    @property
    def _acting(self) -> torch.nn.Module:
        return self.module.average

    @torch.no_grad()
    def act_batch(
        self, xp: ModuleType, states: Array, memory: Array, slot_ms: Tensor | None = None
    ) -> tuple[Array, Array]:
        """Its ONNX model takes `slot_ms`, [n, 1], and so runs with slots of any length."""
        fields = self._fields(torch.from_numpy(states) if xp is np else states)
        ms = self.module.slot_ms if slot_ms is None else slot_ms
        memory = remembered(fields, torch.from_numpy(memory) if xp is np else memory, ms)
        return self.module.average.a3_parameters(fields, memory, ms, self._fallback), memory

    def is_fallback(self, memory: Tensor) -> Tensor:
        """Return whether the call that gave this memory left A3 its plain parameters."""
        return self.module.average.is_unfamiliar(memory)
