"""How fast many users are stepped, beside mobile-env, and how long policies take to train.

Each environment is stepped through its own public interface with random actions, on one core. Nine
in ten of our users track, which scans their site. mobile-env is no dependency of mmrl: install it
with `pip install --no-deps mobile-env svgpath2mpl pygame`.
"""

import resource
import time

import numpy as np

import mmrl
from benchmarks.bare import train
from benchmarks.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.settings.load import load_settings

SECONDS = 5
ENVS = "munich-3gpp", "munich-crowd"  # they train side by side, each on its own core


def steps_per_s(step):
    for _ in range(3):
        step()
    start, steps = time.perf_counter(), 0
    while time.perf_counter() - start < SECONDS:
        step()
        steps += 1
    return steps / (time.perf_counter() - start)


def ours(users):
    overrides = {"users.count": users, "realisations.test": 20}
    env, rng = (
        mmrl.make_parallel_env("munich-crowd", overrides=overrides, split="test"),
        np.random.default_rng(0),
    )

    def step():
        if not env.agents:
            env.reset()
        actions = rng.integers(env.action_space("user_0").n, size=users) * (rng.random(users) < 0.1)
        env.step(dict(zip(env.agents, actions.tolist(), strict=True)))

    rate = steps_per_s(step)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return {"users": users, "user_steps_per_s": users * rate, "peak_gb": peak_gb}


def theirs():
    import gymnasium
    import mobile_env  # noqa: F401

    env = gymnasium.make("mobile-large-ma-v0").unwrapped
    env.reset(seed=0)

    def step():
        if env.step(env.action_space.sample())[3]:
            env.reset()

    return {"users": env.NUM_USERS, "user_steps_per_s": env.NUM_USERS * steps_per_s(step)}


def training_s(env):
    settings = load_settings(env)
    return train(settings, build_dataset(settings), 0)[-1]["seconds"]


def measure():
    return {
        "mobile-env": theirs(),
        "mmrl": [in_processes(ours, [(users,)])[0] for users in (20, 30, 200)],
        "training_s": dict(zip(ENVS, in_processes(training_s, list(zip(ENVS))), strict=True)),
    }
