"""What gets from one node to the other. A message waits until the link can carry it."""

from mmrl.runtime.compiled import inlined
from mmrl.simulation.slot.listen import send_reports
from mmrl.simulation.slot.records import NETWORK, Walker, World
from mmrl.simulation.state import HISTORY


@inlined
def gets_through(world: World, walker: Walker) -> bool:
    return not world.procedure.messages_wait or walker.snr >= world.procedure.q_out


@inlined
def is_cut_off(world: World, walker: Walker) -> bool:
    """Whether the policy must do with what it last heard of the user."""
    return world.node == NETWORK and not gets_through(world, walker)


@inlined
def known_position(world: World, walker: Walker) -> int:
    """The slot up to which the policy has the user's measurements."""
    return walker.heard_at if is_cut_off(world, walker) else walker.position


@inlined
def send_measurements(world: World, walker: Walker) -> None:
    """At the end of a slot. Those that have waited get through with the new ones."""
    if world.node == NETWORK and gets_through(world, walker):
        walker.heard_at = walker.position
        send_reports(world.phone, walker)
        for age in range(HISTORY):
            walker.heard_snr[age] = walker.earlier_snr[age]
