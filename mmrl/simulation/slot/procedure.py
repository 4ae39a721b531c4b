"""Stage 5: 3GPP's procedures. The link is monitored, and a handover or a recovery goes on.

docs/3gpp.md states them in words. A `target` counts from 1 here.
"""

from mmrl.runtime.compiled import inlined, subroutine
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.slot.candidates import is_prepared, prepare_candidates, swap_candidate
from mmrl.simulation.slot.listen import turn_to
from mmrl.simulation.slot.measure import best_beam, reported, strongest_site
from mmrl.simulation.slot.messages import gets_through
from mmrl.simulation.slot.monitor import monitor, stop_monitoring
from mmrl.simulation.slot.records import (
    BEAM_RECOVERY,
    CANCEL,
    CHO,
    COMMAND,
    FAILED_ARRIVAL,
    FAILED_COMMAND,
    FAILED_IDLE,
    FAILED_PREPARING,
    FAILED_UNASKED,
    LTM,
    NETWORK,
    RECOVERY,
    RECOVERY_MESSAGES,
    REPORT,
    REPORT_DB,
    UE,
    Walker,
    World,
)
from mmrl.simulation.state import CONNECTED, EXECUTING, PREPARING, RECOVERING


@subroutine
def ask(world: World, walker: Walker, target: int) -> None:
    """A site that is no prepared candidate gets the baseline handover, under any procedure."""
    by_candidate = is_prepared(world, walker, target)
    on_its_own = _needs_no_command(world, by_candidate)
    if walker.phase == PREPARING and (
        not on_its_own if world.node == UE else walker.target == target
    ):
        return
    walker.phase, walker.target, walker.by_candidate = PREPARING, target, by_candidate
    walker.wait = 0 if by_candidate else world.procedure.preparation
    walker.report_waits = world.node != NETWORK and not on_its_own
    walker.events |= REPORT
    walker.sent += _goes_by_rrc(world, by_candidate)


@inlined
def _goes_by_rrc(world: World, by_candidate: bool) -> bool:
    """Return whether the report and the command are RRC messages. Those of LTM are not."""
    is_switch = by_candidate and world.procedure.kind == LTM
    return not (is_switch or _needs_no_command(world, by_candidate))


@inlined
def _needs_no_command(world: World, by_candidate: bool) -> bool:
    """Under CHO it came in advance, but only the user can decide to execute it."""
    return by_candidate and world.procedure.kind == CHO and world.node != NETWORK


@inlined
def cancel(world: World, walker: Walker) -> None:
    if walker.phase == PREPARING and world.node != UE:
        walker.phase, walker.report_waits = CONNECTED, False
        walker.events |= CANCEL


@subroutine
def procedure(world: World, can_fail: bool | None, scans: Scans, walker: Walker) -> float:
    """Returns the share of the slot that was spent on the beams of a random access."""
    if can_fail is None:
        return 0.0
    rule = world.procedure
    if walker.phase < EXECUTING and monitor(world, scans, walker):
        _fail(world, walker, _cause(world, walker))
    if walker.phase == PREPARING:
        walker.report_waits = walker.report_waits and not gets_through(world, walker)
        if walker.wait == 0 and not walker.report_waits:
            _command(world, walker)
    was_away = walker.phase >= EXECUTING
    has_accessed = was_away or walker.events & BEAM_RECOVERY > 0
    if walker.phase == EXECUTING:
        _arrive(world, scans, walker)
    if walker.phase == RECOVERING and walker.wait == 0:
        _recover(world, scans, walker)
    if not walker.report_waits:
        walker.wait = max(walker.wait - 1, 0)
    if walker.phase >= EXECUTING:
        walker.snr = 0.0
        walker.interrupted += 1
        return 0.0
    if rule.candidates and (gets_through(world, walker) if rule.messages_wait else not walker.t310):
        # What a policy chose on the way was for the cell that it has left.
        prepare_candidates(world, walker, not (was_away and walker.chooses))
    return world.training_cost * has_accessed


@subroutine
def _cause(world: World, walker: Walker) -> int:
    """Of a link that was lost. TR 36.839 counts a failed handover once A3's condition holds."""
    if walker.phase == PREPARING:
        return FAILED_PREPARING
    own_db = reported(world, walker, walker.position, walker.site, REPORT_DB)
    for site in range(world.sites):
        lead_db = reported(world, walker, walker.position, site, REPORT_DB) - own_db
        if lead_db > world.procedure.due_offset_db:
            return FAILED_UNASKED
    return FAILED_IDLE


@subroutine
def _command(world: World, walker: Walker) -> None:
    rule = world.procedure
    if not _needs_no_command(world, walker.by_candidate):
        if walker.t310 and rule.t310_loses_command:
            _fail(world, walker, FAILED_COMMAND)
            return
        if not gets_through(world, walker):
            return
    stop_monitoring(walker)
    walker.phase, walker.t304 = EXECUTING, rule.t304
    walker.wait = rule.switch if walker.by_candidate else rule.execution
    walker.events |= COMMAND
    walker.sent += _goes_by_rrc(world, walker.by_candidate)
    if rule.kind == CHO or not walker.by_candidate:  # only a switch by LTM keeps its candidates
        walker.candidates[:] = 0


@subroutine
def _arrive(world: World, scans: Scans, walker: Walker) -> None:
    """After the execution, the user tries the target in each slot until T304 has run out."""
    if walker.wait == 0:
        source = walker.site + 1
        if _attach(world, scans, walker, walker.target - 1, world.procedure.q_out):
            walker.handovers += 1
            walker.sent += 1  # the completion
            swap_candidate(world, walker, source)
        elif walker.t304 <= 0:
            _fail(world, walker, FAILED_ARRIVAL)
    walker.t304 -= 1


@subroutine
def _recover(world: World, scans: Scans, walker: Walker) -> None:
    """While no site is good enough, the search goes on."""
    if _attach(world, scans, walker, strongest_site(world, scans, walker), world.procedure.q_in):
        walker.events |= RECOVERY
        walker.sent += RECOVERY_MESSAGES


@subroutine
def _attach(world: World, scans: Scans, walker: Walker, site: int, least_snr: float) -> bool:
    beam = best_beam(world, scans, walker, site)
    if scans.snr[site, beam] < least_snr:
        return False
    turn_to(world.phone, walker, site)
    walker.phase, walker.site, walker.beam = CONNECTED, site, beam
    walker.snr = scans.snr[site, beam]
    return True


@subroutine
def _fail(world: World, walker: Walker, cause: int) -> None:
    stop_monitoring(walker)
    walker.phase, walker.wait, walker.report_waits = RECOVERING, world.procedure.recovery, False
    walker.candidates[:] = 0
    walker.events |= cause
    walker.link_failures += 1
    walker.handover_failures += cause != FAILED_IDLE
