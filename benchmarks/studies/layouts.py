"""The default settings against every baseline, on several site layouts and in other cities."""

from benchmarks.shared.comparisons import tested, trained, tuned
from mmrl.methods.registry import baselines_for
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed

LAYOUTS = [("munich", 0), ("munich", 1), ("munich", 2), ("etoile", 0), ("florence", 0)]


def on_layout(env, overrides):
    (point,) = trained(env, {"training.algorithm": ["dqn"]}, overrides)
    ours, settings = tested(point["settings"], *point["policies"]), point["settings"]
    rules = tuned(env, ["radio-map-ahead", "greedy-track"], overrides, rank_by="score")
    for result in rules.values():
        settings = changed(settings, result["params"])
    theirs = {name: tested(settings, name) for name in (*baselines_for(settings), "optimum")}
    return {
        "dqn": ours.intervals()["score"],
        "dqn_minus": {name: ours.minus(rows)["score"] for name, rows in theirs.items()},
    }


@ray_scope()
def measure():
    return [
        {"env": env, "sites_seed": seed, **on_layout(env, {"sites.seed": seed})}
        for env, seed in LAYOUTS
    ]
