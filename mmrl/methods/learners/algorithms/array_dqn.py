"""Double dueling DQN as an RLlib algorithm, with sampling and replay in arrays.

Checkpoints refer to these classes by name: see `settings/migrations.py` before you move them.
"""

import copy
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
import torch
from ray.rllib.algorithms import AlgorithmConfig
from ray.rllib.core import Columns
from ray.rllib.core.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule

from mmrl.methods.learners.algorithms.arrays import ArrayLearner, ResumableLearner
from mmrl.methods.learners.algorithms.q_learning import Batch
from mmrl.methods.learners.algorithms.rllib import configure
from mmrl.methods.learners.algorithms.trying import TryingDQN, tried_actions
from mmrl.methods.learners.q_functions.proactive import ProactiveQFunction, costs_of
from mmrl.methods.learners.q_functions.route import RouteQFunction
from mmrl.problem.budget import decision_budget
from mmrl.problem.built_in import BuiltInProblem, training_set
from mmrl.settings.load import changed
from mmrl.simulation.state import Array

_USERS = 256
_SLOTS_PER_BATCH = 500
_CAPACITY = 2_000_000  # decisions
_TARGET_EVERY = 4  # updates
_RECENCY = 4
_LEAST_WEIGHT = 0.05


class QModule(TorchRLModule):
    """The policy is `average`, a running mean of `online` with less of the updates' noise."""

    def setup(self) -> None:
        arguments = self.model_config["network"]
        self.online = (ProactiveQFunction if "costs" in arguments else RouteQFunction)(**arguments)
        self.target = copy.deepcopy(self.online).requires_grad_(False)
        self.average = copy.deepcopy(self.target)
        self.register_buffer("updates", torch.tensor(0))
        self._of_target: torch.Tensor | None = None  # its embeddings, until it next changes

    @torch.no_grad()
    def before_update(self) -> None:
        syncs, between = divmod(int(self.updates), _TARGET_EVERY)
        self.updates += 1
        if not between:
            online = tuple(self.online.parameters())
            torch._foreach_copy_(list(self.target.parameters()), online)
            # The mean reaches back over a fixed share of the updates so far.
            weight = _RECENCY / (_RECENCY + syncs)
            torch._foreach_lerp_(list(self.average.parameters()), online, weight)
        if not between or self._of_target is None:
            self._of_target = self.target.embeddings()

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        values = self.average(batch[Columns.OBS])
        return {Columns.ACTIONS: values.argmax(1), "q_values": values}

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        embeddings = self.online.embeddings()
        with torch.no_grad():
            after = batch["next_states"].flatten(0, 1)
            # Double Q-learning: the online network chooses, and the target network values.
            choice = self.online(after, embeddings).argmax(1, keepdim=True)
            next_values = self.target(after, self._of_target).gather(1, choice)
            next_values = next_values.view_as(batch["rewards"])
        return {"q_values": self.online(batch["states"], embeddings), "next_values": next_values}


class QLearner(ArrayLearner):
    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: dict[str, Any], fwd_out: dict[str, Any]
    ) -> torch.Tensor:
        scale = self.module[module_id].online.reward_scale
        values = fwd_out["q_values"].gather(1, batch["actions"])
        # `discounts` is η to the power of the slots that passed, or 0 at the end of the route.
        targets = batch["rewards"] + batch["discounts"] * fwd_out["next_values"]
        # Accuracy matters most for the actions that come close to being chosen.
        regret = (fwd_out["q_values"].amax(1, keepdim=True) - values).detach()
        weights = torch.exp(-regret / _temperature(scale)) + _LEAST_WEIGHT
        return (weights * ((values - targets) / scale) ** 2).mean()


class ArrayDQNConfig(AlgorithmConfig):
    def __init__(self, algo_class: type | None = None) -> None:
        super().__init__(algo_class or ArrayDQN)

    def get_default_learner_class(self) -> type:
        return QLearner

    def get_default_rl_module_spec(self) -> RLModuleSpec:
        return RLModuleSpec(QModule)


