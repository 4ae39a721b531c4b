"""The shipped policy in Florence beside the tuned rules, as `robustness.py` varies the model. All
of these have narrowband power, on which the policy was trained. `band.py` has the default."""

from benchmarks.studies.robustness import MORE_CHANGES, measure_on
from mmrl.training.policies.stored import PRETRAINED_V1

RULES = "a3-trend", "a3"


def measure():
    changes = {name: own | {"link.wideband": False} for name, own in MORE_CHANGES.items()}
    return measure_on("cities", [PRETRAINED_V1], RULES, changes)
