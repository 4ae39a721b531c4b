"""A grid's speed beside HandoverLab's, its first table on a new machine, and its largest network.

Both simulators make their channels and then play A3, for 100 users over 14 sites. They take turns,
and the time is that of the CPU. Our kernels are compiled beforehand.
"""

import os
import tempfile
import time
from statistics import median
from unittest import mock

import mmrl
from benchmarks.shared.handoverlab import BANDS, DURATION_S, USERS, our_settings, their_scenario
from benchmarks.shared.timing import in_processes, new_home, peak_gb, run_mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.walk import walk
from mmrl.simulation.suite import load_split

SPEED_M_S, TURNS = 8.3, 3
CASES = {
    "mmrl, without clusters": {},
    "mmrl": {"scene.clusters": 7},
    "mmrl, users who share the cells": {
        "scene.clusters": 7,
        "users.count": USERS,
        "users.duration_s": 15,
        "realisations.test": 2,
    },
}
SETS = "compare 3gpp-fr1 --method a3-set1 --method a3-set3 --method a3-set5 --method a3"
SPEEDS = "--across route.speed_m_s=0.83,8.3,16.7,33.3"


def ours(env, changes):
    """Return the user-seconds that were simulated."""
    with new_home() as home, mock.patch.dict(os.environ, MMRL_HOME=home):
        settings = our_settings(env, SPEED_M_S, changes)
        simulator = load_split(settings, build_dataset(settings), "test")
        return len(walk(simulator, baseline("a3", simulator)).walkers) * settings.users.duration_s


def theirs(env):
    from handoverlab import simulate

    simulate(their_scenario(env, SPEED_M_S, 4), [{"rule": "a3", "off_db": 2.0, "ttt_s": 0.32}])
    return USERS * DURATION_S


def rate_of(play, *arguments):
    start = time.process_time()
    return play(*arguments) / (time.process_time() - start)


def rates(env):
    for changes in CASES.values():
        ours(env, changes | {"users.duration_s": 1})
    turns = [
        {"HandoverLab": rate_of(theirs, env)}
        | {name: rate_of(ours, env, own) for name, own in CASES.items()}
        for _ in range(TURNS)
    ]
    return {name: median(turn[name] for turn in turns) for name in turns[0]}


def memory_gb(overrides):
    mmrl.evaluate("3gpp-fr1", ["a3"], overrides=overrides)
    return peak_gb()


def measure():
    result = {"user_s_per_cpu_s": {env: rates(env) for env in BANDS}}
    largest = {"sites.count": 19, "users.count": 570, "realisations.test": 2}
    result["peak_gb"] = in_processes(memory_gb, [(largest,)])[0]
    with (
        new_home() as home,
        tempfile.TemporaryDirectory() as kernels,
        mock.patch.dict(os.environ, XDG_CACHE_HOME=kernels),
    ):
        result["first_table_s"] = run_mmrl(home, "evaluate", "3gpp-fr1")["seconds"]
        study = f"{SETS} {SPEEDS} --out {home}/sets.html"
        result["classic_figure_s"] = run_mmrl(home, *study.split())["seconds"]
    return result
