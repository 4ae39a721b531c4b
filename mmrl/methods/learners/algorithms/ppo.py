"""`ppo`: its settings, its module for the details of the state, and how its policy acts. A user's
`RLModule` or `PPOConfig` trains in the same way."""

from types import ModuleType
from typing import Any

import numpy as np
import torch
from ray.rllib.algorithms import AlgorithmConfig
from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.core import Columns
from ray.rllib.core.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule

from mmrl.methods.learners import ppo as declared
from mmrl.methods.learners.algorithms.array_ppo import ArrayPPO, masked_logits
from mmrl.methods.learners.algorithms.arrays import (
    ArrayLearner,
    ProblemModule,
    ResumableLearner,
    with_problem_module,
)
from mmrl.methods.learners.algorithms.rllib import configure
from mmrl.methods.learners.algorithms.rollout import MASK
from mmrl.methods.learners.algorithms.stock import ModuleLearner
from mmrl.methods.learners.algorithms.stock_config import with_params
from mmrl.methods.learners.q_functions.site import site_q_function
from mmrl.problem.budget import SLOTS_PER_DECISION
from mmrl.problem.built_in import BuiltInProblem
from mmrl.runtime.errors import UserError
from mmrl.settings.modes import fits
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array

_WALKS, _STEPS = 256, 32  # in one batch
_SEQUENCE = 8  # steps that a recurrent module learns from at once
_FIRST_RATE, _LAST_RATE = 1 / 3, 1 / 300  # as shares of `training.learning_rate`
_SHARPNESS, _VALUE_SCALE = 5, 0.25  # from the site's scores to logits, and to the value
# The methods of a learner that `ArrayPPO` calls. One that overrides any other needs RLlib's loop.
_ON_ARRAYS = {
    *("build", "configure_optimizers", "configure_optimizers_for_module"),
    *("compute_losses", "compute_loss_for_module", "after_gradient_based_update"),
    *("compute_gradients", "postprocess_gradients", "postprocess_gradients_for_module"),
    "apply_gradients",
}


class SiteModule(ProblemModule, ValueFunctionAPI):
    """The neural network of `site-dqn`. Its advantages serve as logits."""

    def make(self, simulator: Simulator) -> None:
        self.scorer = site_q_function(simulator)
        self.scorer.map_out(simulator)

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        scores = self.scorer(batch[Columns.OBS])
        value = scores[:, :1]  # that of tracking, which is always allowed
        logits = _SHARPNESS * (scores - value)
        return {Columns.ACTION_DIST_INPUTS: logits, Columns.EMBEDDINGS: value[:, 0]}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        value = self._forward(batch)[Columns.EMBEDDINGS] if embeddings is None else embeddings
        return _VALUE_SCALE * value


class FusedPPOLearner(PPOTorchLearner):
    configure_optimizers_for_module = ArrayLearner.configure_optimizers_for_module

    def apply_gradients(self, gradients_dict: Any) -> None:
        """They are in place already. RLlib's own would go through each of them twice."""
        self.get_optimizer().step()


