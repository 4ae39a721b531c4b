"""How fast many users are stepped, beside mobile-env.

Each environment is stepped through its own public interface with random actions, on one core. They
take turns, since a machine's speed wanders. Nine in ten of our users track, which scans their site.
mobile-env is no dependency of mmrl: install it with
`pip install --no-deps mobile-env svgpath2mpl pygame`.
"""

import time

import numpy as np

import mmrl
from benchmarks.shared.timing import in_processes, peak_gb

TURNS, SECONDS = 15, 1
COUNTS = 20, 30, 200


def steps_per_s(step):
    start, steps = time.perf_counter(), 0
    while time.perf_counter() - start < SECONDS:
        step()
        steps += 1
    return steps / (time.perf_counter() - start)


def ours(users):
    overrides = {"users.count": users, "realisations.test": 20}
    env = mmrl.make_parallel_env("munich-crowd", overrides=overrides, split="test")
    rng = np.random.default_rng(0)
    env.reset(seed=0)

    def step():
        if not env.agents:
            env.reset()
        actions = rng.integers(env.action_space("user_0").n, size=users) * (rng.random(users) < 0.1)
        env.step(dict(zip(env.agents, actions.tolist(), strict=True)))

    step()
    return users, step


def theirs():
    import gymnasium
    import mobile_env  # noqa: F401

    env = gymnasium.make("mobile-large-ma-v0").unwrapped
    env.reset(seed=0)

    def step():
        if env.step(env.action_space.sample())[3]:
            env.reset()

    step()
    return env.NUM_USERS, step


def memory_gb(users):
    steps_per_s(ours(users)[1])
    return peak_gb()


def measure():
    envs = [theirs(), *map(ours, COUNTS)]
    turns = [[users * steps_per_s(step) for users, step in envs] for _ in range(TURNS)]
    rival, *rates = (
        {"users": users, "user_steps_per_s": rate}
        for (users, _), rate in zip(envs, np.mean(turns, axis=0).tolist(), strict=True)
    )
    for one in rates:
        (one["peak_gb"],) = in_processes(memory_gb, [(one["users"],)])
    return {"mobile-env": rival, "mmrl": rates}
