"""Stage 2: the user measures the beam that it holds. Later stages may scan whole sites.

Measurement reports do not depend on the policy, so `environment/reports.py` makes them in advance.
"""

from mmrl.environment.channel import Scans, beam_snr, scan
from mmrl.environment.slot.records import Walker, World
from mmrl.support.compiled import inlined, subroutine


@inlined
def measure(world: World, walker: Walker) -> None:
    walker.snr = snr_of(world, walker, walker.site, walker.beam)


@inlined
def snr_of(world: World, walker: Walker, site: int, beam: int) -> float:
    link = site * world.positions + walker.position
    return beam_snr(world.antenna, world.loss_phase[walker.realisation], link, beam)


@subroutine
def best_beam(world: World, scans: Scans, walker: Walker, site: int) -> int:
    """Scans the site into `scans`, unless that was done at this position already."""
    if scans.best_beam[site] < 0:
        link = site * world.positions + walker.position
        loss_phase = world.loss_phase[walker.realisation]
        scans.best_beam[site] = scan(world.antenna, loss_phase, link, scans, site)
    return scans.best_beam[site]
