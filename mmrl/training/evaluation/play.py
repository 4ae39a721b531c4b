"""Measuring a policy on every realisation of a set."""

import numpy as np

from mmrl.methods.bounds.optimum import best_walks
from mmrl.methods.policy import Policy
from mmrl.methods.walk import Walks, walk
from mmrl.simulation.simulator import Simulator
from mmrl.training.evaluation.counts import count_crowds, count_walks
from mmrl.training.evaluation.measures import Counts, Episodes, pooled

ByStreet = dict[str, Counts]


def play_optimum(simulator: Simulator, handover_cost: float = 0.0) -> Episodes:
    """Play the best actions. `best_walks` explains `handover_cost`."""
    return over_streets(
        {
            street.settings.name: _counted(*best_walks(street, None, handover_cost), street)
            for street in simulator.streets()
        }
    )


def play(simulator: Simulator, policy: Policy) -> Episodes:
    streets = simulator.streets()
    return over_streets({s.settings.name: counts_of(walk(s, policy), s) for s in streets})


def samples_of(streets: ByStreet) -> Counts:
    """Of several streets, each counts as one sample, which is its mean. Intervals are then over
    streets, since walks on one street say little about another."""
    first, *others = streets.values()
    if not others:
        return first
    return {name: np.array([one[name].mean() for one in streets.values()]) for name in first}


def over_streets(streets: ByStreet) -> Episodes:
    return pooled(samples_of(streets))


def counts_of(walks: Walks, simulator: Simulator) -> Counts:
    foreseen = {
        name: counts.reshape(-1, simulator.users).mean(axis=1)
        for name, counts in walks.foreseen.counts.items()
    }
    return _counted(walks.walkers, walks.log, simulator) | foreseen


def _counted(walkers: np.ndarray, log: np.ndarray, simulator: Simulator) -> Counts:
    settings, ends = simulator.settings, simulator.world.ends[: len(log)]
    if simulator.users > 1:
        return count_crowds(walkers, log, settings)
    if ends.min() == log.shape[1]:
        return count_walks(walkers, log, settings)
    each = [count_walks(walkers[[i]], log[[i], :end], settings) for i, end in enumerate(ends)]
    return {name: np.concatenate([one[name] for one in each]) for name in each[0]}
