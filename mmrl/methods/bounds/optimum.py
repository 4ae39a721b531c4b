"""The highest score that any sequence of actions can reach, knowing the whole realisation.

An interruption that outlasts its slot is cut to one slot. That can only help, so the result is then
an upper bound. With make-before-break the old site may be the better one, and there is no bound.
Under a 3GPP procedure, `easier_rules.py` gives an upper bound instead.
"""

from typing import NamedTuple

import numpy as np

from mmrl.methods.bounds.easier_rules import bounding_walks, slot_worth
from mmrl.methods.bounds.yardstick import Yardstick
from mmrl.methods.walk import Walks
from mmrl.runtime.compiled import kernel, subroutine
from mmrl.runtime.errors import UserError
from mmrl.settings.modes import fits, require
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.channel import ALL_ROWS
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.rate import rate_at
from mmrl.simulation.simulator import SCORE_PENALTY, Simulator, totals
from mmrl.simulation.slot.decide import needs_decision
from mmrl.simulation.slot.measure import best_beam, best_snr
from mmrl.simulation.slot.play import play_slot
from mmrl.simulation.slot.records import SLOT, WALKER, Walker, World

_NARROW = 5.0  # how far a walker's prospects may lag in the first, rough search


class _Tables(NamedTuple):
    frontiers: np.ndarray  # [2, sites · beams + 1] of WALKER: this slot's and the next's
    index_of: np.ndarray  # [sites, beams]: the place in the next frontier, or -1
    leaders: np.ndarray  # [sites]
    ceiling: np.ndarray  # [positions + 1, sites]: no walker earns more from here on
    trail: np.ndarray  # [rows, 2]: for each walker of each slot, its parent's row and action
    plan: np.ndarray  # [positions]: the best actions


class Optimum(Yardstick):
    """It knows the whole realisation, and takes the best actions. No policy can score above it."""

    name, needs = "optimum", ("one_user", "no_phone")

    @staticmethod
    def walks(street: Simulator, count: int | None = None) -> Walks:
        walkers, log = best_walks(street, count, 0.0)
        return Walks(walkers, log, totals(walkers)["score"])

    @classmethod
    def caveat(cls, settings: Settings) -> str | None:
        is_exact = fits(settings, "instant")
        return (
            None
            if is_exact
            else "where handovers can fail, optimum is an upper bound, under easier rules."
        )


def has_optimum(simulator: Simulator) -> bool:
    world = simulator.world
    is_bounded = world.interruption <= 1 or not world.make_before_break
    return is_bounded and fits(simulator.settings, *Optimum.needs)


def best_walks(
    simulator: Simulator, count: int | None, handover_cost: float
) -> tuple[np.ndarray, np.ndarray]:
    """The finished walkers of the first `count` realisations or of all, and the log of their slots.
    With a `handover_cost`, they maximise the score less that much for each handover."""
    require(simulator.settings, Optimum.name, *Optimum.needs)
    if not has_optimum(simulator):
        raise UserError(
            "There is no optimum for make-before-break with an interruption that outlasts its "
            "slot. Shorten handover.interruption_ms to route.interval_s, or leave optimum out."
        )
    if simulator.settings.handover.can_fail:
        return bounding_walks(simulator, count, handover_cost)
    interruption = min(simulator.world.interruption, 1.0)
    simulator = simulator.copy_with(
        interruption=interruption,
        handover_cost=float(handover_cost),
        visible_cells=0,
        scanned_rows=ALL_ROWS[1],
    )
    walkers = simulator.start(np.arange(simulator.realisations)[:count], False).walkers
    plans = _plans(simulator.world, simulator.scans, walkers)
    log = np.zeros(plans.shape, SLOT)
    simulator = simulator.copy_with(log=log)
    for actions in plans.T:
        walkers = simulator.step(walkers, actions, to_decision=False).walkers
    return walkers, log


def _plans(world: World, scans: Scans, walkers: np.ndarray) -> np.ndarray:
    tables = _Tables(
        np.zeros((2, scans.snr.size + 1), WALKER),
        np.full(scans.snr.shape, -1),
        np.empty(world.sites, int),
        np.zeros((world.slots + 1, world.sites)),
        np.empty((2**12, 2), np.int32),
        np.zeros(world.slots, np.int16),
    )

    def search(walker: Walker, at_least: float, lag: float) -> float:
        nonlocal tables
        while True:
            tables.frontiers[0, 0] = walker
            if not np.isnan(score := _search(world, scans, tables, at_least, lag)):
                return score
            tables = tables._replace(trail=np.empty((2 * len(tables.trail), 2), np.int32))

    plans = []
    for walker in walkers:
        # A user who may stay can hold thousands of beams. A rough search finds a score that can
        # be reached, and the exact one drops each walker that could no longer reach it.
        reachable = -np.inf
        if world.every_slot:
            _find_ceiling(world, scans, walker["row"], tables.ceiling)
            reachable = search(walker, -np.inf, _NARROW)
        search(walker, reachable - 1e-6 * (1 + abs(reachable)), np.inf)
        plans.append(tables.plan.copy())
    return np.array(plans)


