"""Where the user of a row is, and which channels it has."""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined
from mmrl.simulation.radio.fields import Link, link_at
from mmrl.simulation.slot.records import Walker, World


@inlined
def location_of(world: World, row: int, slot: int) -> int:
    """Return the user's location in a slot. A user who walks the whole route is at the slot."""
    return world.locations[row, slot] if len(world.locations) else slot


@inlined
def link_of(world: World, row: int, slot: int, site: int) -> Link:
    shift = complex(world.shifts[row, slot]) if len(world.shifts) else 0j
    loss_phase = world.loss_phase[row // world.users if world.users > 1 else row]
    index = site * world.positions + location_of(world, row, slot)
    return link_at(world.antenna, loss_phase, index, shift)


@inlined
def ue_beam_gains(phone: Any, walker: Walker, beam: int) -> Any:
    """Return what `radio/fields.py` needs to apply the gain of one of the phone's beams. An
    isotropic antenna has None."""
    if phone is None:
        return None
    heading = phone.headings[walker.row, walker.position]
    return phone.gains, phone.azimuths, phone.elevations, np.int64(heading), np.int64(beam)
