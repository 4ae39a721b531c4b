"""What full training on each site gives at each position, on average over the training set."""

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu

from mmrl.channels.dataset.read import Dataset
from mmrl.runtime.compiled import kernel
from mmrl.runtime.storage.cache import cached
from mmrl.runtime.storage.files import digest
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.simulator import SCORE_PENALTY, Simulator
from mmrl.simulation.slot.carry import is_outage, slot_throughput
from mmrl.simulation.slot.measure import best_snr
from mmrl.simulation.slot.places import link_of
from mmrl.simulation.slot.records import World
from mmrl.simulation.suite import open_split

_LONGEST_DISCOUNT = 0.999  # an area has no end at which the sum would stop


def _maps(settings: Settings, dataset: Dataset) -> np.ndarray:
    """Return what `measure_map` does, for the whole training set. It is kept on disk."""
    inputs = [
        settings.radio(),
        settings.link.rate,
        settings.handover.training_fraction,
        settings.reward.outage_throughput,
        settings.monitoring.q_out_db,
        settings.realisations.train,
        settings.dump("users"),
    ]
    file = cached(
        dataset.cache / f"radio-map-{digest(inputs)}.npy",
        lambda out: np.save(out, measure_map(open_split(settings, dataset, "train"))),
    )
    return np.load(file)


def radio_map(settings: Settings, dataset: Dataset) -> np.ndarray:
    """Return the mean throughput and the share of outages, [2, positions, sites]."""
    return _maps(settings, dataset)[:2]


def mean_rates(settings: Settings, dataset: Dataset) -> np.ndarray:
    """Return the mean rate on each site's best beam, in bit/s/Hz, [positions, sites]."""
    return _maps(settings, dataset)[0] / max(1 - settings.handover.training_fraction, 1e-9)


def mean_capacities(settings: Settings, dataset: Dataset) -> np.ndarray:
    """Return the mean of log₂(1 + SINR) on each site's best beam, [positions, sites]. Unlike NR's
    rate it has no ceiling, so it can be turned back into decibels."""
    return _maps(settings, dataset)[2] / max(1 - settings.handover.training_fraction, 1e-9)


def summed_ahead(values: np.ndarray, discount: float) -> np.ndarray:
    """Σₖ discountᵏ · values[position + k], up to the end of the route. [positions, ...]"""
    sums = values.astype(float)
    for position in range(len(sums) - 2, -1, -1):
        sums[position] += discount * sums[position + 1]
    return sums


def expected_ahead(values: np.ndarray, discount: float, moves: csr_array) -> np.ndarray:
    """Return the expectation of that sum for a user who moves at random, [locations, sites]. It
    solves V = values + discount · moves · V."""
    kept = min(discount, _LONGEST_DISCOUNT) * moves
    return splu((eye_array(len(values)) - kept).tocsc()).solve(values.astype(float))


def best_sites(means: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """Return for each location the site (from 1) with the best mean reward. A tie goes to the
    nearest. `means` is a radio map, and `nearest` is the simulator's `nearest_sites`."""
    # Outages are priced as the score prices them, or a low λ would weaken a baseline.
    reward = means[0] - SCORE_PENALTY * means[1]
    best = np.take_along_axis(reward, nearest, 1).argmax(axis=1)
    return nearest[np.arange(len(nearest)), best] + 1


def measure_map(simulator: Simulator, realisations: int | None = None) -> np.ndarray:
    """Return the mean throughput, the share of outages, and the mean throughput by Shannon's
    formula, [3, positions, sites]. They are from a simulator's first realisations, or all."""
    world = simulator.map_world()
    world = world._replace(loss_phase=world.loss_phase[:realisations])
    totals = np.zeros((3, simulator.positions, simulator.sites))
    _add_up(world, simulator.scans, totals)
    lasting = np.arange(world.positions)[:, None] < world.ends[: len(world.loss_phase)]
    return totals / np.maximum(lasting.sum(axis=1), 1)[:, None]


@kernel
def _add_up(world: World, scans: Scans, totals: np.ndarray) -> None:
    for position in range(world.positions):
        for site in range(world.sites):
            link = link_of(world, 0, position, site)
            if link.first == link.end:
                totals[1, position, site] = len(world.loss_phase)
                continue
            for realisation in range(len(world.loss_phase)):
                if position >= world.ends[realisation]:
                    continue
                snr = best_snr(world, scans, realisation, position, site)
                throughput = slot_throughput(world.rates, snr, world.training_cost)
                totals[0, position, site] += throughput
                totals[1, position, site] += is_outage(world, snr, throughput)
                totals[2, position, site] += (1 - world.training_cost) * np.log2(1 + snr)
