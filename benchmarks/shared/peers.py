"""Stock learners on our environment. Each yields once built, then after each spell of training.

They get the help that our learner has, where they can take it. They step by decision and discount
by the slots that passed. With `warm`, their Q-values are a correction to our first guess from the
radio map. They cannot try several actions in one realisation, as Gymnasium has no call for that.
"""

import tempfile

import gymnasium
import numpy as np
import torch

import mmrl
from benchmarks.shared.bare import without_ray
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.learners.q_functions.route import RouteQFunction
from mmrl.problem.env import HandoverEnv
from mmrl.problem.observation import Encoder
from mmrl.problem.own_reward import on_our_scale
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import open_split

REWARD_SCALE, DISCOUNT = 100, 0.99
EXPLORATION = 0.05  # ε; a cold start comes down to it from 1
# The best of seven settings for one, and of four for the other, tried on the validation set.
SB3 = {"batch_size": 512, "train_freq": 1, "target_update_interval": 2560}
SB3_PPO = {"n_steps": 32, "batch_size": 1024, "n_epochs": 2, "gae_lambda": 0.9, "ent_coef": 0.02}
RLLIB = {"train_batch_size_per_learner": 256, "target_network_update_freq": 640}


class Observer:
    """From raw states to the encoded observation, followed by the guess of each action's value."""

    def __init__(self, warm):
        settings = load_settings("munich")
        self.simulator = simulator = open_split(settings, build_dataset(settings), "train")
        self.encode, self.actions = Encoder(simulator), simulator.layout.actions
        network = RouteQFunction(simulator.positions, simulator.sites, 4, 1e-9, 2, False)
        if warm:
            network.start_from(*on_our_scale(simulator))
        self.guess = network.guess.numpy() / REWARD_SCALE
        size = self.encode.space.shape[0] + self.actions
        self.space = gymnasium.spaces.Box(-np.inf, np.inf, (size,))

    def __call__(self, states):
        location, serving = states[:, :2].astype(int).T
        tracking = self.guess[location, serving - 1, None]
        return np.hstack([self.encode(states), tracking, self.guess[location]])

    def correcting(self, values):
        """A function from observations to values, with a tenth of it added to the guess."""
        if not self.guess.any():
            return values
        return lambda seen: seen[:, -self.actions :] + values(self.without_guess(seen)) / 10

    def without_guess(self, seen):
        return torch.nn.functional.pad(seen[:, : -self.actions], (0, self.actions))


def adapted(seed, observe, space, discount_as_done=False):
    """256 of our environments, behind Stable-Baselines3's interface."""
    from stable_baselines3.common.vec_env import VecEnv

    count = 256
    envs = mmrl.make_vector_env("munich", count, autoreset_mode="SameStep")

    class Adapter(VecEnv):
        get_attr = lambda self, name, indices=None: [None] * count  # noqa: E731
        close = set_attr = env_method = env_is_wrapped = None

        def reset(self):
            return observe(envs.reset(seed=seed)[0])

        def seed(self, seed=None):
            pass

        def step_async(self, actions):
            self.actions = actions

        def step_wait(self):
            states, rewards, ended, _, info = envs.step(self.actions)
            self.discount = info["discount"]
            done = 1 - self.discount * ~ended if discount_as_done else ended
            return observe(states), rewards / REWARD_SCALE, done, [{}] * count

    return Adapter(count, space, envs.single_action_space)


def stable_baselines3_ppo(seed, warm, learning_rate):
    """It has the settings of `ppo`. It multiplies what follows a step by 1 - done, and by a gamma
    that we set to 1, which gives it the discount by slot."""
    from stable_baselines3 import PPO

    encode, decisions = Observer(warm).encode, 960_000
    model = PPO(
        "MlpPolicy",
        adapted(seed, encode, encode.space, discount_as_done=True),
        learning_rate=lambda _: learning_rate * max(1 - model.num_timesteps / decisions, 0.01),
        gamma=1,
        policy_kwargs={"activation_fn": torch.nn.ReLU, "optimizer_kwargs": {"fused": True}},
        seed=seed,
        _init_setup_model=False,
        **SB3_PPO,
    )
    model._setup_model()
    yield
    while True:
        model.learn(6 * 8192, reset_num_timesteps=False, log_interval=None)
        yield model.num_timesteps, lambda s: model.predict(encode(s), deterministic=True)[0]


