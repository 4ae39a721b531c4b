"""From a comparison's table to differences between methods, and to distributions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mmrl.settings.schema import Settings
from mmrl.studies.engine.entries import Entry
from mmrl.studies.engine.table import Rows, Table
from mmrl.studies.engine.testing import SHARES
from mmrl.training.evaluation.bootstrap import paired_statistics
from mmrl.training.evaluation.measures import (
    MEASURES,
    leading,
    measures_for,
    of_each_walk,
    worth_showing,
)
from mmrl.training.evaluation.statistics import stacked

_OF_SOME_WALKS = "handover_failure_rate", "ping_pong_rate"  # a walk may have no handover


def differences(
    table: Table, entries: Sequence[Entry], measures: Sequence[str]
) -> list[dict[str, Any]]:
    """Return the first method minus each other, in each condition. With several conditions, the
    bootstrap is also made over all of them, which has the condition `None`."""
    first, *others = dict.fromkeys(entry.method for entry in entries)
    conditions = [entry.condition for entry in entries if entry.method == first]
    # The JSON always has those that lead with instant handovers.
    usual = leading(worth_showing([dict.fromkeys(measures_for(entries[0].settings), 0)]))
    ours = [name for name in measures if name in MEASURES and name not in _OF_SOME_WALKS]
    names, found = list(dict.fromkeys([*ours, *usual])), []
    for other in others:
        pairs = [(table[first, condition], table[other, condition]) for condition in conditions]
        labels = {"first": first, "second": other}
        for condition, pair in zip(conditions, pairs, strict=True):
            gap = {"condition": condition, "mean": pair[0].minus(pair[1])}
            found.append(labels | gap | _bootstrapped([pair], names))
        if len(pairs) > 1:
            found.append(labels | {"condition": None} | _bootstrapped(pairs, names))
    return found


def _bootstrapped(pairs: Sequence[tuple[Rows, Rows]], names: Sequence[str]) -> dict[str, Any]:
    walks = [[of_each_walk(stacked(rows.counts)) for rows in pair] for pair in pairs]
    each = {
        name: paired_statistics(
            [(a[name], b[name]) for a, b in walks], MEASURES[name].more_is_better
        )
        for name in names
    }
    return {kind: {name: each[name][kind] for name in names} for kind in each[names[0]]}


def distributions(rows: Rows, settings: Settings) -> dict[str, list[float]]:
    """Return quantiles of the rate, and how often an outage lasts at least so long."""
    seeds = rows.seeds.values()
    # The rate's unit is that of the measure, which has the bandwidth in it if there is one.
    factor = settings.link.bandwidth_mhz if "mbit" in rows.counts[0] else 1
    rates = np.quantile([played.rates for played in seeds], SHARES, method="hazen")
    outages = np.zeros(max(len(played.outages) for played in seeds))
    for played in seeds:
        outages[: len(played.outages)] += played.outages
    lengths, minutes = np.flatnonzero(outages), sum(played.minutes for played in seeds)
    return {
        "rate": (factor * rates).tolist(),
        "outage_s": (lengths * settings.route.interval_s).tolist(),
        "at_least_per_min": (outages[::-1].cumsum()[::-1][lengths] / minutes).tolist(),
    }
