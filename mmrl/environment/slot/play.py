"""The stages in their order, and the kernels that play them for many walkers.

A walker rests between measuring and deciding, since that is where a policy is asked.
"""

import numpy as np

from mmrl.environment.channel import Scans
from mmrl.environment.slot.carry import carry
from mmrl.environment.slot.decide import decide, needs_decision
from mmrl.environment.slot.execute import execute
from mmrl.environment.slot.measure import best_beam, measure, strongest_site
from mmrl.environment.slot.move import move
from mmrl.environment.slot.procedure import procedure
from mmrl.environment.slot.records import (
    CONNECTED,
    FAILED,
    HANDOVER,
    HANDOVER_FAILED,
    INSTANT,
    PING_PONG,
    RECOVERY,
    TRACK,
    Walker,
    World,
)
from mmrl.environment.slot.view import by_site_number, decibels
from mmrl.environment.state import HISTORY
from mmrl.support.compiled import inlined, kernel, subroutine


@inlined
def play_slot(world: World, scans: Scans, walker: Walker, action: int) -> tuple[float, float]:
    """Plays from deciding to carrying, without moving on. Returns the throughput and the reward."""
    site, handovers, walker.events = walker.site, walker.handovers, 0
    action = decide(world, walker, action)
    cost = execute(world, scans, walker, action)
    if world.procedure.kind != INSTANT:
        cost += procedure(world, scans, walker)
    throughput = carry(world, walker, cost)
    _remember(world, walker, site)

    outage = throughput <= world.outage_throughput
    walker.throughput += throughput
    walker.outages += outage
    if len(world.log):
        slot = world.log[walker.realisation, walker.position]
        slot.snr, slot.throughput, slot.outage = walker.snr, throughput, outage
        slot.site, slot.beam, slot.action = walker.site, walker.beam, action
        slot.events, slot.target = walker.events, walker.target
    price = world.handover_cost * (walker.handovers - handovers)
    if walker.events:
        price += world.failure_cost * (walker.events & FAILED > 0)
        price += world.ping_pong_cost * (walker.events & PING_PONG > 0)
    return throughput, throughput - world.outage_penalty * outage - price


@inlined
def _remember(world: World, walker: Walker, site_before: int) -> None:
    if walker.events & RECOVERY:
        walker.came_from = walker.stay = 0
    elif walker.site != site_before:
        is_ping_pong = walker.site + 1 == walker.came_from and walker.stay < world.least_stay
        walker.events |= HANDOVER + PING_PONG * is_ping_pong
        walker.ping_pongs += is_ping_pong
        walker.came_from, walker.stay = site_before + 1, 0
    walker.stay += 1
    for age in range(HISTORY - 1, 0, -1):
        walker.earlier_snr[age] = walker.earlier_snr[age - 1]
    walker.earlier_snr[0] = walker.snr


@subroutine
def _advance(
    world: World, scans: Scans, walker: Walker, action: int, to_decision: bool, played: np.ndarray
) -> tuple[float, int]:
    """Plays one slot, or all up to the next decision. Returns their discounted reward and count."""
    reward, weight, slots = 0.0, 1.0, 0
    action = by_site_number(world, scans, walker, action) if world.listed else action
    while walker.position < world.positions:
        site, handovers, realignments = walker.site, walker.handovers, walker.realignments
        throughput, earned = play_slot(world, scans, walker, action)
        if len(played):
            slot = played[slots]
            slot.throughput, slot.snr_db, slot.reward = throughput, decibels(walker.snr), earned
            slot.location = walker.position
            slot.site, slot.previous_site = walker.site + 1, site + 1
            slot.outage, slot.tracking = throughput <= world.outage_throughput, walker.tracked
            slot.handover = walker.handovers > handovers
            slot.realignment = walker.realignments > realignments
            slot.ping_pong = walker.events & PING_PONG > 0
            slot.link_failure = walker.events & FAILED > 0
            slot.handover_failure = walker.events & HANDOVER_FAILED > 0
        reward += weight * earned
        weight *= world.discount
        slots += 1
        if move(world, walker):
            measure(world, walker)
        goes_on = world.least_slots and (slots < world.least_slots or walker.phase != CONNECTED)
        if not to_decision or (needs_decision(world, walker) and not goes_on):
            break
        if world.every_slot:  # the slots ahead may scan, and the next try must not see that
            scans.best_beam.fill(-1)
        action = action if action > world.sites else TRACK
    if world.every_slot and slots > 1:
        scans.best_beam.fill(-1)
    return reward, slots


@kernel
def start(world: World, scans: Scans, walkers: np.ndarray) -> None:
    """Trains new walkers on the first site. They are all zeros but for where they are. They take
    the strongest site where they may be anywhere, as in a recording, and where a link can fail."""
    chooses = world.antenna.recorded or world.procedure.kind != INSTANT
    for walker in walkers:
        scans.best_beam.fill(-1)
        walker.site = strongest_site(world, scans, walker) if chooses or walker.position else 0
        walker.beam = best_beam(world, scans, walker, walker.site)
        walker.snr = scans.snr[walker.site, walker.beam]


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
