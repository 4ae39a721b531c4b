"""What is measured of a walk. docs/model.md defines each."""

import numpy as np

from mmrl.environment.link_monitoring import Q_IN_DB, Q_OUT_DB, T310_S
from mmrl.environment.simulator import totals
from mmrl.settings.schema import Route

# Every measure, with its label in figures and tables.
LABELS = {
    "score": "Score",
    "throughput": "Throughput ΣΓ (bit/s/Hz)",
    "outages": "Outages",
    "handovers": "Handovers",
    "realignments": "Realignments",
    "ping_pongs": "Ping-pongs",
    "link_failures": "Link failures",
    "longest_outage_s": "Longest outage (s)",
    "throughput_p5": "5th-percentile Γ (bit/s/Hz)",
}
MEASURES = tuple(LABELS)
MORE_IS_BETTER = ("score", "throughput", "throughput_p5")
Episodes = dict[str, np.ndarray]  # each measure, for each realisation

_PING_PONG_S = 1.0  # the minimum time of stay of 3GPP TR 36.839


def measure(walkers: np.ndarray, log: np.ndarray, route: Route) -> Episodes:
    """`log` [walkers, positions] holds each slot of the finished walkers."""
    snr, patience = log["snr"], np.ceil(T310_S / route.interval_s - 1e-9)
    lost = _last(snr < 10 ** (Q_OUT_DB / 10)) > _last(snr > 10 ** (Q_IN_DB / 10))
    return {
        **totals(walkers),
        "ping_pongs": _ping_pongs(log["site"], route.interval_s),
        "link_failures": np.sum(_streak(lost) == patience, axis=1, dtype=float),
        "longest_outage_s": _streak(log["outage"]).max(axis=1) * route.interval_s,
        "throughput_p5": np.percentile(log["throughput"].astype(float), 5, axis=1),
    }


def _last(marked: np.ndarray) -> np.ndarray:
    """For each slot, the latest marked one up to it, or -1."""
    slots = np.arange(marked.shape[1], dtype=np.int32)
    return np.maximum.accumulate(np.where(marked, slots, -1), axis=1)


def _streak(marked: np.ndarray) -> np.ndarray:
    return np.arange(marked.shape[1], dtype=np.int32) - _last(~marked)


def _ping_pongs(sites: np.ndarray, interval_s: float) -> np.ndarray:
    """Returns to the site before, after a stay of less than the minimum time of stay."""
    walk, slot = np.nonzero(np.diff(sites))
    left, joined = sites[walk, slot], sites[walk, slot + 1]
    short = np.diff(slot) * interval_s < _PING_PONG_S - 1e-9
    back = (np.diff(walk) == 0) & (joined[1:] == left[:-1]) & short
    return np.bincount(walk[1:][back], minlength=len(sites)).astype(float)


def written(name: str, value: float, spread: float | None = None) -> str:
    """A measure's value for people, and ± its spread if it has one."""
    digits = 2 if name not in ("score", "throughput") else int(max(abs(value), spread or 0) < 100)
    text = f"{value:z,.{digits}f}".replace("-", "−")
    return (
        text if spread is None else f"{text} ± {spread:,.{digits + (not digits and spread < 1)}f}"
    )
