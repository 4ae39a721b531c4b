"""The neighbours that the network keeps prepared, under CHO and LTM. They count from 1."""

from mmrl.runtime.compiled import inlined, subroutine
from mmrl.simulation.slot.measure import reported
from mmrl.simulation.slot.records import CHANGE_MESSAGES, REPORT_DB, Walker, World
from mmrl.simulation.state import SNR_FLOOR_DB


@subroutine
def is_prepared(world: World, walker: Walker, site: int) -> bool:
    for i in range(world.procedure.candidates):
        if walker.candidates[i] == site:
            return walker.candidate_wait[i] <= 0
    return False


@inlined
def count_candidates(world: World, walker: Walker) -> int:
    """Return how many cells hold resources for the user. They do so once they are asked to."""
    count = 0
    for i in range(world.procedure.candidates):
        count += walker.candidates[i] > 0
    return count


@subroutine
def swap_candidate(world: World, walker: Walker, source: int) -> None:
    """After a switch by LTM, the cell that was left takes the target's place, with no message."""
    for i in range(world.procedure.candidates):
        if walker.candidates[i] == walker.target:
            walker.candidates[i], walker.candidate_wait[i] = source, world.procedure.preparation


@subroutine
def prepare_candidates(world: World, walker: Walker, may_change: bool) -> None:
    """Release and add candidates, all in one reconfiguration. It runs only while the link is up."""
    most, has_changed = world.procedure.candidates, False
    for i in range(most):
        site = walker.candidates[i] - 1
        if may_change and site >= 0 and not _is_wanted(world, walker, site, True):
            walker.candidates[i], has_changed = 0, True
        walker.candidate_wait[i] = max(walker.candidate_wait[i] - 1, 0)
    for site in range(world.sites * may_change):
        free, known = -1, False
        for i in range(most):
            free = free if walker.candidates[i] else i
            known |= walker.candidates[i] == site + 1
        if free >= 0 and not known and _is_wanted(world, walker, site, False):
            walker.candidates[free], has_changed = site + 1, True
            walker.candidate_wait[free] = world.procedure.preparation - 1
    walker.sent += CHANGE_MESSAGES * has_changed


@subroutine
def _is_wanted(world: World, walker: Walker, site: int, is_candidate: bool) -> bool:
    """Unless the policy chooses, the best neighbours within a margin of the serving cell are."""
    if site == walker.site:
        return False
    rule = world.procedure
    if walker.chooses:
        is_chosen = False
        for i in range(rule.candidates):
            is_chosen |= walker.chosen[i] == site + 1
        return is_chosen
    report_db, better = reported(world, walker, walker.position, site, REPORT_DB), 0
    lag_db = reported(world, walker, walker.position, walker.site, REPORT_DB) - report_db
    if report_db <= SNR_FLOOR_DB or lag_db > rule.margin_db + rule.release_db * is_candidate:
        return False
    for other in range(world.sites):
        other_db = reported(world, walker, walker.position, other, REPORT_DB)
        is_better = other_db > report_db or (other_db == report_db and other < site)
        better += is_better and other != walker.site
    return better < rule.candidates
