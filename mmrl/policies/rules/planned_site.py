"""`planned-site`: a table of the site to train on at each position, planned and not learned."""

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.problem import Problem
from mmrl.environment.radio_map import radio_map
from mmrl.environment.simulator import SCORE_PENALTY, Simulator, open_split
from mmrl.environment.slot.records import WALKER
from mmrl.policies.rules.site_table import SiteTable
from mmrl.settings.schema import Settings
from mmrl.storage.cache import cached
from mmrl.storage.files import digest

_CANDIDATES = 4  # the radio map's best sites, which are tried at each position
_MOST_REALISATIONS = 1000


class PlannedSite(SiteTable):
    """Trains on the site whose beam pays best over the whole time that it can be held."""

    needs_instant = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, _planned_sites(problem.simulator.settings, problem.dataset))


def _planned_sites(settings: Settings, dataset: Dataset) -> np.ndarray:
    """For each position, the site (from 1), planned on the training set. Kept on disk."""
    count = min(settings.realisations.train, _MOST_REALISATIONS)
    world = settings.radio() | settings.dump("handover", "reports")
    inputs = [world, settings.reward.outage_throughput, settings.realisations.train]

    def plan() -> np.ndarray:
        throughput, outages = radio_map(settings, dataset)
        promise = throughput - SCORE_PENALTY * outages
        return plan_sites(open_split(settings, dataset, "train"), promise, count)

    file = dataset.cache / f"site-plan-{digest(inputs)}.npy"
    return np.load(cached(file, lambda out: np.save(out, plan())))


def plan_sites(simulator: Simulator, promise: np.ndarray, realisations: int) -> np.ndarray:
    """Backward induction along the route, over the sites with most `promise` [positions, sites].

    A site is worth the mean score that its best beam earns until it falls below the threshold,
    plus what the plan is worth from the position where that happens.
    """
    simulator = simulator.copy_with(
        every_slot=False,
        interruption=0.0,
        handover_cost=0.0,
        ping_pong_cost=0.0,
        listed=0,
        outage_penalty=SCORE_PENALTY,
        discount=1.0,
    )
    walkers = np.zeros(realisations, WALKER)
    walkers["realisation"] = np.arange(realisations)
    plan, worth = np.ones(simulator.positions, int), np.zeros(simulator.positions + 1)
    for position in range(simulator.positions - 1, 0, -1):
        sites = np.argsort(-promise[position], kind="stable")[:_CANDIDATES] + 1
        walkers["position"] = position
        actions = np.tile(sites, (realisations, 1))
        after, rewards, _ = simulator.try_actions(walkers, actions, to_decision=True)
        values = (rewards + worth[after["position"]]).mean(axis=0)
        plan[position], worth[position] = sites[values.argmax()], values.max()
    return plan
