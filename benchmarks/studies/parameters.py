"""A learner that only sets A3's parameters beside one that names its targets, in Florence.

Both train on the streets of `cities` for the same number of decisions, with three seeds. The rules
are tuned on the validation streets for the time in outage. Those with few trials take all but their
own settings and the offset from `a3`. The policies of the mix `networks` are tested too.
"""

from pathlib import Path

from benchmarks.shared.comparisons import CPUS, only
from benchmarks.shared.in_process import least_outage, played, trained
from benchmarks.studies.anywhere import learned
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed, load_settings
from mmrl.training.evaluation.statistics import share_of_way

ENV, TRAINING = "cities", {"training.decisions": 400_000, "training.rounds": 2, **CPUS}
TRIALS = {"a3": 64, "a3-trend": 24, "a3-speed": 12, "a5": 12, "a2-a4": 12}
LEARNERS = {"dqn": {}, "a3-dqn": {"a3_dqn.track_db": -3}}
KEPT = "outage_share", "rate_mbit_s", "handovers_per_min", "handover_failure_rate"


def tuned_rules(settings):
    values = {rule: least_outage(settings, rule, TRIALS[rule]) for rule in ("a3", "a3-trend")}
    for rule in ("a3-speed", "a5", "a2-a4"):
        own = "a3.offset_db", *["a3.time_to_trigger_ms"] * (rule == "a3-speed")
        section = rule.replace("-", "_")
        fixed = {k.replace("a3", section): x for k, x in values["a3"].items() if k not in own}
        values[rule] = least_outage(settings, rule, TRIALS[rule], fixed)
    return values


@ray_scope()
def measure():
    settings = load_settings(ENV, CPUS)
    values = tuned_rules(settings)
    rows = {rule: played(changed(settings, values[rule]), rule) for rule in values}
    for name, own in LEARNERS.items():
        rows[name] = played(settings, *trained(ENV, TRAINING | own | {"training.algorithm": name}))
    rows["pretrained"] = played(settings, *map(Path, learned()["policies"]))
    outages = {name: rows[name].samples("outage_share") for name in rows}
    return {
        name: {
            "test": only(KEPT, rows[name].intervals()),
            "minus_a3": only(KEPT, rows[name].minus(rows["a3"])),
            "way": {k: share_of_way(outages[name], outages["a3"], outages[k]) for k in LEARNERS},
            "params": values.get(name),
            "trials": TRIALS.get(name, 1),
        }
        for name in rows
    }
