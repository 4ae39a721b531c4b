"""What the user does by itself to watch its link: T310, and the recovery of a failed beam."""

from mmrl.runtime.compiled import inlined, subroutine
from mmrl.settings.sections.radio import MAX_WINDOW
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.slot.measure import best_beam
from mmrl.simulation.slot.records import (
    BEAM_FAILURE,
    BEAM_LOST,
    BEAM_RECOVERY,
    NO_REQUEST,
    T310_START,
    T310_STOP,
    Walker,
    World,
)


@subroutine
def monitor(world: World, scans: Scans, walker: Walker) -> bool:
    """Returns whether the link has failed."""
    walker.recent_snr[walker.samples % MAX_WINDOW] = walker.snr
    walker.samples += 1
    _indicate(world, walker)
    if walker.t310 > world.procedure.t310:
        return True
    if walker.accesses_left:
        _access(world, scans, walker)
    elif world.procedure.beam_window:
        _watch_beam(world, walker)
    return walker.events & BEAM_LOST > 0


@inlined
def stop_monitoring(walker: Walker) -> None:
    """It starts afresh on the next site."""
    walker.t310 = walker.indications = walker.samples = walker.beam_samples = 0
    walker.accesses_left, walker.beam_request = 0, NO_REQUEST


@inlined
def _mean_snr(walker: Walker, slots: int) -> float:
    """Of the latest ones, as ratios."""
    if slots == 1:
        return walker.snr
    total, at = 0.0, walker.samples % MAX_WINDOW
    for _ in range(slots):
        at = (at or MAX_WINDOW) - 1
        total += walker.recent_snr[at]
    return total / slots


@inlined
def _indicate(world: World, walker: Walker) -> None:
    """TS 38.331, 5.3.10. There is no indication between the two thresholds, or before its window
    is full. If both windows give one, the shorter and so the fresher one counts."""
    rule, running, samples = world.procedure, walker.t310 > 0, walker.samples
    out_of_sync = samples >= rule.out_window and _mean_snr(walker, rule.out_window) < rule.q_out
    in_sync = samples >= rule.in_window and _mean_snr(walker, rule.in_window) > rule.q_in
    if out_of_sync or in_sync:
        walker.indications = walker.indications + 1 if in_sync == running else 0
    if walker.indications >= (rule.n311 if running else rule.n310):
        walker.events |= T310_STOP if running else T310_START
        walker.indications, running = 0, not running
    walker.t310 = walker.t310 + 1 if running else 0


@inlined
def _watch_beam(world: World, walker: Walker) -> None:
    """TS 38.133, 8.5."""
    rule = world.procedure
    walker.beam_samples += 1
    if (
        walker.beam_samples >= rule.beam_window
        and _mean_snr(walker, rule.beam_window) < rule.q_beam
    ):
        walker.events |= BEAM_FAILURE
        walker.beam_failures += 1
        walker.accesses_left, walker.access_wait = rule.accesses, rule.access


@subroutine
def _access(world: World, scans: Scans, walker: Walker) -> None:
    """TS 38.321, 5.17: random access on the site's best beam. The old beam serves meanwhile."""
    walker.access_wait -= 1
    if walker.access_wait:
        return
    beam = best_beam(world, scans, walker, walker.site)
    if scans.snr[walker.site, beam] >= world.procedure.q_out:
        walker.beam, walker.snr = beam, scans.snr[walker.site, beam]
        walker.accesses_left, walker.beam_samples, walker.beam_request = 0, 0, NO_REQUEST
        walker.events |= BEAM_RECOVERY
    else:
        walker.accesses_left, walker.access_wait = walker.accesses_left - 1, world.procedure.access
        walker.events |= BEAM_LOST * (walker.accesses_left == 0)
