"""Stage 2: the user measures the beam that it holds. Later stages may scan whole sites.

Without a phone, measurement reports and one user's interference do not depend on the policy, so
`simulation/reports.py` and `simulation/interference.py` make them in advance. A function that takes
`world.phone` is compiled with only one of its two branches.
"""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined, subroutine
from mmrl.simulation.radio.channel import Scans, beam_snr, scan
from mmrl.simulation.slot.listen import beam_towards, go_on_listening, noise_through, through
from mmrl.simulation.slot.places import location_of, realisation_of
from mmrl.simulation.slot.records import Walker, World, column_of
from mmrl.simulation.state import EXECUTING

_HALF = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)  # numba has none


@inlined
def measure(world: World, phone: Any, scans: Scans, walker: Walker) -> None:
    attached, site = walker.phase < EXECUTING, walker.site
    if phone is None:
        walker.snr = snr_of(world, walker, site, walker.beam) if attached else 0.0
        return
    go_on_listening(world, phone, scans, walker)
    walker.snr = walker.noise = 0.0
    if attached:
        link = site * world.positions + location_of(world, walker.row, walker.position)
        gains = through(phone, walker, walker.data_beam)
        snr = beam_snr(world.antenna, world.loss_phase[walker.row], link, walker.beam, gains)
        walker.noise = noise_through(world, phone, scans, walker, site, walker.data_beam)
        walker.snr = snr / walker.noise


@inlined
def snr_of(world: World, walker: Walker, site: int, beam: int) -> float:
    """At an isotropic antenna."""
    row, position = walker.row, walker.position
    link = site * world.positions + location_of(world, row, position)
    snr = beam_snr(world.antenna, world.loss_phase[realisation_of(world, row)], link, beam)
    return snr / _noise(world, row, position, site)


@inlined
def _noise(world: World, row: int, position: int, site: int) -> float:
    if world.users > 1:
        return float(world.noise[0, row % world.users, site])
    return float(world.noise[row, position, site]) if len(world.noise) else 1.0


@inlined
def scan_site(world: World, scans: Scans, row: int, position: int, site: int) -> int:
    """Fills `scans.snr[site]` for an isotropic antenna, and returns the best beam."""
    link = site * world.positions + location_of(world, row, position)
    noise = _noise(world, row, position, site)
    return scan(
        world.antenna, world.loss_phase[realisation_of(world, row)], link, noise, scans, site
    )


@inlined
def _scan_for(world: World, phone: Any, scans: Scans, walker: Walker, site: int) -> int:
    if phone is None:
        return scan_site(world, scans, walker.row, walker.position, site)
    beam = beam_towards(phone, walker, site)
    noise: float = np.float64(walker.noise)
    if site != walker.site or walker.phase >= EXECUTING or not noise:
        noise = noise_through(world, phone, scans, walker, site, beam)
    link = site * world.positions + location_of(world, walker.row, walker.position)
    gains = through(phone, walker, beam)
    return scan(world.antenna, world.loss_phase[walker.row], link, noise, scans, site, gains)


@subroutine
def best_beam(world: World, scans: Scans, walker: Walker, site: int) -> int:
    """Scans the site into `scans`, unless that was done at this position already."""
    if scans.best_beam[site] < 0:
        scans.best_beam[site] = _scan_for(world, world.phone, scans, walker, site)
    return scans.best_beam[site]


@subroutine
def strongest_site(world: World, scans: Scans, walker: Walker) -> int:
    chosen, most = 0, -1.0
    for site in range(world.sites):
        beam = best_beam(world, scans, walker, site)
        if scans.snr[site, beam] > most:
            chosen, most = site, scans.snr[site, beam]
    return chosen


@inlined
def reported(
    world: World, walker: Walker, position: int, site: int, what: int, age: int = 0
) -> float:
    """From the latest report up to a slot, or the one `age` before it. The first stands in for
    earlier ones. The slot is the walker's, or the last in which the network heard it."""
    return _HALF[_bits(world, world.phone, walker, position, site, what, age)]


@inlined
def _bits(
    world: World, phone: Any, walker: Walker, position: int, site: int, what: int, age: int
) -> int:
    if phone is None:
        latest = min(position // world.report_every, world.measured.shape[1] - 1)
        return world.measured[walker.row, max(latest - age, 0), site, what]
    return walker.reports[int(position != walker.position), site, column_of(what, age)]