class ArrayDQN(TryingDQN):
    burst = 16

    @classmethod
    def get_default_config(cls) -> AlgorithmConfig:
        return ArrayDQNConfig()

    def begin(self) -> None:
        simulator, module = self.simulator, self.module
        self._q_function: RouteQFunction | ProactiveQFunction = module.online
        self._q_function.start_from(simulator, self.prices)
        for copied in (module.target, module.average):
            for ours, theirs in zip(copied.buffers(), module.online.buffers(), strict=True):
                ours.copy_(theirs)
        budget = decision_budget(simulator.settings, simulator.positions)
        # An update touches every location's weights. So a longer route gets larger batches, and
        # not more of them, or the time would grow with the square of its length.
        scale = max(1, simulator.positions // _SLOTS_PER_BATCH)
        self.plan(budget, scale * _USERS, min(budget, _CAPACITY), scale * self.training.batch)
        self.begin_burst()
        self._spread_out()

    def _spread_out(self) -> None:
        """Walk each user a random part of the route, so that a batch covers all of it."""
        simulator = self.simulator
        self.walkers = walkers = simulator.start(simulator.draw(self.rng, self.users), True).walkers
        goals = self.rng.integers(simulator.positions, size=self.users)
        while len(behind := np.flatnonzero(walkers["position"] < goals)):
            actions = self._values(simulator.observe(walkers[behind])).argmax(axis=1)
            walkers[behind] = simulator.step(walkers[behind], actions, to_decision=True).walkers

    def begin_burst(self) -> None:
        self._values = self._q_function.on_arrays()

    def actions_to_try(self, states: torch.Tensor) -> tuple[np.ndarray, Batch]:
        temperature = _temperature(self._q_function.reward_scale)
        actions = tried_actions(self._values(states.numpy()), self.training, temperature, self.rng)
        return actions, {"states": states, "actions": torch.from_numpy(actions)}

    def outcomes(self, rewards: np.ndarray, discounts: np.ndarray, after: torch.Tensor) -> Batch:
        numbers = {"rewards": rewards, "discounts": discounts}
        return {k: torch.from_numpy(v).float() for k, v in numbers.items()} | {"next_states": after}

    def learn(self, batch: Batch, learning_rate: float) -> float:
        self.module.before_update()
        return self.learner.learn(batch, learning_rate)


def _temperature(reward_scale: float) -> float:
    """The regret at which an action stops being a serious rival of the greedy one."""
    return reward_scale / 2


class ArrayDQNLearner(ResumableLearner):
    """`route-dqn` and `proactive-dqn`."""

    values_are = "expected discounted reward"
    observation = "state"  # the raw one, even in a sweep that gives other learners a function
    changes: ClassVar[dict[str, Any]] = {"observation.function": None}  # to its settings
    limits: ClassVar[dict[str, bool]] = {"handover_only": False}  # on its actions

    def __init__(self, problem: BuiltInProblem) -> None:
        settings = changed(problem.settings, self.changes)
        config = configure(ArrayDQNConfig(), problem, settings)
        simulator, prices, _ = training_set(config.env_config)
        arguments: dict[str, Any] = {
            "positions": problem.positions,
            "sites": problem.sites,
            "hidden": settings.training.hidden,
            **self.limits,
        }
        stay, reports = settings.link.decide_every_slot, settings.reports.sites > 0
        if stay or reports:
            costs = costs_of(simulator, prices)
            arguments |= {"costs": costs, "stay": stay, "reports": reports}
        else:
            arguments["reward_scale"] = 8 + 4 * abs(prices.outage) ** 0.5
            arguments["threshold_db"] = settings.link.threshold_db
        if settings.reward.function:
            self.values_are += ", shifted and scaled"
        super().__init__(config.rl_module(model_config={"network": arguments}))

    def train_round(self) -> dict[str, float]:
        told = super().train_round()
        self._on_arrays = self.module.average.on_arrays()
        return told

    def load(self, folder: Path) -> None:
        super().load(folder)
        self._on_arrays = self.module.average.on_arrays()

    def load_state(self, folder: Path) -> None:
        super().load_state(folder)
        self._on_arrays = self.module.average.on_arrays()

    def values(self, observations: torch.Tensor) -> torch.Tensor:
        return self.module.average(observations)

    def act_batch(self, xp: ModuleType, observations: Array, memory: Array) -> tuple[Array, Array]:
        return self._on_arrays(observations).argmax(1), memory


class HandoverLearner(ArrayDQNLearner):
    """`learned-handover`. Its reward is the rate R, the throughput when training is free."""

    changes: ClassVar = {
        **dict.fromkeys(("reward.lambda", "reward.handover_cost", "handover.training_fraction"), 0),
        **dict.fromkeys(("reward.function", "observation.function")),
    }
    limits: ClassVar = {"handover_only": True}


class SiteLearner(HandoverLearner):
    """`learned-site`."""

    limits: ClassVar = {"handover_only": True, "may_realign": True}
