"""A learned xApp beside one tuned offset, MRO and load balancing, in a district and on a grid.

All are tuned for the time in outage on the validation set. `a3` comes first, and gives the others
its trigger. The trials of `a3-mro` simulate about twice the slots of one seed of the learner.
"""

from pathlib import Path

from benchmarks.shared.comparisons import CPUS, only, rows_of, tuned, with_values
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.training.policies.card import read_card

NETWORKS = {
    "munich-district": {"realisations.validation": 3},
    "3gpp-fr1": {"users.count": 60, "route.drop": "hot_spots", "realisations.validation": 4},
}
SHARED = {"reward.lambda": 100, "training.rounds": 3, **CPUS}
PLAIN = {"hysteresis_db": 0, "time_to_trigger_ms": 0, "wait_for_link": False}
BEAMS = {"munich-district": {"track_db": -3, "realign_db": 25}, "3gpp-fr1": {}}
EXAMPLE = f"{Path(__file__).parents[2]}/examples/my_xapp.py:Robust"
KEPT = "outage_share", "user_throughput_p5", "user_throughput_geomean", "handovers_per_min"


def on_network(env, overrides):
    def tune(label, method, fixed, trials, **more):
        text, how = with_values(label, method, fixed), {"rank_by": "outage_share"}
        return tuned(env, [text], overrides | more, trials=trials, **how)[label]

    results = {"a3": tune("a3", "a3", PLAIN | BEAMS[env], 16)}
    found = {key.partition(".")[2]: value for key, value in results["a3"]["params"].items()}
    trigger = PLAIN | BEAMS[env] | found
    of_a3 = {f"a3.{key}": value for key, value in trigger.items()}
    results["a3-mro"] = tune("a3-mro", "a3-mro", trigger | {"rounds": 16}, 6)
    results["a3-mlb"] = tune("a3-mlb", "a3-mlb", trigger, 8)
    results["my_xapp"] = tune("my_xapp", EXAMPLE, {}, 4, **of_a3)
    results["learned-offsets"] = tune("learned-offsets", "learned-offsets", trigger, 1)
    rows = {label: rows_of(result) for label, result in results.items()}
    return {
        label: {
            "test": only(KEPT, result["test"]),
            "minus_mro": only(KEPT, rows[label].minus(rows["a3-mro"])),
            **{key: result[key] for key in ("params", "trials", "slots")},
            "seconds": read_card(Path(result["policies"][0]))["training"]["seconds"],
        }
        for label, result in results.items()
    }


@ray_scope()
def measure():
    return {env: on_network(env, SHARED | own) for env, own in NETWORKS.items()}
