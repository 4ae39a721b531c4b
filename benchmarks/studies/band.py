"""The shipped policy in Florence beside the tuned rules, with the default's wideband power."""

from benchmarks.studies.pretrained import RULES
from benchmarks.studies.robustness import measure_on
from mmrl.training.policies.stored import PRETRAINED_V1


def measure():
    return measure_on("cities", [PRETRAINED_V1], RULES, {"wideband": {}})
