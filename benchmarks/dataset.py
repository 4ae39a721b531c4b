"""`mmrl trace munich` on a new home, beside bare Sionna calls that find the same paths.

The bare side is told the route and sites, writes nothing and draws no realisations. It is timed
as two processes of one thread and as one of two threads, and the faster counts.
"""

from benchmarks.timing import CORES, in_processes, new_home, run_mmrl, seconds_of
from mmrl.dataset.build import build_dataset
from mmrl.dataset.layout import path_shards
from mmrl.settings.load import load_settings


def solve_all(settings, batches, threads):
    from mmrl.tracing.backend import dr
    from mmrl.tracing.city import City
    from mmrl.tracing.paths import solve

    city = City(settings.scene)
    dr.set_thread_count(threads)
    for site, users in batches:
        solve(city, site, users, settings.tracing).a[0].numpy()


def measure():
    settings = load_settings("munich")
    dataset = build_dataset(settings)
    route, sites = dataset.trace().route, dataset.trace().sites.positions
    shards = path_shards(dataset.folder, sites, route, settings.tracing.range_m)
    batches = [(sites[shard.site], route[shard.positions]) for shard in shards]
    shares = [(settings, batches[first::CORES], 1) for first in range(CORES)]
    bare = {
        "processes": seconds_of(in_processes, solve_all, shares),
        "threads": seconds_of(in_processes, solve_all, [(settings, batches, CORES)]),
    }
    with new_home() as home:
        ours = run_mmrl(home, "trace", "munich")["seconds"]
    return {"seconds": ours, "bare_seconds": bare, "times_as_long": ours / min(bare.values())}
