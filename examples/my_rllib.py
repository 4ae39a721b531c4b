"""A recurrent RLModule of your own, and an RLlib configuration with it."""

import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule


class GRUModule(TorchRLModule, ValueFunctionAPI):
    def setup(self):
        width = self.model_config.get("width", 64)
        self.gru = torch.nn.GRU(self.observation_space.shape[0], width, batch_first=True)
        self.logits = torch.nn.Linear(width, self.action_space.n)
        self.value = torch.nn.Linear(width, 1)

    def get_initial_state(self):
        return {"h": torch.zeros(self.gru.hidden_size)}

    def _forward(self, batch, **kwargs):
        features, h = self.gru(batch["obs"], batch["state_in"]["h"][None])
        return {"action_dist_inputs": self.logits(features), "state_out": {"h": h[0]}}

    def compute_values(self, batch, embeddings=None):
        return self.value(self.gru(batch["obs"], batch["state_in"]["h"][None])[0])[..., 0]


def recurrent_ppo():
    module = RLModuleSpec(GRUModule, model_config={"width": 32, "max_seq_len": 10})
    config = PPOConfig().rl_module(rl_module_spec=module).env_runners(num_envs_per_env_runner=16)
    return config.training(lr=1e-3, train_batch_size_per_learner=2000, num_epochs=5)
