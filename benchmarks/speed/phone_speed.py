"""Slots a second of the vector environment with a phone, and without one, in turns.

Each replays the actions of a tuned rule, so only the simulator is timed. Walks that are spread over
the route read other paths in each step, and those of the whole route all read the same.
"""

import statistics
import time

import numpy as np

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.walk import actions_in, walk
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import open_split

WALKS, SLOTS, TURNS = 100, 1000, 3
CASES = {
    "munich-3gpp": ("munich-3gpp", {}, "a3"),
    "munich-3gpp with four panels": ("munich-3gpp", {"ue.panels": 4}, "a3"),
    "munich-phone": ("munich-phone", {"observation.view": "route"}, "a3-neighbours"),
}


def timer(name, overrides, rule):
    settings = load_settings(name, overrides)
    simulator = open_split(settings, build_dataset(settings), "validation")
    actions = actions_in(walk(simulator, baseline(rule, simulator), WALKS).log).clip(0).T[:SLOTS]
    envs = mmrl.make_vector_env(
        name, WALKS, overrides=overrides, split="validation", step_by="slot"
    )

    def slots_per_s():
        envs.reset(options={"realisation": np.arange(WALKS)})
        start = time.perf_counter()
        for some in actions:
            envs.step(some)
        return actions.size / (time.perf_counter() - start)

    return slots_per_s


def measure():
    timers = [timer(*case) for case in CASES.values()]
    turns = [[one() for one in timers] for _ in range(TURNS)]
    return dict(zip(CASES, map(statistics.median, zip(*turns, strict=True)), strict=True))
