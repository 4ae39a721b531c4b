"""A learner of your own: Stable-Baselines3's PPO. It needs `pip install stable-baselines3`."""

import torch
from gymnasium.wrappers import TransformReward
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv


class StablePPO:
    step_by = "slot"  # it discounts by the step, so a step must be a slot
    observation = "encoded"

    def __init__(self, problem, **params):
        def make_env():
            return TransformReward(problem.make_env(), lambda reward: reward / 100)

        params = {"n_steps": 128, "batch_size": 256, "seed": problem.seed, **params}
        discount = problem.setting("training.discount")
        self.model = PPO("MlpPolicy", DummyVecEnv([make_env] * 16), gamma=discount, **params)
        self.problem = problem

    def train_round(self):
        self.model.learn(self.problem.steps_per_round, reset_num_timesteps=False)

    def act_batch(self, xp, observations, memory):
        observations = observations if xp is torch else torch.from_numpy(observations)
        hidden = self.model.policy.mlp_extractor.forward_actor(observations)
        return self.model.policy.action_net(hidden).argmax(1), memory

    def save(self, folder):
        torch.save(self.model.policy.state_dict(), folder / "weights.pt")

    def load(self, folder):
        self.model.policy.load_state_dict(torch.load(folder / "weights.pt"))
