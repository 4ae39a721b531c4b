"""The stages in their order, and the kernels that play them for many walkers.

A walker rests between measuring and deciding, since that is where a policy is asked.
"""

import numpy as np

from mmrl.environment.channel import Scans
from mmrl.environment.slot.carry import carry
from mmrl.environment.slot.decide import decide, needs_decision
from mmrl.environment.slot.execute import execute
from mmrl.environment.slot.measure import best_beam, measure
from mmrl.environment.slot.move import move
from mmrl.environment.slot.records import Walker, World
from mmrl.environment.state import LOCATION, SERVING_SITE, SNR_DB, SNR_FLOOR_DB, TRACKED
from mmrl.support.compiled import inlined, kernel, subroutine


@inlined
def play_slot(world: World, scans: Scans, walker: Walker, action: int) -> tuple[float, float]:
    """Decides, executes and carries, without moving on. Returns the throughput and the reward."""
    handovers = walker.handovers
    action = decide(world, walker, action)
    cost = execute(world, scans, walker, action)
    throughput = carry(world, walker, cost)

    outage = throughput <= world.outage_throughput
    walker.throughput += throughput
    walker.outages += outage
    if len(world.log):
        slot = world.log[walker.realisation, walker.position]
        slot.snr, slot.throughput, slot.outage = walker.snr, throughput, outage
        slot.site, slot.beam, slot.action = walker.site, walker.beam, action
    price = world.handover_cost * (walker.handovers - handovers)
    return throughput, throughput - world.outage_penalty * outage - price


@inlined
def _decibels(snr: float) -> float:
    return max(10 * np.log10(snr), SNR_FLOOR_DB)


@subroutine
def _advance(
    world: World, scans: Scans, walker: Walker, action: int, to_decision: bool, played: np.ndarray
) -> tuple[float, int]:
    """Plays one slot, or all up to the next decision. Returns their discounted reward and count."""
    reward, weight, slots = 0.0, 1.0, 0
    while walker.position < world.positions:
        site, handovers, realignments = walker.site, walker.handovers, walker.realignments
        throughput, earned = play_slot(world, scans, walker, action)
        if len(played):
            slot = played[slots]
            slot.throughput, slot.snr_db, slot.reward = throughput, _decibels(walker.snr), earned
            slot.location = walker.position
            slot.site, slot.previous_site = walker.site + 1, site + 1
            slot.outage, slot.tracking = throughput <= world.outage_throughput, walker.tracked
            slot.handover = walker.handovers > handovers
            slot.realignment = walker.realignments > realignments
        reward += weight * earned
        weight *= world.discount
        slots += 1
        if move(world, walker):
            measure(world, walker)
        if not to_decision or needs_decision(world, walker):
            break
    return reward, slots


@kernel
def start(world: World, scans: Scans, walkers: np.ndarray) -> None:
    """Trains new walkers on the first site. They are all zeros but for their realisation. A
    recording may begin anywhere, so there they take the strongest site."""
    for walker in walkers:
        scans.best_beam.fill(-1)
        for site in range(world.sites if world.antenna.recorded else 1):
            beam = best_beam(world, scans, walker, site)
            if site == 0 or scans.snr[site, beam] > walker.snr:
                walker.site, walker.beam, walker.snr = site, beam, scans.snr[site, beam]


@kernel
def step(
    world: World,
    scans: Scans,
    walkers: np.ndarray,
    actions: np.ndarray,
    to_decision: bool,
    rewards: np.ndarray,
    slots: np.ndarray,
    played: np.ndarray,
) -> None:
    """All but the last are [users, tries]. A row's walkers are copies of one user, and each tries
    an action. Unless `played` is empty, it gets every slot, those of one try after another."""
    for user in range(walkers.shape[0]):
        scans.best_beam.fill(-1)
        for i in range(walkers.shape[1]):
            rewards[user, i], slots[user, i] = _advance(
                world, scans, walkers[user, i], actions[user, i], to_decision, played
            )
            played = played[slots[user, i] :]


@kernel
def observe(world: World, walkers: np.ndarray, states: np.ndarray) -> None:
    """Fills `states` [walkers, state size], but for the reports."""
    for i in range(len(walkers)):
        walker = walkers[i]
        states[i, LOCATION] = min(walker.position, world.positions - 1)
        states[i, SERVING_SITE] = walker.site + 1
        states[i, SNR_DB] = _decibels(walker.snr)
        states[i, TRACKED] = walker.tracked
