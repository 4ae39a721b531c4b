"""`mmrl trace munich` on a new home, beside bare Sionna calls that find the same paths.

The bare side is told the route and sites, writes nothing and draws no realisations. It has our
larger hash table, without which it would lose paths. It runs as two processes, which beat one
with two threads. Part of our speed comes from tracing rays in packets, so the bare side is timed
with those too: that ratio is the cost of all the rest.
"""

import time

import numpy as np

from benchmarks.timing import CORES, in_processes, new_home, run_mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.layout import path_shards
from mmrl.settings.load import load_settings


def solve_all(settings, batches, in_packets):
    from mmrl.channels.tracing.city import City
    from mmrl.channels.tracing.paths import solve

    city = City(settings.scene)
    tracing, kept = settings.tracing, 0
    for site, users in batches:
        real, imaginary = solve(city, site, users, tracing, in_packets).a
        gain = np.hypot(real.numpy(), imaginary.numpy()).reshape(len(users), -1)
        strong = np.sum(gain >= 10 ** (tracing.min_gain_db / 20), axis=1)
        kept += int(strong.clip(max=tracing.paths).sum())
    return kept


def bare(settings, batches, in_packets):
    shares = [(settings, batches[first::CORES], in_packets) for first in range(CORES)]
    start = time.perf_counter()
    return {"paths": sum(in_processes(solve_all, shares)), "seconds": time.perf_counter() - start}


def measure():
    settings = load_settings("munich")
    dataset = build_dataset(settings)
    route, sites = dataset.trace().route, dataset.trace().sites.positions
    shards = path_shards(dataset.folder, sites, route, settings.tracing.range_m)
    batches = [(sites[shard.site], route[shard.positions]) for shard in shards]
    stock, in_packets = (bare(settings, batches, choice) for choice in (False, True))
    with new_home() as home:
        ours = run_mmrl(home, "trace", "munich")
    return {
        "paths": ours["paths"],
        "seconds": ours["seconds"],
        "bare": stock,
        "bare_in_packets": in_packets,
        "times_as_long": ours["seconds"] / stock["seconds"],
        "times_as_long_as_in_packets": ours["seconds"] / in_packets["seconds"],
    }
