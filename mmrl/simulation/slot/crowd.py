"""The slot for many users, who share their sites and interfere with each other.

All users act on the interference that they measured. It is then worked out again, for the beams and
sites that they have chosen, and they carry their data.
"""

import numpy as np

from mmrl.runtime.compiled import kernel, subroutine
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.slot.interference import send_to
from mmrl.simulation.slot.measure import measure
from mmrl.simulation.slot.play import act, finish_slot, next_slot, record_slot, split_action
from mmrl.simulation.slot.records import World

# What a user had before its action, and what that action was.
ACTED = np.dtype(
    [("site", "i8"), ("handovers", "i8"), ("realignments", "i8"), ("action", "i8"), ("cost", "f8")]
)


@subroutine
def _measure_crowd(world: World, scans: Scans, crowd: np.ndarray) -> None:
    send_to(world.sending, scans.users, crowd)
    for walker in crowd:
        measure(world, scans, walker)


@kernel
def measure_all(world: World, scans: Scans, crowds: np.ndarray) -> None:
    for crowd in crowds:
        _measure_crowd(world, scans, crowd)


@kernel
def step(
    world: World,
    scans: Scans,
    acted: np.ndarray,
    crowds: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    slots: np.ndarray,
    played: np.ndarray,
) -> None:
    """Play one slot. `acted` is working space, and all from `crowds` to `slots` are [realisations,
    users]. Unless `played` is empty, it gets the slot of each user who is still on the way."""
    for i, crowd in enumerate(crowds):
        rewards[i] = 0.0
        slots[i] = crowd[0].position < world.slots
        if not slots[i, 0]:
            continue
        send_to(world.sending, scans.users, crowd)
        for user, walker in enumerate(crowd):
            own = acted[user]
            own.site, own.handovers, own.realignments = (
                walker.site,
                walker.handovers,
                walker.realignments,
            )
            action, beam = split_action(world, scans, walker, actions[i, user])
            scans.best_beam.fill(-1)
            own.action, own.cost = act(world, scans, walker, action, beam)
        _measure_crowd(world, scans, crowd)
        for user, walker in enumerate(crowd):
            own, share = acted[user], 1 / max(scans.users[walker.site], 1)
            finished = finish_slot(
                world, scans, walker, own.site, own.handovers, own.action, own.cost, share
            )
            rewards[i, user] = finished[2]
            if len(played):
                before = own.site, own.handovers, own.realignments
                record_slot(world, played[0], walker, before, finished)
                played = played[1:]
            next_slot(world, scans, walker)
        if crowd[0].position < world.slots:
            _measure_crowd(world, scans, crowd)
