"""The comparisons on version 1 of `cities` and `munich-crowd`, with one uncertain choice changed.

The rules' triggers are tuned again on the validation set under each change. The learned policies
stay as they were trained, which can only count against them.
"""

from benchmarks.shared.comparisons import learned_policies
from benchmarks.shared.rule_tuning import TRIGGER, climb, played_by_street, section_of
from benchmarks.shared.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.evaluation.play import samples_of
from mmrl.evaluation.statistics import over_seeds
from mmrl.settings.load import load_settings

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
FEWER_WALKS = {"munich-crowd-v1": {"realisations.validation": 15, "realisations.test": 30}}
KEPT = (
    *("rate_mbit_s", "outage_share", "gaps_per_min", "link_failures_per_min"),
    *("handover_failure_rate", "handovers_per_min", "ping_pong_rate"),
    *("user_throughput_geomean", "user_throughput_p5"),
)


def settings_of(env, change):
    return load_settings(env, MORE_CHANGES[change] | FEWER_WALKS.get(env, {}))


def tested(env, change, policy):
    """The samples of its test, and a rule's tuned settings."""
    dataset, tuned = build_dataset(settings := settings_of(env, change)), None
    if isinstance(policy, str) and MORE_CHANGES[change]:
        settings, points = climb(settings, dataset, policy, TRIGGER)
        tuned = {"points": points, **section_of(settings, policy).model_dump(include=set(TRIGGER))}
    return samples_of(played_by_street(settings, dataset, policy, "test")), tuned


def chief(measures):
    return {name: measures[name] for name in KEPT if name in measures}


def measure_on(env, folders, rules, changes):
    columns = {}
    calls = [(env, change, one) for change in changes for one in (*rules, *folders)]
    results = dict(zip(calls, in_processes(tested, calls), strict=True))
    for change in changes:
        ours = [results[env, change, one][0] for one in folders]
        theirs = {rule: [results[env, change, rule][0]] for rule in rules}
        columns[change] = {
            "policies": {n: chief(over_seeds(s)) for n, s in {"learned": ours, **theirs}.items()},
            "learned_minus": {rule: chief(over_seeds(ours, one)) for rule, one in theirs.items()},
            "tuned": {rule: results[env, change, rule][1] for rule in rules},
        }
    return columns


def measure():
    return {
        env: measure_on(f"{env}-v1", learned_policies(f"{env}-v1"), rules, CHANGES)
        for env, rules in RULES.items()
    }
