"""From each entry's tests to differences between methods, and to distributions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmrl.evaluation.bootstrap import paired_statistics
from mmrl.evaluation.measures import MEASURES, leading, measures_for, of_each_walk, worth_showing
from mmrl.evaluation.statistics import over_seeds, stacked
from mmrl.experiments.comparison.design import Entry
from mmrl.experiments.comparison.testing import SHARES, Played
from mmrl.experiments.sweep.conditions import label_of
from mmrl.experiments.sweep.result import ranking_of

_OF_SOME_WALKS = "handover_failure_rate", "ping_pong_rate"  # a walk may have no handover


class Tested(NamedTuple):
    entry: Entry
    seeds: list[Played]

    @property
    def counts(self) -> list[dict[str, np.ndarray]]:
        return [one.counts for one in self.seeds]


def differences(tested: Sequence[Tested], measures: Sequence[str]) -> list[dict[str, Any]]:
    """The first method minus each other, in each condition. With several conditions, the bootstrap
    is also made over all of them, which has the condition `None`."""
    methods = list(dict.fromkeys(one.entry.method for one in tested))
    ours, found = tested[:: len(methods)], []
    for index, other in list(enumerate(methods))[1:]:
        pairs = list(zip(ours, tested[index :: len(methods)], strict=True))
        names = {"first": methods[0], "second": other}
        for first, second in pairs:
            mean = over_seeds(first.counts, second.counts)
            where = {"condition": first.entry.condition, "mean": mean}
            found.append(names | where | _bootstrapped([(first, second)], measures))
        if len(pairs) > 1:
            found.append(names | {"condition": None} | _bootstrapped(pairs, measures))
    return found


def strongest_rivals(record: dict[str, Any]) -> list[dict[str, Any]]:
    """In each condition, the difference from the other method that did best on validation."""
    ranking, best = ranking_of(record), dict[str, dict[str, Any]]()
    rivals = [one for one in record["results"] if one["method"] != record["results"][0]["method"]]
    # One that was not tuned, such as a yardstick, is the rival only if there is no other.
    for one in sorted(
        rivals, key=lambda r: ranking.merit(v) if (v := r["validation"]) else -np.inf
    ):
        best[label_of(one["condition"])] = one
    chosen = [
        (one["condition"], one["method"]) for one in record["results"] if one in best.values()
    ]
    gaps = record["differences"]
    return [gap for pair in chosen for gap in gaps if (gap["condition"], gap["second"]) == pair]


def _bootstrapped(
    pairs: Sequence[tuple[Tested, Tested]], measures: Sequence[str]
) -> dict[str, Any]:
    """Return the statistics of those of our measures that every walk has."""
    walks = [[of_each_walk(stacked(one.counts)) for one in pair] for pair in pairs]
    # The JSON always has those that lead with instant handovers.
    usual = leading(worth_showing([dict.fromkeys(measures_for(pairs[0][0].entry.settings), 0)]))
    names = [name for name in measures if name in MEASURES and name not in _OF_SOME_WALKS]
    each = {
        name: paired_statistics(
            [(a[name], b[name]) for a, b in walks], MEASURES[name].more_is_better
        )
        for name in dict.fromkeys([*names, *usual])
    }
    kinds = next(iter(each.values()))
    return {kind: {name: one[kind] for name, one in each.items()} for kind in kinds}


def distributions(tested: Tested) -> dict[str, list[float]]:
    """Over all its seeds: quantiles of the rate, and how often an outage lasts at least so long."""
    counts, interval_s = tested.counts[0], tested.entry.settings.route.interval_s
    # The rate's unit is that of the measure, which has the bandwidth in it if there is one.
    factor = tested.entry.settings.link.bandwidth_mhz if "mbit" in counts else 1
    rates = np.quantile([one.rates for one in tested.seeds], SHARES, method="hazen")
    outages = np.zeros(max(len(one.outages) for one in tested.seeds))
    for one in tested.seeds:
        outages[: len(one.outages)] += one.outages
    lengths, minutes = np.flatnonzero(outages), sum(one.minutes for one in tested.seeds)
    return {
        "rate": (factor * rates).tolist(),
        "outage_s": (lengths * interval_s).tolist(),
        "at_least_per_min": (outages[::-1].cumsum()[::-1][lengths] / minutes).tolist(),
    }
