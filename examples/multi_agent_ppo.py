"""Trains RLlib's stock multi-agent PPO on many users: python multi_agent_ppo.py [ENV] [ROUNDS]"""

import os
import sys

os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # a Ray on loopback only

from ray.rllib.algorithms.ppo import PPOConfig

import mmrl

env, rounds = (sys.argv[1:] or ["munich-crowd"])[0], int((sys.argv[2:] or [20])[0])
mmrl.trace(env)  # importing mmrl has told RLlib the id below
options = {"env": env, "observation": "encoded"}
algorithm = (
    PPOConfig()
    .environment("mmrl/MunichCrowd-v2", env_config=options)
    .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
    .env_runners(num_env_runners=0)
    .training(gamma=0.96, lr=3e-4, train_batch_size_per_learner=500, minibatch_size=250)
    .training(num_epochs=4, vf_clip_param=1000)
    .build_algo()
)
for number in range(1, rounds + 1):
    result = algorithm.train()["env_runners"]
    print(f"round {number}: all users' reward in a walk is {result['episode_return_mean']:,.0f}")
algorithm.stop()
