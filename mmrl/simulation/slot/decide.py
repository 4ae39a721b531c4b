"""Stage 3: whether the policy is asked, and so whether its action counts."""

from mmrl.runtime.compiled import inlined
from mmrl.simulation.slot.records import NO_ACTION, Walker, World
from mmrl.simulation.state import EXECUTING


@inlined
def needs_decision(world: World, walker: Walker) -> bool:
    under_way = 0 < walker.position < world.slots and walker.phase < EXECUTING
    return under_way and (world.every_slot or walker.snr < world.threshold)


@inlined
def decide(world: World, walker: Walker, action: int) -> int:
    """The action to execute: the policy's, or NO_ACTION in a slot without a decision."""
    return action if needs_decision(world, walker) else NO_ACTION
