"""Where the walker of a row is, and whose channels it has."""

from mmrl.runtime.compiled import inlined
from mmrl.simulation.slot.records import World


@inlined
def location_of(world: World, row: int, position: int) -> int:
    """How far along the route a user is in a slot. That is the slot itself, unless walks start
    anywhere."""
    return world.locations[row, position] if len(world.locations) else position


@inlined
def realisation_of(world: World, row: int) -> int:
    return row // world.users if world.users > 1 else row
