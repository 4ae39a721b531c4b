"""The shipped policy in Florence beside the tuned rules, as `robustness.py` varies the model."""

from benchmarks.studies.robustness import MORE_CHANGES, measure_on
from mmrl.training.policies.stored import PRETRAINED


def measure():
    return measure_on("cities", [PRETRAINED], ("a3-trend", "a3"), MORE_CHANGES)
