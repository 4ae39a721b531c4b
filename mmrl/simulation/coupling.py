"""How each user's beam would reach every other, by the true channels. No real network knows it."""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import kernel
from mmrl.simulation.radio.channel import beam_snr, scan
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.listen import beam_towards
from mmrl.simulation.slot.places import link_of, ue_beam_gains
from mmrl.simulation.slot.records import World


def true_coupling(simulator: Simulator, walkers: np.ndarray) -> np.ndarray:
    """Return [networks, v, sites, u]: the SNR at user u if the site sends on its best beam for user
    v. A phone turns to the site for its own signal, and meets the others on its data beam."""
    users = simulator.users
    coupling = np.zeros((len(walkers) // users, users, simulator.sites, users), np.float32)
    _couple(simulator.world, simulator.scans, walkers.reshape(-1, users), coupling)
    return coupling


@kernel
def _couple(world: World, scans: Scans, crowds: Any, coupling: np.ndarray) -> None:
    for i, user, site in np.ndindex(coupling.shape[:3]):
        walker = crowds[i, user]
        link = link_of(world, walker.row, walker.position, site)
        gains = ue_beam_gains(world.phone, walker, beam_towards(world.phone, walker, site))
        beam = scan(world.antenna, link, 1.0, scans, site, gains, (0, 0))
        for index, other in enumerate(crowds[i, : world.users if scans.snr[site, beam] else 0]):
            link = link_of(world, other.row, other.position, site)
            faces = beam_towards(world.phone, other, site if index == user else other.site)
            gains = ue_beam_gains(world.phone, other, faces)
            coupling[i, user, site, index] = beam_snr(world.antenna, link, beam, scans, gains)
