"""The comparisons on version 1 of `cities` and `munich-crowd`, with one uncertain choice changed.

`mmrl compare` tunes the rules again under each change, from the settings of their files.
The learned policies stay as they were trained, which can only count against them.
"""

from benchmarks.shared.comparisons import learned_policies, only, own_values, tested, tuned
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed, load_settings

CHANGES = {
    "as shipped": {},
    "long windows": {
        "monitoring.out_of_sync_ms": 1600,
        "monitoring.in_sync_ms": 800,
        "monitoring.beam_failure_ms": 800,
    },
    "live delays": {"handover.preparation_ms": 80, "handover.execution_ms": 80},
    "short T310": {"monitoring.t310_ms": 200},
    "low load": {"link.load": 0.3},
    "more noise": {"reports.noise_db": 4},
    "TR 36.839": {"handover.t310_loses_command": True, "handover.t304_ms": 0},
}
MORE_CHANGES = CHANGES | {"50 tries": {"monitoring.accesses": 50}}
RULES = {
    "cities": ("a3-trend", "a3", "a3-map"),
    "munich-crowd": ("interference-aware", "a3"),
}
TRIALS = 24
FEWER_WALKS = {"munich-crowd-v1": {"realisations.validation": 15, "realisations.test": 30}}
KEPT = (
    *("rate_mbit_s", "outage_share", "gaps_per_min", "link_failures_per_min"),
    *("handover_failure_rate", "handovers_per_min", "ping_pong_rate"),
    *("user_throughput_geomean", "user_throughput_p5"),
)


def column(env, folders, rules, change):
    settings = load_settings(env, overrides := change | FEWER_WALKS.get(env, {}))
    results = tuned(env, rules, overrides, trials=TRIALS if change else 1)
    ours = tested(settings, *folders)
    theirs = {rule: tested(changed(settings, results[rule]["params"]), rule) for rule in rules}
    policies = {"learned": ours, **theirs}
    return {
        "policies": {name: only(KEPT, rows.intervals()) for name, rows in policies.items()},
        "learned_minus": {rule: only(KEPT, ours.minus(rows)) for rule, rows in theirs.items()},
        "tuned": {rule: own_values(results[rule]) for rule in rules},
    }


@ray_scope()
def measure_on(env, folders, rules, changes):
    return {name: column(env, folders, rules, change) for name, change in changes.items()}


def measure():
    return {
        env: measure_on(f"{env}-v1", learned_policies(f"{env}-v1"), rules, CHANGES)
        for env, rules in RULES.items()
    }
