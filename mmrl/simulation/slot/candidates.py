"""The neighbours that the network keeps prepared, under CHO and LTM. They count from 1."""

from mmrl.runtime.compiled import subroutine
from mmrl.simulation.slot.measure import reported
from mmrl.simulation.slot.records import REPORT_DB, Walker, World
from mmrl.simulation.state import SNR_FLOOR_DB


@subroutine
def is_prepared(world: World, walker: Walker, site: int) -> bool:
    for i in range(world.procedure.candidates):
        if walker.candidates[i] == site:
            return walker.candidate_wait[i] <= 0
    return False


@subroutine
def prepare_candidates(world: World, walker: Walker) -> None:
    """The network keeps the best neighbours prepared. It runs only while the link is up."""
    most = world.procedure.candidates
    for i in range(most):
        if walker.candidates[i] and not _is_wanted(world, walker, walker.candidates[i] - 1):
            walker.candidates[i] = 0
        walker.candidate_wait[i] = max(walker.candidate_wait[i] - 1, 0)
    for site in range(world.sites):
        free, known = -1, False
        for i in range(most):
            free = free if walker.candidates[i] else i
            known |= walker.candidates[i] == site + 1
        if free >= 0 and not known and _is_wanted(world, walker, site):
            walker.candidates[free] = site + 1
            walker.candidate_wait[free] = world.procedure.preparation - 1


@subroutine
def _is_wanted(world: World, walker: Walker, site: int) -> bool:
    report_db, better = reported(world, walker, walker.position, site, REPORT_DB), 0
    if site == walker.site or report_db <= SNR_FLOOR_DB:
        return False
    for other in range(world.sites):
        other_db = reported(world, walker, walker.position, other, REPORT_DB)
        is_better = other_db > report_db or (other_db == report_db and other < site)
        better += is_better and other != walker.site
    return better < world.procedure.candidates
