"""Stage 2: the user measures the beam that it holds. Later stages may scan whole sites.

Without a phone, measurement reports and one user's interference do not depend on the policy, so
`simulation/reports.py` and `simulation/interference.py` make them in advance. A function that takes
`world.phone` is compiled with only one of its two branches.
"""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined, outlined, subroutine
from mmrl.simulation.radio.channel import ALL_ROWS, beam_snr, scan
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.slot.interference import interference_factor
from mmrl.simulation.slot.listen import beam_towards
from mmrl.simulation.slot.places import link_of, ue_beam_gains
from mmrl.simulation.slot.records import Walker, World, column_of
from mmrl.simulation.state import EXECUTING

_HALF = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)  # numba has none


@inlined
def measure(world: World, scans: Scans, walker: Walker) -> None:
    walker.snr = walker.noise = 0.0
    if walker.phase < EXECUTING:
        gains = ue_beam_gains(world.phone, walker, beam_towards(world.phone, walker, walker.site))
        row, slot, site = walker.row, walker.position, walker.site
        walker.noise = interference_factor(world, scans, row, slot, site, gains)
        link = link_of(world, row, slot, site)
        walker.snr = beam_snr(world.antenna, link, walker.beam, scans, gains) / walker.noise


@outlined
def snr_of(world: World, scans: Scans, walker: Walker, site: int, beam: int) -> float:
    """Return the SINR of any beam, at an isotropic antenna."""
    row, slot = walker.row, walker.position
    snr = beam_snr(world.antenna, link_of(world, row, slot, site), beam, scans, None)
    return snr / interference_factor(world, scans, row, slot, site, None)


@inlined
def best_snr(world: World, scans: Scans, row: int, slot: int, site: int) -> float:
    """Return the SINR of the site's best beam, at an isotropic antenna."""
    noise = interference_factor(world, scans, row, slot, site, None)
    beam = scan(world.antenna, link_of(world, row, slot, site), noise, scans, site, None, (0, 0))
    return scans.snr[site, beam]


@inlined
def _scan_for(world: World, scans: Scans, walker: Walker, site: int) -> int:
    gains = ue_beam_gains(world.phone, walker, beam_towards(world.phone, walker, site))
    link, rows = link_of(world, walker.row, walker.position, site), (0, 0)
    noise: float = np.float64(walker.noise)
    if site != walker.site or walker.phase >= EXECUTING or not noise:
        noise = 1.0
        if link.first < link.end:
            noise = interference_factor(world, scans, walker.row, walker.position, site, gains)
    if site == walker.site:
        held = walker.beam // world.antenna.azimuths
        rows = held - world.scanned_rows, held + world.scanned_rows + 1
    return scan(
        world.antenna,
        link,
        noise,
        scans,
        site,
        gains,
        ALL_ROWS if len(world.predicted_beams) else rows,
    )


@subroutine
def best_beam(world: World, scans: Scans, walker: Walker, site: int) -> int:
    """Scans the site into `scans`, unless that was done at this position already."""
    if scans.best_beam[site] < 0:
        scans.best_beam[site] = _scan_for(world, scans, walker, site)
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
