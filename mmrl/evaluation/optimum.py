"""The highest score that any sequence of actions can reach, knowing the whole realisation."""

import numpy as np

from mmrl.environment import rules
from mmrl.environment.channel import Scans
from mmrl.environment.rules import Walker, World
from mmrl.environment.simulator import SCORE_PENALTY, Simulator, measures
from mmrl.evaluation.play import Episodes
from mmrl.runtime.compiled import kernel, subroutine


def optimum(simulator: Simulator) -> Episodes:
    walkers = simulator.start(np.arange(simulator.realisations), to_decision=False).walkers
    states = simulator.scans.snr.size
    frontiers = np.zeros((2, states + 1), rules.WALKER)
    index_of = np.full(simulator.scans.snr.shape, -1)
    for realisation in range(len(walkers)):
        frontiers[0, 0] = walkers[realisation]
        count = _search(simulator.world, simulator.scans, frontiers, index_of)
        ends = frontiers[simulator.positions % 2, :count]
        walkers[realisation] = ends[measures(ends)["score"].argmax()]
    return measures(walkers)


@subroutine
def _score(walker: Walker) -> float:
    return walker.throughput - SCORE_PENALTY * walker.outages


@kernel
def _search(world: World, scans: Scans, frontiers: np.ndarray, index_of: np.ndarray) -> int:
    """Dynamic programming, forwards: keeps the best way to reach each site and beam in a slot."""
    count = 1
    for position in range(world.positions):
        now, then = frontiers[position % 2], frontiers[1 - position % 2]
        scans.best_beam.fill(-1)
        leader = -1
        for i in range(count):
            walker = now[i]
            walker.position = position
            rules.best_beam(world, scans, walker, walker.site)
            walker.snr = scans.snr[walker.site, walker.beam]
            if rules.needs_decision(world, walker) and (
                leader < 0 or _score(walker) > _score(now[leader])
            ):
                leader = i
        reached = 0
        for i in range(count):
            # Training forgets the held beam, so only the best walker with a choice need try it.
            for action in range(world.sites + 1 if i == leader else 1):
                then[reached] = now[i]
                walker = then[reached]
                rules.play_slot(world, scans, walker, action)
                rival = index_of[walker.site, walker.beam]
                if rival < 0:
                    index_of[walker.site, walker.beam] = reached
                    reached += 1
                elif _score(walker) > _score(then[rival]):
                    then[rival] = walker
        for i in range(reached):
            index_of[then[i].site, then[i].beam] = -1
        count = reached
    return count