@subroutine
def _score(world: World, walker: Walker) -> float:
    price = world.handover_cost * walker.handovers
    return walker.throughput - SCORE_PENALTY * walker.outages - price


@kernel
def _find_ceiling(world: World, scans: Scans, realisation: int, ceiling: np.ndarray) -> None:
    """The best score if the serving site's best beam were always held, at no cost."""
    gap, trained = world.interruption, 1 - world.training_cost
    ceiling[world.ends[realisation]].fill(0.0)
    for position in range(world.ends[realisation] - 1, 0, -1):
        snrs, after = ceiling[0], ceiling[position + 1]  # the first slot needs no ceiling
        for site in range(world.sites):
            snrs[site] = best_snr(world, scans, realisation, position, site)
        for site in range(world.sites):
            rate = rate_at(world.rates, snrs[site])
            most = slot_worth(world, position, snrs[site], rate) + after[site]
            meanwhile = gap * world.make_before_break * rate
            for other in range(world.sites):
                throughput = trained * ((1 - gap) * rate_at(world.rates, snrs[other]) + meanwhile)
                worth = slot_worth(world, position, snrs[other], throughput) - world.handover_cost
                most = max(most, worth + after[other])
            ceiling[position, site] = most


@kernel
def _search(world: World, scans: Scans, tables: _Tables, at_least: float, lag: float) -> float:
    """Dynamic programming, forwards: keeps the best way to reach each site and beam in a slot.
    Fills the plan and returns its score, or returns NaN if the trail is too short."""
    trail, index_of = tables.trail, tables.index_of
    count, first_row, best = 1, 0, 0
    most = floor = -np.inf
    end = world.ends[tables.frontiers[0, 0].row]
    for position in range(end):
        now, then = tables.frontiers[position % 2], tables.frontiers[1 - position % 2]
        next_row = first_row + count
        if next_row + len(then) > len(trail):
            return np.nan
        _arrive(world, scans, now[:count], position, tables.leaders)
        reached = 0
        for i in range(count):
            if _score(world, now[i]) + tables.ceiling[position, now[i].site] < floor:
                continue
            deciding = needs_decision(world, now[i])
            trains = tables.leaders[_group(world, now[i])] == i or world.make_before_break
            for action in range(world.sites + 1 + world.every_slot if deciding else 1):
                if 0 < action <= world.sites and not trains:
                    continue
                then[reached] = now[i]
                walker = then[reached]
                play_slot(world, scans, walker, action)
                rival = index_of[walker.site, walker.beam]
                if rival < 0:
                    rival = index_of[walker.site, walker.beam] = reached
                    reached += 1
                elif _score(world, walker) > _score(world, then[rival]):
                    then[rival] = walker
                else:
                    continue
                trail[next_row + rival, 0], trail[next_row + rival, 1] = first_row + i, action
        most = -np.inf
        for i in range(reached):
            index_of[then[i].site, then[i].beam] = -1
            prospect = _score(world, then[i]) + tables.ceiling[position + 1, then[i].site]
            if prospect > most:
                best, most = i, prospect
        count, first_row, floor = reached, next_row, max(at_least, most - lag)
    row = first_row + best
    for position in range(end - 1, -1, -1):
        row, tables.plan[position] = trail[row, 0], trail[row, 1]
    return most


@subroutine
def _group(world: World, walker: Walker) -> int:
    site_matters = world.interruption > 0 or world.every_slot or world.handover_cost > 0
    return walker.site if site_matters else 0


@subroutine
def _arrive(
    world: World, scans: Scans, walkers: np.ndarray, position: int, leaders: np.ndarray
) -> None:
    """Moves the walkers, and finds the best one with a choice in each group. Training forgets the
    held beam, so only that one need try it, unless the old link is kept during a handover."""
    scans.best_beam.fill(-1)
    leaders.fill(-1)
    for i in range(len(walkers)):
        walker = walkers[i]
        walker.position, walker.noise = position, 0.0  # so that it is worked out anew
        best_beam(world, scans, walker, walker.site)
        walker.snr = scans.snr[walker.site, walker.beam]
        leader = leaders[_group(world, walker)]
        if needs_decision(world, walker) and (
            leader < 0 or _score(world, walker) > _score(world, walkers[leader])
        ):
            leaders[_group(world, walker)] = i
