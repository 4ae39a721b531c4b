"""The rules of the environments with a procedure, as `mmrl compare` tests them.

Each keeps the tuned settings of its file. With TRIALS=64 in the environment, the search starts from
those and looks for better ones, which it prints.
"""

import os

from benchmarks.shared.comparisons import tested, tuned, with_section
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.progress import say
from mmrl.settings.load import load_settings

ON_A_STREET = "a3-trend", "a3-sinr", "a3", "a3-map", "from-logs", "a3-mro"
CASES = [
    ("cities", "baseline", ON_A_STREET),
    ("munich-phone", "baseline", ("a3-promising", "a3-neighbours", "a3-in-turn", "a3")),
    ("munich-crowd", "baseline", ("interference-aware", "a3", "load-aware", "a3-sinr")),
    ("munich-3gpp", "baseline", (*ON_A_STREET[3:], *ON_A_STREET[:3])),
    *(("munich-3gpp", procedure, [procedure]) for procedure in ("cho", "ltm")),
]
BEST_THREE = {"handover.margin_db": None, "handover.candidates": 3}
REFERENCE = {"offset_db": 2, "time_to_trigger_ms": 320, "filter_k": 4}  # of TR 38.744


@ray_scope()
def measure():
    trials, rows = int(os.environ.get("TRIALS", 1)), []
    for env, procedure, rules in CASES:
        overrides = {"handover.procedure": procedure} | (BEST_THREE if procedure in rules else {})
        for rule, result in tuned(env, rules, overrides, trials=trials).items():
            say(f"{rule} on {env}: {result['params']}")
            about = {"env": env, "procedure": procedure, "rule": rule}
            rows.append(about | {"test": result["test"], "settings": result["params"]})
    reference = with_section(load_settings("munich-3gpp"), "a3", REFERENCE)
    return {"tuned": rows, "reference": tested(reference, "a3").intervals()}
