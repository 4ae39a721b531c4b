"""`mmrl compare` on `cities-v1`, and its policies street by street.

To add maps of your own, list their files in MMRL_MAPS, with a colon between two. Each gets the walk
that `mmrl new --like cities` picks.
"""

import os
from pathlib import Path

import mmrl
from benchmarks.shared.comparisons import compared, kept, learned_policies
from benchmarks.shared.rule_tuning import played_by_street
from benchmarks.shared.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.evaluation.statistics import over_seeds
from mmrl.settings.load import load_settings
from mmrl.storage.home import home

RIVAL, CHIEF = "a3-trend", ("rate_mbit_s", "outage_share", "gaps_per_min")


def on_maps():
    for file in (Path(name) for name in os.environ.get("MMRL_MAPS", "").split(":") if name):
        out = home() / "benchmarks" / f"{file.name.partition('.')[0]}.yaml"
        mmrl.new_env(file, out=out, like="cities-v1", force=True)
        yield load_settings(out)


def each_street(settings, policies):
    dataset = build_dataset(settings)
    calls = [(settings, dataset, one, "test") for one in (RIVAL, *policies)]
    rival, *seeds = in_processes(played_by_street, calls)
    for street, theirs in rival.items():
        ours = [one[street] for one in seeds]
        found = {"dqn": [ours], RIVAL: [[theirs]], "difference": [ours, [theirs]]}
        found = {name: over_seeds(*counts) for name, counts in found.items()}
        yield street, {name: {key: one[key] for key in CHIEF} for name, one in found.items()}


def measure():
    policies, streets = learned_policies("cities-v1"), {}
    for settings in (load_settings("cities-v1"), *on_maps()):
        streets.update(each_street(settings, policies))
    return kept(compared("cities-v1")) | {"streets": streets}
