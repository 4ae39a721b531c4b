"""Stock RLlib PPO, on the slot-stepped environment."""

from typing import Any

import torch
from ray.rllib.algorithms import Algorithm
from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.core import Columns
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.observation import Encoder
from mmrl.environment.simulator import open_split
from mmrl.environment.state import LOCATION, SERVING_SITE, SNR_DB
from mmrl.settings.schema import Settings
from mmrl.training.network import Values
from mmrl.training.rllib import NoLogFolder, TrainingEnv, configure, decision_budget

_ENVIRONMENTS = 16


class StockPPO(NoLogFolder, PPO):
    pass


class ScaledEnv(TrainingEnv):
    """PPO's value loss is clipped, for returns of about 1."""

    def step(self, action: Any) -> Any:
        observation, reward, *rest = super().step(action)
        return observation, reward / (100 + self.simulator.world.outage_penalty), *rest


class Logits(torch.nn.Module):
    """From raw states to PPO's logits: the Encoder again, in a form that ONNX can hold."""

    def __init__(self, encoder: Encoder, module: Any) -> None:
        super().__init__()
        self.bumps, self.one_hot = map(torch.from_numpy, (encoder.bumps, encoder.one_hot))
        self.scales, self.module = torch.from_numpy(encoder.scales), module

    def forward(self, states: torch.Tensor) -> torch.Tensor:
        place = [
            self.bumps[states[:, LOCATION].long()],
            self.one_hot[states[:, SERVING_SITE].long() - 1],
        ]
        link = [(states[:, SNR_DB:] / self.scales).clamp(-1, 1)]
        output = self.module.forward_inference({Columns.OBS: torch.cat(place + link, 1)})
        return output[Columns.ACTION_DIST_INPUTS]

    def on_arrays(self) -> Values:
        return lambda states: self(torch.from_numpy(states)).detach().numpy()


def build_ppo(settings: Settings, dataset: Dataset, seed: int) -> tuple[Algorithm, Logits]:
    """The algorithm, and its network from raw states to the logits of the actions."""
    training, trace = settings.training, dataset.trace()
    slots = decision_budget(settings, len(trace.route))
    per_round = -(-slots // (training.rounds * _ENVIRONMENTS)) * _ENVIRONMENTS
    options = {"step_by": "slot", "observation": "encoded"}
    algorithm = (
        configure(PPOConfig(StockPPO), settings, dataset, seed, **options)
        .environment(ScaledEnv)
        .env_runners(num_envs_per_env_runner=_ENVIRONMENTS)
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[training.hidden] * 2))
        .training(
            lr=training.learning_rate / 20,
            lambda_=0.9,
            num_epochs=10,
            train_batch_size_per_learner=per_round,
            minibatch_size=min(training.batch, per_round),
        )
        .build_algo()
    )
    encoder = Encoder(open_split(settings, dataset, "train"))
    return algorithm, Logits(encoder, algorithm.get_module())
