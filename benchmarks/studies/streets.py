"""`mmrl compare` on `cities-v1`, and its policies street by street.

To add maps of your own, list their files in MMRL_MAPS, with a colon between two. Each gets the walk
that `mmrl new --like cities` picks.
"""

import os
from pathlib import Path

import mmrl
from benchmarks.shared.comparisons import compared, kept, learned_policies, only, tested
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.storage.home import home
from mmrl.settings.load import load_settings

RIVAL, CHIEF = "a3-trend", ("rate_mbit_s", "outage_share", "gaps_per_min")


def on_maps():
    for file in (Path(name) for name in os.environ.get("MMRL_MAPS", "").split(":") if name):
        out = home() / "benchmarks" / f"{file.name.partition('.')[0]}.yaml"
        mmrl.new_env(file, out=out, like="cities-v1", force=True)
        yield load_settings(out)


def each_street(settings, policies):
    learned, rival = tested(settings, *policies), tested(settings, RIVAL)
    for street in rival.streets:
        ours, theirs = learned.on_street(street), rival.on_street(street)
        found = {
            "dqn": ours.intervals(),
            RIVAL: theirs.intervals(),
            "difference": ours.minus(theirs),
        }
        yield street, {name: only(CHIEF, intervals) for name, intervals in found.items()}


@ray_scope()
def measure():
    policies, streets = learned_policies("cities-v1"), {}
    for settings in (load_settings("cities-v1"), *on_maps()):
        streets.update(each_street(settings, policies))
    return kept(compared("cities-v1")) | {"streets": streets}
