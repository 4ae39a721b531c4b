"""Where the user of a row is, and which channels it has."""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined, outlined
from mmrl.simulation.radio.drawn import draw_mast, fill_arrivals, fill_link, fill_steady_pairs
from mmrl.simulation.radio.fields import Link, link_at
from mmrl.simulation.slot.records import Walker, World


@inlined
def location_of(world: World, row: int, slot: int) -> int:
    """Return the user's location in a slot. A user who walks the whole route is at the slot."""
    return world.locations[row, slot] if len(world.locations) else slot


@inlined
def link_of(world: World, row: int, slot: int, site: int) -> Link:
    shift = complex(world.shifts[row, slot]) if len(world.shifts) else 0j
    return _link_near(world, world.grid, row, location_of(world, row, slot), site, shift)


@inlined
def _link_near(world: World, grid: Any, row: int, location: int, site: int, shift: complex) -> Link:
    if grid is None:
        loss_phase = world.loss_phase[row // world.users if world.users > 1 else row]
        return link_at(world.antenna, loss_phase, site * world.positions + location, shift)
    place, index = grid.points[location] + shift, row % grid.held_rows * world.sites + site
    east, north = round(place.real / grid.step_m), round(place.imag / grid.step_m)
    key = grid.drawn_for[index]
    if key[0] != row + 1 or key[1] != east or key[2] != north:
        key[0], key[1], key[2] = row + 1, east, north
        _draw_link(world, grid, site, index)
    return link_at(world.antenna, grid.clear, index, place - complex(east, north) * grid.step_m)


@outlined
def _draw_link(world: World, grid: Any, site: int, index: int) -> None:
    key, first = grid.drawn_for[index], world.antenna.spans[index, 0]
    draw_mast(grid, key[0] - 1, key[1], key[2], grid.mast[site])
    fill_link(grid, world.antenna, site, first)
    fill_arrivals(grid, world.phone, site, first)
    if len(world.sending.pairs):
        fill_steady_pairs(grid, world.antenna, world.sending, site, first)


@inlined
def ue_beam_gains(phone: Any, walker: Walker, beam: int) -> Any:
    """Return what `radio/fields.py` needs to apply the gain of one of the phone's beams. An
    isotropic antenna has None."""
    if phone is None:
        return None
    heading = phone.headings[walker.row, walker.position]
    return phone.gains, phone.azimuths, phone.elevations, np.int64(heading), np.int64(beam)
