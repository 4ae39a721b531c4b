"""What is measured of a walk. docs/model.md defines each."""

from collections.abc import Container, Iterable, Mapping
from typing import Any

import numpy as np

from mmrl.environment.simulator import totals
from mmrl.environment.slot.records import FAILED_ARRIVAL, FAILED_COMMAND, FAILED_PREPARING
from mmrl.settings.schema import Settings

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
    "interruption_ms": "Interruption (ms)",
    "handover_failures": "Handover failures",
    "failures_preparing": "Failed in preparation",
    "failures_command": "Lost commands",
    "failures_arrival": "Failed on arrival",
    "user_throughput_geomean": "Users' geometric mean Γ",
    "user_throughput_p5": "Users' 5th-percentile Γ",
}
MEASURES = tuple(LABELS)
OF_CROWDS = ("user_throughput_geomean", "user_throughput_p5")
MORE_IS_BETTER = ("score", "throughput", "throughput_p5", *OF_CROWDS)
Episodes = dict[str, np.ndarray]  # each measure, for each realisation

_CAUSES = {
    "failures_preparing": FAILED_PREPARING,
    "failures_command": FAILED_COMMAND,
    "failures_arrival": FAILED_ARRIVAL,
}
OF_PROCEDURES = ("interruption_ms", "handover_failures", *_CAUSES)


def measure(walkers: np.ndarray, log: np.ndarray, settings: Settings) -> Episodes:
    """`log` [walkers, positions] holds each slot of the finished walkers."""
    interval_s, can_fail = settings.route.interval_s, settings.handover.can_fail
    failures = walkers["link_failures"] if can_fail else _lost_links(log["snr"], settings)
    return {
        **totals(walkers),
        "ping_pongs": walkers["ping_pongs"].astype(float),
        "link_failures": failures.astype(float),
        "longest_outage_s": _streak(log["outage"]).max(axis=1) * interval_s,
        "throughput_p5": np.percentile(log["throughput"].astype(float), 5, axis=1),
        "interruption_ms": walkers["interrupted"] * 1000 * interval_s,
        "handover_failures": walkers["handover_failures"].astype(float),
        **{name: np.sum(log["events"] & bit > 0, 1, float) for name, bit in _CAUSES.items()},
    }


def measure_crowds(walkers: np.ndarray, log: np.ndarray, settings: Settings) -> Episodes:
    """The mean of each measure over the users of a realisation, and how fairly they are served."""
    users = settings.users
    seconds = by_second(log, settings).reshape(len(log) // users.count, -1)
    each = measure(walkers, log, settings)
    return {
        **{name: values.reshape(-1, users.count).mean(axis=1) for name, values in each.items()},
        "user_throughput_geomean": np.exp(np.log(seconds.clip(users.floor)).mean(axis=1)),
        "user_throughput_p5": np.percentile(seconds, 5, axis=1),
    }


def by_second(log: np.ndarray, settings: Settings) -> np.ndarray:
    """Each walk's mean throughput in each whole second, or in all of a shorter walk."""
    slots = np.clip(settings.route.slots_in(1000), 1, log.shape[1])
    whole = log["throughput"][:, : log.shape[1] // slots * slots]
    return whole.reshape(len(log), -1, slots).mean(axis=2, dtype=float)


def aim_of(measured: Container[str]) -> str:
    """Of these measures, the one that says which policy is best."""
    return OF_CROWDS[0] if OF_CROWDS[0] in measured else "score"


def measures_for(settings: Settings) -> list[str]:
    return [name for name in MEASURES if settings.is_crowd or name not in OF_CROWDS]


def worth_showing(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """The measures that all rows have, as means or as intervals, but for those of procedures that
    are zero throughout."""
    rows = list(rows)
    names = dict.fromkeys(OF_CROWDS + MEASURES)
    shared = [name for name in names if all(name in row for row in rows)]

    def is_zero(value: Any) -> bool:
        return not any(value.values() if isinstance(value, Mapping) else [value])

    return [m for m in shared if m not in OF_PROCEDURES or not all(is_zero(r[m]) for r in rows)]


def _lost_links(snr: np.ndarray, settings: Settings) -> np.ndarray:
    """With instant handovers a failure has no effect, so it is counted afterwards."""
    rule = settings.monitoring
    patience = max(np.ceil(rule.t310_ms / 1000 / settings.route.interval_s - 1e-9), 1)
    lost = _last(snr < 10 ** (rule.q_out_db / 10)) > _last(snr > 10 ** (rule.q_in_db / 10))
    return np.sum(_streak(lost) == patience, axis=1)


def _last(marked: np.ndarray) -> np.ndarray:
    """For each slot, the latest marked one up to it, or -1."""
    slots = np.arange(marked.shape[1], dtype=np.int32)
    return np.maximum.accumulate(np.where(marked, slots, -1), axis=1)


def _streak(marked: np.ndarray) -> np.ndarray:
    return np.arange(marked.shape[1], dtype=np.int32) - _last(~marked)


def written(name: str, value: float, spread: float | None = None) -> str:
    """A measure's value for people, and ± its spread if it has one."""
    is_large = name in ("score", "throughput", "interruption_ms")
    digits = int(max(abs(value), spread or 0) < 100) if is_large else 2 + (name in OF_CROWDS)
    text = f"{value:z,.{digits}f}".replace("-", "−")
    return (
        text if spread is None else f"{text} ± {spread:,.{digits + (not digits and spread < 1)}f}"
    )
