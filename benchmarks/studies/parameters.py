"""A learner that only sets A3's parameters beside one that names its targets, in Florence.

Both train on the streets of `cities` for the same number of decisions, with three seeds. The rules
are tuned on the validation streets for the time in outage.
"""

from benchmarks.shared.comparisons import CPUS, only, rows_of, tuned, with_values
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.training.evaluation.statistics import share_of_way

ENV, DECISIONS = "cities", 400_000
TRIALS = {"a3": 64, "a3-trend": 24, "a3-speed": 12, "a5": 12, "a2-a4": 12}
KEPT = "outage_share", "rate_mbit_s", "handovers_per_min", "handover_failure_rate"
BEAMS = {"track_db": -3, "realign_db": 25}  # those of the suite's a3


def learners():
    methods = ["dqn", with_values("a3-dqn", "a3-dqn", BEAMS)]
    return tuned(ENV, methods, {"training.decisions": DECISIONS, **CPUS}, trials=1)


def tuned_rule(rule, **fixed):
    method = with_values(rule, rule, fixed) if fixed else rule
    return tuned(ENV, [method], CPUS, trials=TRIALS[rule], rank_by="outage_share")[rule]


@ray_scope()
def measure():
    """The rules with few trials take all but their own settings and the offset from `a3`."""
    results = {rule: tuned_rule(rule) for rule in ("a3", "a3-trend")}
    found = {key.partition(".")[2]: value for key, value in results["a3"]["params"].items()}
    shared = {key: found[key] for key in found if key not in ("offset_db", "time_to_trigger_ms")}
    results["a3-speed"] = tuned_rule("a3-speed", **shared)
    for rule in ("a5", "a2-a4"):
        results[rule] = tuned_rule(rule, **shared, time_to_trigger_ms=found["time_to_trigger_ms"])
    results |= learners()
    rows = {name: rows_of(result) for name, result in results.items()}
    ends = [rows[name].samples("outage_share") for name in ("a3", "dqn")]
    return {
        name: {
            "test": only(KEPT, result["test"]),
            "minus_a3": only(KEPT, rows[name].minus(rows["a3"])),
            "way": share_of_way(rows[name].samples("outage_share"), *ends),
            **{key: result[key] for key in ("params", "trials", "slots")},
        }
        for name, result in results.items()
    }
