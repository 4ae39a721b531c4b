"""The rules of a slot, compiled. docs/model.md states them in words.

Sites count from 0 here, so action j trains on site j - 1. SNRs are ratios, not dB.
"""

from typing import Any, NamedTuple

import numpy as np

from mmrl.environment.channel import TIE, Antenna, Scans, beam_snr, scan
from mmrl.runtime.compiled import kernel, subroutine

TRACK = 0
SNR_FLOOR_DB = -40.0  # what is observed of anything lower, or of no signal at all

# A user about to play the slot at `position`, having measured `snr` on the held beam.
WALKER = np.dtype(
    [
        ("realisation", "i8"),
        ("position", "i8"),
        ("site", "i8"),
        ("beam", "i8"),
        ("snr", "f8"),
        ("throughput", "f8"),
        ("outages", "i8"),
        ("handovers", "i8"),
        ("realignments", "i8"),
        ("tracked", "?"),
    ],
    align=True,
)
Walker = Any  # one record of WALKER


class World(NamedTuple):
    """The channels of some realisations, and the settings of the rules."""

    antenna: Antenna
    codes: np.ndarray  # [realisations, paths, 2]
    positions: int
    sites: int
    threshold: float
    offsets: np.ndarray  # [beams, 2], in the order that tracking tries them
    beam_cost: float  # share of a slot
    training_cost: float  # share of a slot
    fallback_sites: np.ndarray  # [positions, sites searched], nearest first; none if it is off
    outage_throughput: float
    outage_penalty: float
    discount: float


@subroutine
def best_beam(world: World, scans: Scans, walker: Walker, site: int) -> int:
    if scans.best_beam[site] < 0:
        link = site * world.positions + walker.position
        codes = world.codes[walker.realisation]
        scans.best_beam[site] = scan(world.antenna, codes, link, scans, site)
    return scans.best_beam[site]


@subroutine
def _join(world: World, scans: Scans, walker: Walker, site: int) -> None:
    walker.beam = best_beam(world, scans, walker, site)
    walker.snr = scans.snr[site, walker.beam]
    if site == walker.site:
        walker.realignments += 1
    else:
        walker.handovers += 1
    walker.site = site


@subroutine
def _track(world: World, scans: Scans, walker: Walker) -> int:
    """Returns the number of beams tried."""
    best_beam(world, scans, walker, walker.site)
    elevations, azimuths = len(world.antenna.path_up), world.antenna.azimuths
    held_elevation, held_azimuth = divmod(walker.beam, azimuths)
    walker.snr = -1.0
    tried = 0
    for offset in range(len(world.offsets)):
        elevation = held_elevation + world.offsets[offset, 0]
        azimuth = held_azimuth + world.offsets[offset, 1]
        if 0 <= elevation < elevations and 0 <= azimuth < azimuths:
            tried += 1
            beam = elevation * azimuths + azimuth
            snr = scans.snr[walker.site, beam]
            if snr > walker.snr * TIE or snr >= world.threshold:
                walker.beam, walker.snr = beam, snr
                if snr >= world.threshold:
                    break
    return tried


@subroutine
def _fall_back(world: World, scans: Scans, walker: Walker) -> None:
    chosen, most = -1, walker.snr
    for rank in range(world.fallback_sites.shape[1]):
        site = world.fallback_sites[walker.position, rank]
        snr = scans.snr[site, best_beam(world, scans, walker, site)]
        if snr > most * TIE:
            chosen, most = site, snr
    if chosen >= 0:
        _join(world, scans, walker, chosen)


@subroutine
def needs_decision(world: World, walker: Walker) -> bool:
    return 0 < walker.position < world.positions and walker.snr < world.threshold


@subroutine
def slot_throughput(snr: float, cost: float) -> float:
    return max(1 - cost, 0.0) * np.log2(1 + snr)


@subroutine
def play_slot(world: World, scans: Scans, walker: Walker, action: int) -> float:
    """Plays the walker's slot, without moving on. Returns the reward."""
    cost = world.training_cost if walker.position == 0 else 0.0
    walker.tracked = False
    if needs_decision(world, walker):
        if action == TRACK:
            cost = world.beam_cost * _track(world, scans, walker)
            walker.tracked = True
        else:
            _join(world, scans, walker, action - 1)
            cost = world.training_cost
        if walker.snr < world.threshold and world.fallback_sites.shape[1]:
            _fall_back(world, scans, walker)
            cost += world.training_cost
    throughput = slot_throughput(walker.snr, cost)
    outage = throughput <= world.outage_throughput
    walker.throughput += throughput
    walker.outages += outage
    return throughput - world.outage_penalty * outage


@subroutine
def _advance(
    world: World, scans: Scans, walker: Walker, action: int, to_decision: bool
) -> tuple[float, int]:
    """Plays one slot, or all up to the next decision. Returns their discounted reward and count."""
    codes = world.codes[walker.realisation]
    reward, weight, slots = 0.0, 1.0, 0
    while walker.position < world.positions:
        reward += weight * play_slot(world, scans, walker, action)
        weight *= world.discount
        slots += 1
        walker.position += 1
        if walker.position < world.positions:
            link = walker.site * world.positions + walker.position
            walker.snr = beam_snr(world.antenna, codes, link, walker.beam)
        if not to_decision or needs_decision(world, walker):
            break
    return reward, slots


@kernel
def start(world: World, scans: Scans, walkers: np.ndarray) -> None:
    """Trains new walkers on the first site. They are all zeros but for their realisation."""
    for walker in walkers:
        scans.best_beam.fill(-1)
        walker.beam = best_beam(world, scans, walker, 0)
        walker.snr = scans.snr[0, walker.beam]


@kernel
def step(
    world: World,
    scans: Scans,
    walkers: np.ndarray,
    actions: np.ndarray,
    to_decision: bool,
    rewards: np.ndarray,
    slots: np.ndarray,
) -> None:
    """All are [users, tries]. A row's walkers are copies of one user, and each tries an action."""
    for user in range(walkers.shape[0]):
        scans.best_beam.fill(-1)
        for i in range(walkers.shape[1]):
            rewards[user, i], slots[user, i] = _advance(
                world, scans, walkers[user, i], actions[user, i], to_decision
            )


@kernel
def observe(world: World, walkers: np.ndarray, states: np.ndarray) -> None:
    """Fills `states` [walkers, 4]: location index, serving site from 1, SNR in dB, flag."""
    for i in range(len(walkers)):
        walker = walkers[i]
        states[i, 0] = min(walker.position, world.positions - 1)
        states[i, 1] = walker.site + 1
        states[i, 2] = max(10 * np.log10(walker.snr), SNR_FLOOR_DB)
        states[i, 3] = walker.tracked
