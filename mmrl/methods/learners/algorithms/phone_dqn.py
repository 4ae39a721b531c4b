"""`phone-dqn` as an RLlib algorithm.

Checkpoints refer to these classes by name: see `compatibility/modules.py` before you move them.
"""

import copy
from types import ModuleType
from typing import Any

import numpy as np
import torch
from ray.rllib.core import Columns

from mmrl.methods.learners.algorithms.arrays import ProblemModule
from mmrl.methods.learners.algorithms.replay import tried_actions
from mmrl.methods.learners.algorithms.site_dqn import SiteDQN, SiteDQNLearner
from mmrl.methods.learners.q_functions.phone import PhoneQFunction
from mmrl.simulation.actions import joined
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array

_INPUTS = "link", "sites", "beams", "cost"
_TEMPERATURE = 0.02  # the regret at which a beam stops being a serious rival, in units of `scale`


class PhoneQModule(ProblemModule):
    def make(self, simulator: Simulator) -> None:
        self.online = PhoneQFunction(simulator)
        self.average = copy.deepcopy(self.online).requires_grad_(False)

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        return {Columns.ACTIONS: self.average(batch[Columns.OBS])}

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        values, advantages = self.online.scores(*(batch[name] for name in _INPUTS))
        return {
            "values": values.gather(1, batch["tried"]) + advantages.gather(1, batch["listened"])
        }


class PhoneDQN(SiteDQN):
    """Beside the greedy pair, it tries pairs that differ from it in one part."""

    commit_s = float(__import__("os").environ.get("COMMIT", 0.02))

    def _try(self, states: torch.Tensor) -> tuple[np.ndarray, dict[str, torch.Tensor]]:
        *inputs, sites = self.module.online.inputs(states)
        values, advantages = (one.numpy() for one in self.module.online.scores(*inputs))
        actions = tried_actions(values, self.training, 1.0, self.rng)
        beams = tried_actions(advantages, self.training, _TEMPERATURE, self.rng)
        # Of the other actions, one fewer is tried, since each site's score is learned from all.
        others = max(actions.shape[1] - 2, min(actions.shape[1] - 1, 1))
        tried = np.hstack([actions[:, : 1 + others], actions[:, :1].repeat(beams.shape[1] - 1, 1)])
        listened = np.hstack([beams[:, :1].repeat(others, 1), beams[:, :1], beams[:, 1:]])
        kept = dict(zip(_INPUTS, inputs, strict=True))
        kept |= {"tried": torch.from_numpy(tried), "listened": torch.from_numpy(listened)}
        return joined(self._numbered(tried, sites), listened + 1), kept

    def _best_values(self, states: torch.Tensor) -> torch.Tensor:
        values, advantages = self.module.online.scores(*self.module.online.inputs(states)[:-1])
        return values.amax(1) + advantages.amax(1)


class PhoneDQNLearner(SiteDQNLearner):
    parts, listens, values_are = (PhoneDQN, PhoneQModule), True, ""

    def act_batch(self, xp: ModuleType, observations: Array, memory: Array) -> tuple[Array, Array]:
        with torch.no_grad():
            return self.module.average(torch.as_tensor(observations)), memory
