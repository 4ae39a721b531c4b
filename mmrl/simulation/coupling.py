"""How each user's beam would reach every other, by the true channels. No real network knows it."""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import kernel
from mmrl.simulation.radio.channel import Scans, beam_snr, scan
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.places import location_of, realisation_of
from mmrl.simulation.slot.records import World


def true_coupling(simulator: Simulator, walkers: np.ndarray) -> np.ndarray:
    """[networks, v, sites, u]: the SNR at user u if the site sends on its best beam for user v."""
    users = simulator.users
    coupling = np.zeros((len(walkers) // users, users, simulator.sites, users), np.float32)
    _couple(simulator.world, simulator.scans, walkers.reshape(-1, users), coupling)
    return coupling


@kernel
def _couple(world: World, scans: Scans, crowds: Any, coupling: np.ndarray) -> None:
    for i, user, site in np.ndindex(coupling.shape[:3]):
        walker, first = crowds[i, user], site * world.positions
        channels = world.loss_phase[realisation_of(world, walker.row)]
        link = first + location_of(world, walker.row, walker.position)
        beam = scan(world.antenna, channels, link, 1.0, scans, site)
        for other in range(world.users if scans.snr[site, beam] else 0):
            link = first + location_of(world, crowds[i, other].row, walker.position)
            coupling[i, user, site, other] = beam_snr(world.antenna, channels, link, beam)
