"""The stages in their order, and the kernels that play them for many walkers.

A walker rests between measuring and deciding, since that is where a policy is asked.
"""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined, kernel, subroutine
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.slot.candidates import count_candidates
from mmrl.simulation.slot.carry import carry
from mmrl.simulation.slot.decide import decide, needs_decision
from mmrl.simulation.slot.execute import execute
from mmrl.simulation.slot.listen import begin_listening, go_on_listening, listen, turn_to
from mmrl.simulation.slot.measure import best_beam, measure, strongest_site
from mmrl.simulation.slot.messages import send_measurements
from mmrl.simulation.slot.move import move
from mmrl.simulation.slot.places import location_of
from mmrl.simulation.slot.procedure import procedure
from mmrl.simulation.slot.records import (
    BOTH,
    FAILED,
    HANDOVER,
    HANDOVER_FAILED,
    IN_TURN,
    INSTANT,
    LISTEN_SHIFT,
    NO_ACTION,
    PING_PONG,
    RECOVERY,
    TRACK,
    Walker,
    World,
)
from mmrl.simulation.slot.view import by_site_number, decibels
from mmrl.simulation.state import CONNECTED, HISTORY, PREPARING


@inlined
def play_slot(
    world: World, scans: Scans, walker: Walker, action: int, beam: int = IN_TURN
) -> tuple[float, bool, float]:
    """Play from deciding to carrying, without moving on. Return what `finish_slot` does."""
    site, handovers = walker.site, walker.handovers
    action, cost = act(world, scans, walker, action, beam)
    return finish_slot(world, scans, walker, site, handovers, action, cost, 1.0)


@inlined
def split_action(world: World, scans: Scans, walker: Walker, action: int) -> tuple[int, int]:
    """Return a policy's action by the sites' own numbers, and the beam that it listens on."""
    beam, action = action >> LISTEN_SHIFT, action & ((1 << LISTEN_SHIFT) - 1)
    return by_site_number(world, scans, walker, action) if world.visible_cells else action, beam


@inlined
def act(world: World, scans: Scans, walker: Walker, action: int, beam: int) -> tuple[int, float]:
    """Play the stages that may change the beam and the site. A phone listens on `beam`. Return
    the action that counted, and the air time."""
    walker.events = walker.sent = 0
    action = decide(world, walker, action)
    cost = execute(world, world.can_fail, scans, walker, action)
    cost += procedure(world, world.can_fail, scans, walker)
    beam = IN_TURN if action == NO_ACTION else beam
    return action, cost + listen(world, world.phone, scans, walker, beam)


@inlined
def next_slot(world: World, scans: Scans, walker: Walker) -> bool:
    """Move on, and return whether the walk goes on too."""
    goes_on = move(world, walker)
    if goes_on:
        go_on_listening(world, world.phone, scans, walker)
    return goes_on


@inlined
def finish_slot(
    world: World,
    scans: Scans,
    walker: Walker,
    site: int,
    handovers: int,
    action: int,
    cost: float,
    share: float,
) -> tuple[float, bool, float]:
    """Return the throughput, whether it is an outage, and the reward. `site` and `handovers` are
    from before the action, and `share` is the user's part of its site's time."""
    throughput, outage = carry(world, scans, walker, cost)
    _remember(world, walker, site)
    send_measurements(world, walker)

    throughput *= share
    walker.throughput += throughput
    walker.outages += outage
    walker.messages += walker.sent
    prepared = count_candidates(world, walker)
    walker.prepared_slots += prepared
    if len(world.log):
        slot = world.log[walker.row, walker.position]
        slot.snr, slot.throughput, slot.outage = walker.snr, throughput, outage
        slot.site, slot.beam, slot.action = walker.site, walker.beam, action
        slot.events, slot.target, slot.messages = walker.events, walker.target, walker.sent
        for i in range(world.procedure.candidates):
            slot.candidates[i] = walker.candidates[i]
        slot.data_beam, slot.listened = _beams_of(world.phone, walker)
    price = world.handover_cost * (walker.handovers - handovers)
    price += world.message_cost * walker.sent + world.prepared_cost * prepared
    if walker.events:
        price += world.failure_cost * (walker.events & FAILED > 0)
        price += world.ping_pong_cost * (walker.events & PING_PONG > 0)
    worth = np.log(max(throughput, world.floor)) if world.users > 1 else throughput
    return throughput, outage, worth - world.outage_penalty * outage - price


@inlined
def _beams_of(phone: Any, walker: Walker) -> tuple[int, int]:
    """The one for data and the one that was listened on, from 1."""
    if phone is None:
        return 0, 0
    return walker.data_beam + 1, walker.listened + 0


@subroutine
def record_slot(world: World, slot: Any, walker: Walker, before: tuple, finished: tuple) -> None:
    """Fills a record of PLAYED. `before` holds the site, the handovers and the realignments."""
    slot.throughput, slot.outage, slot.reward = finished
    slot.snr_db, slot.tracking = decibels(walker.snr), walker.tracked
    slot.location = location_of(world, walker.row, walker.position)
    slot.site, slot.previous_site = walker.site + 1, before[0] + 1
    slot.handover, slot.realignment = walker.handovers > before[1], walker.realignments > before[2]
    slot.messages, slot.prepared_cells = walker.sent, count_candidates(world, walker)
    slot.ping_pong = walker.events & PING_PONG > 0
    slot.link_failure = walker.events & FAILED > 0
    slot.handover_failure = walker.events & HANDOVER_FAILED > 0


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
    action, beam = split_action(world, scans, walker, action)
    while walker.position < world.slots:
        before = walker.site, walker.handovers, walker.realignments
        finished = play_slot(world, scans, walker, action, beam)
        if len(played):
            record_slot(world, played[slots], walker, before, finished)
        reward += weight * finished[2]
        weight *= world.discount
        slots += 1
        if next_slot(world, scans, walker):
            measure(world, scans, walker)
        goes_on = world.least_slots > 0 and (slots < world.least_slots or walker.phase != CONNECTED)
        is_weak = walker.t310 > 0 or walker.snr < world.procedure.q_out
        goes_on = goes_on and not (world.node == BOTH and walker.phase == PREPARING and is_weak)
        if not to_decision or (needs_decision(world, walker) and not goes_on):
            break
        if world.every_slot:  # the slots ahead may scan, and the next try must not see that
            scans.best_beam.fill(-1)
        action = action if action > world.sites else TRACK
        beam = _beams_of(world.phone, walker)[0] if beam != IN_TURN else IN_TURN
    if world.every_slot and slots > 1:
        scans.best_beam.fill(-1)
    return reward, slots


@kernel
def start(world: World, scans: Scans, walkers: np.ndarray, sites: np.ndarray) -> None:
    """Trains new walkers on the first site. They are all zeros but for where they are. They take
    the strongest site where they may be anywhere, as in a recording, and where a link can fail.
    `sites` may name another for each, from 1."""
    chooses = world.antenna.recorded or len(world.locations) > 0 or world.procedure.kind != INSTANT
    for index in range(len(walkers)):
        walker = walkers[index]
        scans.best_beam.fill(-1)
        begin_listening(world, world.phone, scans, walker)
        site = strongest_site(world, scans, walker) if chooses or walker.position else 0
        site = sites[index] - 1 if sites[index] else site
        walker.beam = best_beam(world, scans, walker, site)
        turn_to(world.phone, walker, site)
        walker.site = site
        walker.snr, walker.heard_at = scans.snr[walker.site, walker.beam], walker.position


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
