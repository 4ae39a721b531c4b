"""What is left of the gain of knowing the street when no two drives are alike.

One user drives through munich-district, with turns, speeds and stops of its own. Each rule is tuned
on the validation set. `from-logs` is slow here, so it gets fewer trials, on its offset and weight
alone, and starts from the other settings of `a3-map`.
"""

import itertools

from benchmarks.shared.comparisons import only, tested, tuned, with_section
from benchmarks.studies.logs import KEPT, as_rule, best_of
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.rules.on_reports.from_logs import FromLogs
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed, load_settings
from mmrl.training.evaluation.measures import pooled
from mmrl.training.evaluation.statistics import intervals, minus, share_of_way
from mmrl.training.policies.stored import PRETRAINED_V1

ENV, TRIALS, DRIVES = "munich-district", 48, (1, 5, 20)
ONE_DRIVER = {
    "users.count": 1,
    "route.walking": 0,
    "reward.lambda": 100,
    "observation.averages": True,
    "realisations.train": 100,
    "realisations.validation": 50,
    "realisations.test": 100,
    "from_logs.places": 8000,
}
OF_A3 = "hysteresis_db", "time_to_trigger_ms", "filter_k", "wait_for_link", "track_db", "realign_db"


@ray_scope()
def measure():
    settings = load_settings(ENV, ONE_DRIVER)
    results = tuned(ENV, ["a3", "a3-trend", "a3-map"], ONE_DRIVER, trials=TRIALS)
    tests = {rule: (changed(settings, own["params"]), rule) for rule, own in results.items()}
    tests["pretrained"] = settings, PRETRAINED_V1
    played = {name: pooled(tested(*test).counts[0]) for name, test in tests.items()}
    trigger = {key: getattr(tests["a3-map"][0].a3_map, key) for key in OF_A3}
    for drives in DRIVES:
        grid = itertools.product((2, 4), (0.1, 0.25, 0.5))
        own = [trigger | {"walks": drives, "offset_db": o, "weight": w} for o, w in grid]
        tried = [(with_section(settings, "from-logs", values), as_rule(FromLogs)) for values in own]
        played[f"from-logs {drives}"] = best_of(tried, build_dataset(settings))
    ends = [played[name]["outage_share"][None] for name in ("a3", "a3-map")]
    return {
        name: {
            "test": only(KEPT, intervals(walks)),
            "minus_a3": only(KEPT, minus(walks, played["a3"])),
            "way": share_of_way(walks["outage_share"][None], *ends),
        }
        for name, walks in played.items()
    }
