"""`mmrl compare` on `munich-3gpp-v1` at three speeds, with four trials for each method."""

import mmrl
from benchmarks.shared.comparisons import kept

METHODS, SPEEDS = ["dqn", "a3-map", "a3-mro", "a3"], [8.3, 16.7, 25]


def measure():
    return kept(
        mmrl.compare("munich-3gpp-v1", METHODS, across={"route.speed_m_s": SPEEDS}, trials=4)
    )
