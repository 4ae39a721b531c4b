"""Timing the vector environment alone, by replaying the actions that a rule took."""

import statistics
import time

import numpy as np

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.walk import actions_in, walk
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import open_split


def timer(name, overrides, rule, split, walks, slots=None):
    """A function that plays the walks, or their first slots, and returns the slots a second."""
    settings = load_settings(name, overrides)
    simulator = open_split(settings, build_dataset(settings), split)
    actions = actions_in(walk(simulator, baseline(rule, simulator), walks).log).clip(0).T[:slots]
    envs = mmrl.make_vector_env(name, walks, overrides=overrides, split=split, step_by="slot")

    def slots_per_s():
        envs.reset(options={"realisation": np.arange(walks)})
        start = time.perf_counter()
        for some in actions:
            envs.step(some)
        return actions.size / (time.perf_counter() - start)

    return slots_per_s


def in_turns(timers, turns):
    """The median of each, by its name."""
    rates = [{name: one() for name, one in timers.items()} for _ in range(turns)]
    return {name: statistics.median(turn[name] for turn in rates) for name in timers}
