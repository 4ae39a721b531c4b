"""What is counted of each walk. `measures.py` makes the measures from it."""

import numpy as np

from mmrl.settings.modes import fits
from mmrl.settings.schema import Settings
from mmrl.settings.unused import value_in_use
from mmrl.simulation.simulator import totals
from mmrl.simulation.slot.records import (
    FAILED_ARRIVAL,
    FAILED_COMMAND,
    FAILED_PREPARING,
    FAILED_UNASKED,
    RECOVERY,
)
from mmrl.training.evaluation.measures import QUICK, Counts

GAP_S = 0.2  # an outage of this length is a gap
_CAUSES = {
    "failures_unasked": FAILED_UNASKED,
    "failures_preparing": FAILED_PREPARING,
    "failures_command": FAILED_COMMAND,
    "failures_arrival": FAILED_ARRIVAL,
}


def count_walks(walkers: np.ndarray, log: np.ndarray, settings: Settings) -> Counts:
    """`log` [walkers, slots] holds each slot of the finished walkers."""
    interval_s, has_effect = settings.route.interval_s, fits(settings, "procedure")
    failures = walkers["link_failures"] if has_effect else _lost_links(log["snr"], settings)
    outage_slots, slots = _streak(log["outage"]), np.full(len(log), float(log.shape[1]))
    counts = {
        **totals(walkers),
        "ping_pongs": walkers["ping_pongs"].astype(float),
        "link_failures": failures.astype(float),
        "longest_outage_s": outage_slots.max(axis=1) * interval_s,
        "throughput_p5": np.percentile(log["throughput"].astype(float), 5, axis=1),
        "interruption_ms": walkers["interrupted"] * 1000 * interval_s,
        "handover_failures": walkers["handover_failures"].astype(float),
        **{name: np.sum(log["events"] & bit > 0, 1, float) for name, bit in _CAUSES.items()},
        "beam_failures": walkers["beam_failures"].astype(float),
        "messages": walkers["messages"].astype(float),
        "prepared_slots": walkers["prepared_slots"].astype(float),
        "slots": slots,
        "seconds": slots * interval_s,
        "gaps": np.sum(outage_slots == _slots_lasting(GAP_S, settings), 1, float),
    }
    counts["objective"] = _objective(counts, settings)
    counts["attempts"] = counts["handovers"] + counts["handover_failures"]
    counts["stays"] = 1 + counts["handovers"] + np.sum(log["events"] & RECOVERY > 0, 1)
    if not fits(settings, "close_samples"):
        counts = {name: counts[name] for name in counts if name not in (*QUICK, "gaps")}
    if fits(settings, "geometry"):
        return counts | {"mbit": counts["throughput"] * settings.link.bandwidth_mhz * interval_s}
    return counts | {"bit_hz": counts["throughput"] * interval_s}  # a log tells no bandwidth


def _objective(counts: Counts, settings: Settings) -> np.ndarray:
    reward = settings.reward
    prices = {
        "outages": reward.outage_penalty,
        "handovers": reward.handover_cost,
        "ping_pongs": reward.ping_pong_cost,
        "link_failures": value_in_use(settings, "reward.failure_cost"),
        "messages": reward.message_cost,
        "prepared_slots": reward.prepared_cost,
    }
    return counts["throughput"] - sum(price * counts[name] for name, price in prices.items())


def count_crowds(walkers: np.ndarray, log: np.ndarray, settings: Settings) -> Counts:
    """The mean of each count over the users of a realisation, and how fairly they are served."""
    users = settings.users
    seconds = by_second(log, settings).reshape(len(log) // users.count, -1)
    each = count_walks(walkers, log, settings)
    del each["objective"]  # their reward is a logarithm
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


def outage_lengths(outage: np.ndarray) -> np.ndarray:
    """In slots, of each run of outages in the walks [walks, slots]."""
    is_last = outage & ~np.pad(outage[:, 1:], ((0, 0), (0, 1)))
    return _streak(outage)[is_last]


def _slots_lasting(seconds: float, settings: Settings) -> float:
    return max(np.ceil(seconds / settings.route.interval_s - 1e-9), 1)


def _lost_links(snr: np.ndarray, settings: Settings) -> np.ndarray:
    """With instant handovers a failure has no effect, so it is counted afterwards."""
    rule = settings.monitoring
    patience = _slots_lasting(rule.t310_ms / 1000, settings)
    lost = _last(snr < 10 ** (rule.q_out_db / 10)) > _last(snr > 10 ** (rule.q_in_db / 10))
    return np.sum(_streak(lost) == patience, axis=1)


def _last(marked: np.ndarray) -> np.ndarray:
    """For each slot, the latest marked one up to it, or -1."""
    slots = np.arange(marked.shape[1], dtype=np.int32)
    return np.maximum.accumulate(np.where(marked, slots, -1), axis=1)


def _streak(marked: np.ndarray) -> np.ndarray:
    return np.arange(marked.shape[1], dtype=np.int32) - _last(~marked)
