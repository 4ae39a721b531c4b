"""An upper bound on the score under a 3GPP procedure.

It is the best score under easier rules, knowing the whole realisation: the user always holds its
site's best beam at no cost, needs no preparation and no command, and never fails. A handover still
carries no data for the shortest time in which any procedure, or a recovery, can change the site.
"""

import numpy as np

from mmrl.runtime.compiled import kernel, subroutine
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.rate import rate_at
from mmrl.simulation.simulator import SCORE_PENALTY, Simulator
from mmrl.simulation.slot.carry import is_outage
from mmrl.simulation.slot.measure import best_snr
from mmrl.simulation.slot.records import BASELINE, BOTH, SLOT, TRACK, World


def bounding_walks(
    simulator: Simulator, count: int | None, handover_cost: float
) -> tuple[np.ndarray, np.ndarray]:
    """What `optimum.best_walks` returns, under the easier rules."""
    rule, antenna = simulator.world.procedure, simulator.world.antenna
    gap = min(rule.execution, rule.switch, rule.recovery)
    rule = rule._replace(kind=BASELINE, preparation=0, execution=gap, candidates=0, q_out=0.0)
    rule = rule._replace(beam_window=0)
    elevations, azimuths = len(antenna.path_up), antenna.azimuths
    everywhere = np.mgrid[1 - elevations : elevations, 1 - azimuths : azimuths].reshape(2, -1)
    realisations = np.arange(simulator.realisations)[:count]
    log = np.zeros((len(realisations), simulator.slots), SLOT)
    simulator = simulator.copy_with(
        procedure=rule,
        offsets=everywhere.T.copy(),
        scanned_rows=elevations,
        track_until=np.inf,
        beam_cost=0.0,
        handover_cost=float(handover_cost),
        visible_cells=0,
        node=BOTH,
        log=log,
    )
    walkers = simulator.start(realisations, False).walkers
    snrs, worth = np.zeros((2, simulator.slots + gap + 2, simulator.sites))
    best = np.zeros((len(walkers), *snrs.shape), np.int16)
    for realisation in realisations:
        _plan(simulator.world, simulator.scans, realisation, snrs, worth, best[realisation])
    for position in range(simulator.slots):
        actions = best[realisations, position, walkers["site"]]
        walkers = simulator.step(walkers, actions, to_decision=False).walkers
    return walkers, log


@subroutine
def slot_worth(world: World, position: int, snr: float, throughput: float) -> float:
    """What a slot adds to the score. Rounding never makes it an outage."""
    throughput *= 1 - world.report_cost * (position % world.report_every == 0)
    return throughput - SCORE_PENALTY * is_outage(
        world, snr * (1 + 1e-9), throughput * (1 + 1e-9) + 1e-12
    )


@kernel
def _plan(
    world: World,
    scans: Scans,
    realisation: int,
    snrs: np.ndarray,
    worth: np.ndarray,
    best: np.ndarray,
) -> None:
    """Dynamic programming, backwards. All three arrays are [positions and a few more, sites]."""
    end, gap = world.ends[realisation], world.procedure.execution
    worth.fill(0.0)
    for position in range(end - 1, 0, -1):
        for site in range(world.sites):
            snrs[position, site] = best_snr(world, scans, realisation, position, site)
        arrival = position + gap
        for site in range(world.sites):
            snr = snrs[position, site]
            most = slot_worth(world, position, snr, rate_at(world.rates, snr))
            most += worth[position + 1, site]
            best[position, site] = TRACK
            for other in range(world.sites if arrival < end else 0):
                snr = snrs[arrival, other]
                trained = (1 - world.training_cost) * rate_at(world.rates, snr)
                moved = slot_worth(world, arrival, snr, trained) + worth[arrival + 1, other]
                moved -= SCORE_PENALTY * gap + world.handover_cost
                if other != site and moved > most:
                    most, best[position, site] = moved, other + 1
            worth[position, site] = most
