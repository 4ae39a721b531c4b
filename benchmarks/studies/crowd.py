"""`mmrl compare` on `munich-crowd-v1`."""

from benchmarks.shared.comparisons import compared, kept


def measure():
    return kept(compared("munich-crowd-v1"))
