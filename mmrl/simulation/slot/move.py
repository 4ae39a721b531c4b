"""Stage 1: the user goes on to its next position."""

from mmrl.runtime.compiled import inlined
from mmrl.simulation.slot.records import Walker, World


@inlined
def move(world: World, walker: Walker) -> bool:
    """Returns whether the walker is still on its way."""
    walker.position += 1
    if walker.position >= world.ends[walker.row]:
        walker.position = world.slots
    return walker.position < world.slots
