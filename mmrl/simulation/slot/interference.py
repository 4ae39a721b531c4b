"""The interference that a user meets. For a user of the cell s,

    1 + I/σ² = 1 + ρ · Σⱼ Σ_f wⱼ(f) · SNRⱼ(f)

The first sum is over the other cells j, and ρ is `link.load`. The second is the mean over the beams
f that cell j sends on. Each SNR is through the beam that the user would receive on.
"""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined, outlined, subroutine
from mmrl.simulation.radio.band import paired_power
from mmrl.simulation.radio.channel import mean_snr
from mmrl.simulation.radio.fields import fill_fields
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.slot.places import link_of
from mmrl.simulation.slot.records import InterferenceBuffers, World
from mmrl.simulation.state import EXECUTING


@inlined
def interference_factor(
    world: World, scans: Scans, row: int, slot: int, site: int, gains: Any
) -> float:
    """Return 1 + I/σ², from the table if there is one."""
    if len(world.interference_factor):
        return float(world.interference_factor[row, slot, site])
    return _worked_out(world, scans, row, slot, site, gains) if world.sending.load else 1.0


@outlined
def _worked_out(world: World, scans: Scans, row: int, slot: int, site: int, gains: Any) -> float:
    total = 0.0
    for other in range(world.sites):
        total += power_from(world, scans, row, slot, other, gains) if other != site else 0.0
    return np.float64(np.float32(1 + world.sending.load * total))  # rounded as the table is


@inlined
def power_from(world: World, scans: Scans, row: int, slot: int, site: int, gains: Any) -> float:
    """Return a cell's mean SNR over the beams that it sends on."""
    link, sending = link_of(world, row, slot, site), world.sending
    count = sending.distinct[site]
    if link.first == link.end or not count:
        return 0.0
    if len(sending.pairs):
        fill_fields(world.antenna, link, gains, 1.0, scans)
        return paired_power(sending.pairs, world.antenna, link, scans.path_parts, 0)
    beams, weights = sending.beams[site, :count], sending.weights[site, :count]
    return mean_snr(world.antenna, link, beams, weights, scans, gains)


@subroutine
def send_to(sending: InterferenceBuffers, users: np.ndarray, crowd: np.ndarray) -> None:
    """Have each cell share its time among the beams of its users, and count those in `users`."""
    users[:] = sending.distinct[:] = 0
    for walker in crowd:
        users[walker.site] += walker.phase < EXECUTING
    for walker in crowd:
        if walker.phase < EXECUTING:
            site, i = walker.site, 0
            while i < sending.distinct[site] and sending.beams[site, i] != walker.beam:
                i += 1
            if i == sending.distinct[site]:
                sending.beams[site, i], sending.weights[site, i] = walker.beam, 0.0
                sending.distinct[site] += 1
            sending.weights[site, i] += 1 / users[site]
