"""The outage against the signalling in Florence, for the basic handover, CHO and LTM.

Each procedure's trigger is chosen on the validation streets, with all candidates prepared. Of each
rule's settings, those are tested that no other beats there in the outage and in either cost.
"""

import itertools

from benchmarks.shared.comparisons import CPUS, only
from benchmarks.shared.in_process import played, trained
from examples.my_candidates import WhenWeak
from mmrl.methods.method import Method
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed, load_settings

ENV, TRAINING = "cities", {"training.decisions": 400_000, "training.rounds": 1, **CPUS}
KEPT = "outage_share", "messages_per_min", "prepared_cells", "handovers_per_min"
TRIGGERS = [{"offset_db": o, "filter_k": k} for o, k in ((4, 0), (7, 0), (10, 0), (4, 1))]
MARGINS = [(None, 1), (None, 2), (None, 8), *((db, 8) for db in (0, 6, 12, 20))]
WEAK = [{"margin_db": m, "weak_db": w} for m, w in itertools.product((60,), (8, 18))]
PRICES = (0.05, 0), (0.1, 10)  # of a prepared cell in a slot, and of a message


def measured(settings, policy, split):
    return only(KEPT, played(settings, policy, split=split).intervals())


def front(tried):
    """`tried` has each point's own values, its settings and its policy."""
    seen = [{k: v["mean"] for k, v in measured(*test, "validation").items()} for _, *test in tried]

    def is_beaten(point, cost):
        return any(other[cost] < point[cost] and other[KEPT[0]] <= point[KEPT[0]] for other in seen)

    return [
        {"values": own, "validation": point, "test": measured(*test, "test")}
        for (own, *test), point in zip(tried, seen, strict=True)
        if not all(is_beaten(point, cost) for cost in KEPT[1:3])
    ]


def of_a3(values):
    return {f"a3.{key}": value for key, value in values.items()}


def with_candidates(procedure):
    """Return the settings with the best trigger, and the front of the network's own rule."""
    every = load_settings(ENV, {"handover.procedure": procedure, "handover.margin_db": None})
    settings = min(
        (changed(every, of_a3(trigger)) for trigger in TRIGGERS),
        key=lambda settings: measured(settings, "a3", "validation")["outage_share"]["mean"],
    )
    each = [{"handover.margin_db": db, "handover.candidates": most} for db, most in MARGINS]
    return settings, front([(own, changed(settings, own), "a3") for own in each])


def learned(settings, prepared_cost, message_cost):
    prices = {"reward.prepared_cost": prepared_cost, "reward.message_cost": message_cost}
    rules = {"handover.procedure": "cho", "training.algorithm": "learned-candidates", **TRAINING}
    keys = "offset_db", "hysteresis_db", "filter_k", "track_db", "realign_db"
    rules |= {f"learned_candidates.{key}": getattr(settings.a3, key) for key in keys}
    rows = played(settings, *trained(ENV, rules | prices))
    return {"values": prices, "test": only(KEPT, rows.intervals())}


@ray_scope()
def measure():
    basic = load_settings(ENV)
    fronts = {"basic": front([(own, changed(basic, of_a3(own)), "a3") for own in TRIGGERS])}
    _, fronts["ltm"] = with_candidates("ltm")
    settings, fronts["cho"] = with_candidates("cho")
    fronts["when-weak"] = front([(own, settings, Method("", WhenWeak, own)) for own in WEAK])
    fronts["learned"] = [learned(settings, *prices) for prices in PRICES]
    return fronts
