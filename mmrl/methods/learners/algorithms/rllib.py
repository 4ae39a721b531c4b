"""What the learners in RLlib share: the environment, one process, and saving and loading.

Checkpoints refer to the environments by name: see `settings/migrations.py`.
"""

import tempfile
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import torch
from ray.rllib.algorithms import AlgorithmConfig

from mmrl.problem.built_in import BuiltInProblem, training_set
from mmrl.problem.env import HandoverEnv
from mmrl.problem.own_reward import Prices
from mmrl.problem.vector import HandoverVectorEnv
from mmrl.settings.schema import Settings
from mmrl.simulation.state import Array

_WEIGHTS = "weights.pt"


class TrainingEnv(HandoverEnv):
    """The training set, from a configuration of plain values, which checkpoints can keep."""

    def __init__(self, config: dict[str, Any]) -> None:
        self.simulator, self.prices, observer = training_set(config)
        step_by = config["options"].get("step_by", "decision")
        super().__init__(self.simulator, step_by, observer)


def reward_scale(prices: Prices) -> float:
    """RLlib's defaults, such as the clipping of PPO's value loss, are for returns of about 1."""
    return 100 + abs(prices.outage)


class ScaledEnv(TrainingEnv):
    def step(self, action: Any) -> Any:
        observation, reward, *rest = super().step(action)
        return observation, reward / reward_scale(self.prices), *rest


class ScaledUsers(HandoverVectorEnv):
    """To RLlib each of many users is an environment. They share a policy, but not their rewards."""

    def __init__(self, config: dict[str, Any]) -> None:
        simulator, self._prices, observer = training_set(config)
        super().__init__(simulator, config["num_envs"], "slot", observer)

    def step(self, actions: np.ndarray) -> Any:
        observations, rewards, *rest = super().step(np.asarray(actions))
        return observations, rewards / reward_scale(self._prices), *rest


class NoLogFolder:
    """Keeps an Algorithm from making an empty folder in ~/ray_results."""

    def _setup_logdir(self) -> None:
        self._logdir = tempfile.gettempdir()


def configure(
    config: AlgorithmConfig,
    problem: BuiltInProblem,
    settings: Settings | None = None,
    **options: Any,
) -> AlgorithmConfig:
    """`settings` take the place of the problem's, and `options` are the environment's."""
    settings = settings or problem.settings
    env_config = problem.as_config(settings, **options)
    if settings.is_crowd:
        networks = -(-config.num_envs_per_env_runner // problem.users)
        config.env_runners(
            num_envs_per_env_runner=networks * problem.users,
            gym_env_vectorize_mode="vector_entry_point",
        )
    env = ScaledUsers if settings.is_crowd else ScaledEnv
    return (
        config.environment(env, env_config=env_config, disable_env_checking=True)
        .env_runners(num_env_runners=0)
        .learners(num_learners=0, num_gpus_per_learner=settings.resources.gpus_per_task)
        .debugging(seed=problem.seed, log_sys_usage=False)
        .reporting(min_time_s_per_iteration=0, min_sample_timesteps_per_iteration=0)
        .training(gamma=settings.training.discount)
    )


class AlgorithmLearner:
    """The learner's interface for an RLlib algorithm, whose module acts. A subclass gives `values`
    or its own `act_batch`."""

    def __init__(self, config: AlgorithmConfig) -> None:
        self.algorithm = config.build_algo()
        self.module = self.algorithm.get_module()

    @property
    def _acting(self) -> torch.nn.Module:
        return self.module

    def train_round(self) -> dict[str, float]:
        return {"decisions": self.algorithm.train().get("num_env_steps_sampled_lifetime", 0)}

    def values(self, observations: torch.Tensor) -> torch.Tensor:
        raise NotImplementedError

    def act_batch(self, xp: ModuleType, observations: Array, memory: Array) -> tuple[Array, Array]:
        with torch.no_grad():
            return self.values(torch.from_numpy(observations)).argmax(1).numpy(), memory

    def save(self, folder: Path) -> None:
        self.algorithm.save_to_path(folder)
        torch.save(self._acting.state_dict(), folder / _WEIGHTS)

    def load(self, folder: Path) -> None:
        """Only the weights that act, since the rest of a checkpoint is a pickle."""
        self._acting.load_state_dict(torch.load(folder / _WEIGHTS, weights_only=True))

    def close(self) -> None:
        self.algorithm.stop()
