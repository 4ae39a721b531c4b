"""The outage against the signalling in Florence, for the basic handover, CHO and LTM.

Each procedure's trigger is chosen on the validation streets, with all candidates prepared. Of each
rule's settings, those are tested that no other beats there in the outage and in either cost.
"""

import itertools

from benchmarks.shared.comparisons import CPUS, only, tuned, with_values
from examples.my_candidates import WhenWeak
from mmrl.methods.method import Method
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed, load_settings
from mmrl.studies.engine.datasets import dataset_for
from mmrl.studies.engine.table import Rows
from mmrl.studies.engine.testing import Test, play_test

ENV, DECISIONS = "cities", 400_000
KEPT = "outage_share", "messages_per_min", "prepared_cells", "handovers_per_min"
TRIGGERS = [{"offset_db": o, "filter_k": k} for o, k in ((3, 0), (5, 0), (7, 0), (10, 0), (4, 1))]
MARGINS = [(None, 1), (None, 2), (None, 8), *((db, 8) for db in (0, 6, 10, 15, 20))]
WEAK = [{"margin_db": m, "weak_db": w} for m, w in itertools.product((15, 60), (8, 18))]
PRICES = (0.05, 0), (0.1, 10)  # of a prepared cell in a slot, and of a message


def played(settings, policy, split):
    rows = Rows({0: play_test(Test(policy, settings, dataset_for(settings), split=split))})
    return only(KEPT, rows.intervals())


def front(tried):
    """`tried` has each point's own values, its settings and its policy."""
    seen = [{k: v["mean"] for k, v in played(*test, "validation").items()} for _, *test in tried]

    def is_beaten(point, cost):
        return any(other[cost] < point[cost] and other[KEPT[0]] <= point[KEPT[0]] for other in seen)

    return [
        {"values": own, "validation": point, "test": played(*test, "test")}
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
        key=lambda settings: played(settings, "a3", "validation")["outage_share"]["mean"],
    )
    each = [{"handover.margin_db": db, "handover.candidates": most} for db, most in MARGINS]
    return settings, front([(own, changed(settings, own), "a3") for own in each])


def learned(settings, prepared_cost, message_cost):
    prices = {"reward.prepared_cost": prepared_cost, "reward.message_cost": message_cost}
    rules = {"handover.procedure": "cho", "training.decisions": DECISIONS, "training.rounds": 2}
    keys = "offset_db", "hysteresis_db", "filter_k", "track_db", "realign_db"
    method = with_values("own", "learned-candidates", {k: getattr(settings.a3, k) for k in keys})
    result = tuned(ENV, [method], rules | prices | CPUS, trials=1)["own"]
    return {"values": prices, "test": only(KEPT, result["test"])}


@ray_scope()
def measure():
    basic = load_settings(ENV)
    fronts = {"basic": front([(own, changed(basic, of_a3(own)), "a3") for own in TRIGGERS])}
    _, fronts["ltm"] = with_candidates("ltm")
    settings, fronts["cho"] = with_candidates("cho")
    fronts["when-weak"] = front([(own, settings, Method("", WhenWeak, own)) for own in WEAK])
    fronts["learned"] = [learned(settings, *prices) for prices in PRICES]
    return fronts
