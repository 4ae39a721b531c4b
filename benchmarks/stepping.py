"""Slots per second on one core: the vector environment beside the tests' plain rules.

Both follow `multi-connectivity`, so that both train on a site about equally often.
"""

import time

import numpy as np

import mmrl
from mmrl.dataset.build import build_dataset
from mmrl.environment.simulator import open_split
from mmrl.evaluation.baselines import baseline
from mmrl.settings.load import load_settings
from tests.plain_rules import PlainEpisode

ENVIRONMENTS, SECONDS = 256, 5


def rate(play_some):
    play_some()
    start, slots = time.perf_counter(), 0
    while time.perf_counter() - start < SECONDS:
        slots += play_some()
    return slots / (time.perf_counter() - start)


def vector_rate(policy, step_by):
    envs = mmrl.make_vector_env("munich", ENVIRONMENTS, step_by=step_by)
    states, _ = envs.reset(seed=0)

    def step():
        nonlocal states
        states, *_, info = envs.step(policy(states))
        return int(info["slots"].sum())

    return rate(step)


def plain_rate(policy, simulator):
    codes, rng = simulator.world.codes, np.random.default_rng(0)
    episode = PlainEpisode(simulator.settings, simulator.trace, codes[0])

    def walk():
        episode.restart(codes[rng.integers(len(codes))])
        while not episode.over:
            episode.until_decision(policy(np.array([episode.state()]))[0])
        return episode.position

    return rate(walk)


def measure():
    settings = load_settings("munich")
    dataset = build_dataset(settings)
    simulator = open_split(settings, dataset, "train")
    policy = baseline("multi-connectivity", simulator, dataset)
    result = {"plain_slots_per_s": plain_rate(policy, simulator)}
    for step_by in ("decision", "slot"):
        ours = vector_rate(policy, step_by)
        faster = ours / result["plain_slots_per_s"]
        result[f"by_{step_by}"] = {"slots_per_s": ours, "times_faster": faster}
    return result