class PPOLearner(ResumableLearner, ModuleLearner):
    """It is given raw states, for their action mask, and makes the observation itself."""

    observation, step_by = "state", "decision"
    label: str = "ppo"
    own_module: type | None = None

    def __init__(self, problem: BuiltInProblem) -> None:
        settings = problem.settings
        asked = settings.training.slots or settings.training.decisions
        budget = asked or declared.PPO.more_steps * problem.budget
        per_round = -(-budget // problem.rounds)
        config = ppo_config(self.label, self.own_module, settings, budget)
        by_site = _scores_sites(self.own_module, settings)
        options = {"step_by": self.step_by, "observation": "raw" if by_site else "encoded"}
        config = _on_arrays(config, problem, per_round=per_round, masks=True, **options)
        super().__init__(with_problem_module(config, SiteModule) if by_site else config)
        self._problem = problem
        self.values_are = None if self.memory_size else "logit"

    def _batch(self, xp: ModuleType, states: Array) -> dict[str, Any]:
        seen, mask = self.algorithm.observer(states, xp), self._problem.fields(states).action_mask
        if xp is np:
            seen, mask = torch.from_numpy(seen), torch.from_numpy(mask)
        return {Columns.OBS: seen, MASK: mask}

    def _actions(self, output: dict[str, Any], batch: dict[str, Any]) -> torch.Tensor:
        return masked_logits(output, batch).argmax(-1)

    def values(self, observations: torch.Tensor) -> torch.Tensor:
        batch = self._batch(torch, observations)
        return masked_logits(self.module.forward_inference(batch), batch)


class OwnPPOLearner(ResumableLearner, ModuleLearner):
    """A user's `PPOConfig`, with all its settings. It steps by slot, and has no action mask."""

    observation, step_by = "encoded", "slot"
    config: AlgorithmConfig

    def __init__(self, problem: BuiltInProblem) -> None:
        options = {"step_by": self.step_by, "observation": self.observation, "masks": False}
        config = self.config.copy(copy_frozen=False)
        super().__init__(_on_arrays(config, problem, per_round=problem.steps_per_round, **options))


def _on_arrays(config: AlgorithmConfig, problem: BuiltInProblem, **options: Any) -> AlgorithmConfig:
    config.algo_class = ArrayPPO
    walks, config.num_envs_per_env_runner = config.num_envs_per_env_runner, 1
    return configure(config, problem, walks=walks, **options)


def _scores_sites(own_module: type | None, settings: Settings) -> bool:
    has_own = own_module or settings.observation.function
    return fits(settings, "details") and not (has_own or "model_config" in settings.training.params)


def ppo_config(
    label: str, own_module: type | None, settings: Settings, budget: int = 10**6
) -> AlgorithmConfig:
    training = settings.training
    steps = budget // SLOTS_PER_DECISION if training.slots else budget
    batch = min(_WALKS * _STEPS, -(-steps // training.rounds))
    rates = [
        [0, _FIRST_RATE * training.learning_rate],
        [budget, _LAST_RATE * training.learning_rate],
    ]
    model: dict[str, Any] = {"fcnet_hiddens": [training.hidden] * 2, "fcnet_activation": "relu"}
    model |= {"lstm_cell_size": training.hidden, "max_seq_len": _SEQUENCE}
    config = (
        PPOConfig()
        .env_runners(num_envs_per_env_runner=-(-batch // _STEPS))
        .learners(learner_class=FusedPPOLearner)
        .rl_module(model_config=model, rl_module_spec=own_module and RLModuleSpec(own_module))
        .training(
            lr=rates,
            lambda_=0.9,
            num_epochs=2,
            train_batch_size_per_learner=batch,
            minibatch_size=min(2 * training.batch, batch),
            entropy_coeff=0.003 if fits(settings, "details") else 0.02,  # there, a try costs more
            use_kl_loss=False,
            clip_param=0.2,
            vf_clip_param=1e6,
        )
    )
    config = with_params(label, config, settings, is_stock=own_module is None)
    if reason := why_not_on_arrays(config):
        raise UserError(f"{label} cannot take {reason}. Use rllib:PPO, or a PPOConfig of your own.")
    return config


def why_not_on_arrays(config: AlgorithmConfig) -> str | None:
    """What a configuration asks for that needs RLlib's episodes or runners."""
    if config.algo_class is not PPO:
        return "another algorithm"
    for kind in config.learner_class.__mro__:
        if kind in PPOTorchLearner.__mro__:
            continue
        for name in sorted(vars(kind).keys() & set(dir(PPOTorchLearner)) - _ON_ARRAYS):
            if not name.startswith(("__", "_abc")):
                return f"a learner_class with its own {name}"
    plain = PPOConfig()
    keys = ["_learner_connector", "env_runner_cls", "batch_mode", "clip_rewards", "explore"]
    keys += ["rollout_fragment_length", "_torch_lr_scheduler_classes", "use_critic", "use_gae"]
    keys += [key for key in vars(plain) if key.startswith(("callbacks_", "add_default_conn"))]
    return next((key for key in keys if getattr(config, key) != getattr(plain, key)), None)


def with_module(label: str, module: type | None, settings: Settings) -> type:
    """`ppo` with a user's module or `training.params`, which can make it fail."""
    if module and not (issubclass(module, TorchRLModule) and issubclass(module, ValueFunctionAPI)):
        raise UserError(
            f"PPO cannot train {label}. Derive it from TorchRLModule and ValueFunctionAPI, and "
            "give it compute_values."
        )
    ppo_config(label, module, settings)
    members = {"label": label, "own_module": module, "__module__": "rllib"}
    return type("PPOLearner", (PPOLearner,), members)


def with_config(config: AlgorithmConfig) -> type:
    return type("OwnPPOLearner", (OwnPPOLearner,), {"config": config, "__module__": "rllib"})
