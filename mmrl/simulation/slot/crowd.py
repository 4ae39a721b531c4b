"""The slot for many users, who share their sites and interfere with each other.

All users act on the interference that they measured. It is then worked out again, for the beams and
sites that they have chosen, and they carry their data.
"""

from typing import NamedTuple

import numpy as np

from mmrl.runtime.compiled import kernel, subroutine
from mmrl.simulation.radio.channel import Scans, beam_snr, scan
from mmrl.simulation.slot.measure import measure
from mmrl.simulation.slot.move import move
from mmrl.simulation.slot.places import location_of, realisation_of
from mmrl.simulation.slot.play import act, settle, tell
from mmrl.simulation.slot.records import TRACK, Walker, World
from mmrl.simulation.slot.view import by_site_number
from mmrl.simulation.state import CONNECTED, EXECUTING

_SCAN_FROM = 24  # so many single beams take as long as a scan of all


class Air(NamedTuple):
    """Working space: what the sites send in one realisation, and what its users receive of it."""

    load: float  # `link.load`
    users: np.ndarray  # [sites]: how many each serves
    distinct: np.ndarray  # [sites]: on how many beams
    beams: np.ndarray  # [sites, users]: those beams
    counts: np.ndarray  # [sites, users]: the users on each
    heard: np.ndarray  # [sites]: one user's mean SNR over the beams of the site's users
    noise: np.ndarray  # [1, users, sites]: 1 + I/σ² if the site were serving; also `World.noise`
    before: np.ndarray  # [users, 4]: the site, the handovers, the realignments; and the action
    costs: np.ndarray  # [users]: the air time of the action


def empty_air(load: float, users: int, sites: int) -> Air:
    return Air(
        float(load),
        np.zeros(sites, int),
        np.zeros(sites, int),
        np.zeros((sites, users), int),
        np.zeros((sites, users), int),
        np.zeros(sites),
        np.ones((1, users, sites), np.float32),
        np.zeros((users, 4), int),
        np.zeros(users),
    )


@subroutine
def interfere(world: World, scans: Scans, air: Air, crowd: np.ndarray) -> None:
    """Has each user measure its held beam. For a user served by site s,

        1 + I/σ² = 1 + ρ · Σⱼ (1/nⱼ) · Σᵥ SNRⱼ(fᵥ)

    over the other sites j, and the beams fᵥ of the nⱼ users of each. ρ is `link.load`.
    """
    _survey(air, crowd)
    for user, walker in enumerate(crowd):
        total = 0.0
        for site in range(world.sites if walker.phase < EXECUTING else 0):
            total += _heard(world, scans, air, walker, site) if site != walker.site else 0.0
        walker.noise = air.noise[0, user, walker.site] = 1 + air.load * total
        measure(world, None, scans, walker)


@subroutine
def _on_any_site(world: World, scans: Scans, air: Air, walker: Walker, noise: np.ndarray) -> None:
    """The same for whichever site the user may join."""
    for site in range(world.sites):
        air.heard[site] = _heard(world, scans, air, walker, site)
    total = air.heard.sum()
    for site in range(world.sites):
        noise[site] = 1 + air.load * max(total - air.heard[site], 0.0)


@subroutine
def _survey(air: Air, crowd: np.ndarray) -> None:
    air.users[:] = air.distinct[:] = 0
    for walker in crowd:
        if walker.phase < EXECUTING:
            _count(air, walker.site, walker.beam)


@subroutine
def _count(air: Air, site: int, beam: int) -> None:
    i = 0
    while i < air.distinct[site] and air.beams[site, i] != beam:
        i += 1
    if i == air.distinct[site]:
        air.beams[site, i], air.counts[site, i] = beam, 0
        air.distinct[site] += 1
    air.counts[site, i] += 1
    air.users[site] += 1


@subroutine
def _heard(world: World, scans: Scans, air: Air, walker: Walker, site: int) -> float:
    link = site * world.positions + location_of(world, walker.row, walker.position)
    has_paths = world.antenna.spans[link, 0] < world.antenna.spans[link, 1]
    if not (has_paths and air.users[site] and air.load):
        return 0.0
    channels, scanned = (
        world.loss_phase[realisation_of(world, walker.row)],
        air.distinct[site] >= _SCAN_FROM,
    )
    if scanned:
        scan(world.antenna, channels, link, 1.0, scans, site)
    total = 0.0
    for i in range(air.distinct[site]):
        beam = air.beams[site, i]
        snr = scans.snr[site, beam] if scanned else beam_snr(world.antenna, channels, link, beam)
        total += air.counts[site, i] * snr
    return total / air.users[site]


@kernel
def measure_all(world: World, scans: Scans, air: Air, crowds: np.ndarray) -> None:
    for crowd in crowds:
        interfere(world, scans, air, crowd)


@kernel
def step(
    world: World,
    scans: Scans,
    air: Air,
    crowds: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    slots: np.ndarray,
    played: np.ndarray,
) -> None:
    """Plays one slot. All from `crowds` to `slots` are [realisations, users]. Unless `played` is
    empty, it gets the slot of each user who is still on the way."""
    for i, crowd in enumerate(crowds):
        rewards[i] = 0.0
        slots[i] = crowd[0].position < world.positions
        if not slots[i, 0]:
            continue
        _survey(air, crowd)
        for user, walker in enumerate(crowd):
            before, action = air.before[user], actions[i, user]
            before[0], before[1], before[2] = walker.site, walker.handovers, walker.realignments
            action = by_site_number(world, scans, walker, action) if world.listed else action
            air.noise[0, user, walker.site] = walker.noise
            if walker.phase != CONNECTED or TRACK < action <= world.sites:
                _on_any_site(world, scans, air, walker, air.noise[0, user])
            scans.best_beam.fill(-1)
            before[3], air.costs[user] = act(world, scans, walker, action)
        interfere(world, scans, air, crowd)
        for user, walker in enumerate(crowd):
            before, share = air.before[user], 1 / max(air.users[walker.site], 1)
            settled = settle(world, walker, before[0], before[1], before[3], air.costs[user], share)
            rewards[i, user] = settled[2]
            if len(played):
                tell(world, played[0], walker, (before[0], before[1], before[2]), settled)
                played = played[1:]
            move(world, walker)
        if crowd[0].position < world.positions:
            interfere(world, scans, air, crowd)
