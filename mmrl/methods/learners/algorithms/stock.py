"""Any RLlib algorithm as a learner.

Checkpoints refer to `StockPPO`, `_slots_as_steps` and `_keep_infos` by name: see
`settings/migrations.py`.
"""

import tempfile
from functools import partial
from types import ModuleType
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
import tree
from ray.rllib.algorithms import AlgorithmConfig
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.ppo import PPO
from ray.rllib.algorithms.sac import SACConfig
from ray.rllib.connectors.connector_v2 import ConnectorV2
from ray.rllib.core import Columns
from ray.rllib.utils import force_list

from mmrl.methods.learners.algorithms.rllib import AlgorithmLearner, NoLogFolder, configure
from mmrl.problem.budget import charged
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.schema import Settings
from mmrl.simulation.state import Array


class StockPPO(NoLogFolder, PPO):
    """Released checkpoints of `ppo` name it."""


class SlotsAsSteps(ConnectorV2):
    """DQN and SAC bootstrap with gamma to the power `n_step`. This makes it the slots passed."""

    def __call__(self, *, batch: dict[str, Any], episodes: list, **_: Any) -> dict[str, Any]:
        for transition in episodes:
            transition.extra_model_outputs["n_step"].data[:] = [transition.get_infos(-1)["slots"]]
        return batch


def _slots_as_steps(*_: Any) -> ConnectorV2:
    return SlotsAsSteps()


def _keep_infos(*, algorithm: Any, **_: Any) -> None:
    """The prioritised buffer would leave out each step's `info`, which has its slots."""
    buffer = algorithm.local_replay_buffer
    buffer.sample = partial(buffer.sample, include_infos=True)


def _can_step_by_decision(config: AlgorithmConfig) -> bool:
    """Only then is the discount right, although a step lasts for many slots."""
    model = config.model_config
    return (
        type(config) in (DQNConfig, SACConfig)
        and config.n_step == 1
        and not (config._learner_class or config._learner_connector or config._rl_module_spec)
        and not model.get("use_lstm")
    )


class ModuleLearner(AlgorithmLearner):
    """Any RLModule's policy, which takes the action with the highest value or logit. A recurrent
    state is its memory."""

    def __init__(self, config: AlgorithmConfig) -> None:
        super().__init__(config)
        self.module.eval()  # `forward_inference` would do so in every call, which is slow
        self._initial = self.module.get_initial_state() if self.module.is_stateful() else {}
        self._starts = [torch.as_tensor(part) for part in tree.flatten(self._initial)]
        self._sizes = [part.numel() for part in self._starts]
        self.memory_size = sum(self._sizes)

    def _batch(self, xp: ModuleType, observations: Array) -> dict[str, Any]:
        return {Columns.OBS: torch.from_numpy(observations) if xp is np else observations}

    def _actions(self, output: dict[str, Any], batch: dict[str, Any]) -> torch.Tensor:
        if Columns.ACTIONS in output:
            return output[Columns.ACTIONS]
        return output[Columns.ACTION_DIST_INPUTS].argmax(-1)

    def act_batch(self, xp: ModuleType, observations: Array, memory: Array) -> tuple[Array, Array]:
        batch = self._batch(xp, observations)
        if self.memory_size:  # it counts from the initial state, so that zeros stand for that
            memory = torch.from_numpy(memory) if xp is np else memory
            parts = zip(memory.split(self._sizes, 1), self._starts, strict=True)
            state = [part.reshape(-1, *start.shape) + start for part, start in parts]
            batch = {name: column[:, None] for name, column in batch.items()}
            batch[Columns.STATE_IN] = tree.unflatten_as(self._initial, state)
        with torch.no_grad():
            output = self.module._forward_inference(batch)
        if self.memory_size:
            parts = zip(tree.flatten(output[Columns.STATE_OUT]), self._starts, strict=True)
            memory = torch.cat([(part - start).flatten(1) for part, start in parts], 1)
        return self._actions(output, batch).reshape(-1), memory


class StockLearner(ModuleLearner):
    config: AlgorithmConfig
    step_by: str
    observation = "encoded"

    def __init__(self, problem: BuiltInProblem) -> None:
        config = self.config.copy(copy_frozen=False)
        config = configure(config, problem, step_by=self.step_by, observation=self.observation)
        if self.step_by == "decision":
            config.training(learner_connector=_slots_as_steps)
            theirs = force_list(config.callbacks_on_algorithm_init)
            config.callbacks(on_algorithm_init=[*theirs, _keep_infos])
        self._logs = tempfile.TemporaryDirectory(prefix="mmrl-", ignore_cleanup_errors=True)
        with patch("ray.tune.trainable.trainable.DEFAULT_STORAGE_PATH", self._logs.name):
            super().__init__(config)
        self._per_round, self._goal, self._told = problem.steps_per_round, 0, {"decisions": 0.0}
        self._used = partial(charged, problem.settings, planned=self._per_round * problem.rounds)

    def train_round(self) -> dict[str, float]:
        self._goal += self._per_round
        while self._used(int(self._told["decisions"])) < self._goal:
            self._told = super().train_round()
        return self._told

    def close(self) -> None:
        super().close()
        self._logs.cleanup()


def learner_for(config: AlgorithmConfig, settings: Settings) -> type:
    """A class for one configuration. It counts as the user's, whose settings can make it fail."""
    step_by = "decision" if _can_step_by_decision(config) and not settings.is_crowd else "slot"
    members = {"config": config, "step_by": step_by, "__module__": "rllib"}
    return type("StockLearner", (StockLearner,), members)