def stable_baselines3(seed, warm, learning_rate):
    """It gets the discount by slot through a replay buffer that stores it."""
    from stable_baselines3 import DQN
    from stable_baselines3.common.buffers import ReplayBuffer

    decisions, observe = 600_000, Observer(warm)
    adapter = adapted(seed, observe, observe.space)

    class SlotDiscounts(ReplayBuffer):
        """DQN multiplies the next value by 1 - done, and by a gamma that we set to 1."""

        def add(self, state, after, action, reward, done, infos):
            super().add(state, after, action, reward, 1 - adapter.discount * ~done, infos)

    model = DQN(
        "MlpPolicy",
        adapter,
        learning_rate=lambda _: learning_rate * max(1 - model.num_timesteps / decisions, 0.03),
        gamma=1,
        buffer_size=decisions,
        replay_buffer_class=SlotDiscounts,
        replay_buffer_kwargs={"handle_timeout_termination": False},
        policy_kwargs={"net_arch": [64, 64], "optimizer_kwargs": {"fused": True}},
        seed=seed,
        _init_setup_model=False,
        **SB3,
    )
    model._setup_model()
    model.exploration_schedule = lambda _: max(
        (not warm) - model.num_timesteps / 30_000, EXPLORATION
    )
    for network in (model.q_net, model.q_net_target):
        network.forward = observe.correcting(network.forward)
    yield
    while True:
        model.learn(8192, reset_num_timesteps=False, log_interval=None)
        yield model.num_timesteps, lambda s: model.predict(observe(s), deterministic=True)[0]


def rllib(seed, warm, learning_rate):
    """Double and dueling, with its plain episode buffer, which is faster than the prioritised. It
    gets the discount by slot as the `n_step` of each transition."""
    from ray import tune
    from ray.rllib.algorithms.dqn import DQNConfig
    from ray.rllib.algorithms.dqn.torch.default_dqn_torch_rl_module import DefaultDQNTorchRLModule
    from ray.rllib.core.rl_module import RLModuleSpec
    from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

    without_ray()
    observe = Observer(warm)

    def scaled(_):
        env = gymnasium.wrappers.TransformObservation(
            HandoverEnv(observe.simulator), lambda state: observe(state[None])[0], observe.space
        )
        return gymnasium.wrappers.TransformReward(env, lambda reward: reward / REWARD_SCALE)

    class Module(DefaultDQNTorchRLModule):
        def _qf_forward_helper(self, batch, encoder, head):
            stock = super()._qf_forward_helper
            values = observe.correcting(
                lambda seen: stock({"obs": seen}, encoder, head)["qf_preds"]
            )
            return {"qf_preds": values(batch["obs"])}

    tune.register_env("scaled", scaled)
    model = DefaultModelConfig(fcnet_hiddens=[128, 128], fcnet_activation="relu")
    config = (
        DQNConfig()
        .environment("scaled")
        .env_runners(num_env_runners=0, num_envs_per_env_runner=64, rollout_fragment_length=1)
        .rl_module(model_config=model, rl_module_spec=RLModuleSpec(Module))
        .reporting(min_time_s_per_iteration=0, min_sample_timesteps_per_iteration=512)
        .debugging(seed=seed, log_sys_usage=False)
        .training(
            replay_buffer_config={"type": "EpisodeReplayBuffer", "capacity": 200_000},
            epsilon=[[0, EXPLORATION if warm else 1.0], [10_000, EXPLORATION]],
            gamma=DISCOUNT,
            lr=learning_rate,
            **RLLIB,
        )
    )
    with tempfile.TemporaryDirectory() as folder:
        tune.trainable.trainable.DEFAULT_STORAGE_PATH = folder
        algorithm = config.build_algo()
        sample = algorithm.local_replay_buffer.sample

        def sample_by_slot(**options):
            steps = sample(**options)
            for step in steps:
                step.extra_model_outputs["n_step"].data[:] = step.get_infos(-1)["slots"]
            return steps

        def policy(states):
            batch = {"obs": torch.from_numpy(observe(states))}
            return np.asarray(algorithm.get_module().forward_inference(batch)["actions"])

        algorithm.local_replay_buffer.sample = sample_by_slot
        yield
        while True:
            yield int(algorithm.train()["num_env_steps_sampled_lifetime"]), policy
