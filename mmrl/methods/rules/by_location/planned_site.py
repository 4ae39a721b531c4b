"""`planned-site`: a table of the site to train on at each position, planned and not learned."""

import numpy as np

from mmrl.methods.rules.by_location.site_table import SiteTable
from mmrl.problem.built_in import BuiltInProblem
from mmrl.simulation.simulator import SCORE_PENALTY, Simulator
from mmrl.simulation.slot.records import WALKER

_CANDIDATES = 4  # the radio map's best sites, which are tried at each position
_MOST_REALISATIONS = 1000


class PlannedSite(SiteTable):
    """It trains on the site whose beam pays best over the whole time that it can be held."""

    name, needs = "planned-site", ("one_route", "no_phone", "instant")
    reads = (*SiteTable.reads, "realisations.train")

    def __init__(self, problem: BuiltInProblem) -> None:
        settings = problem.settings
        count = min(settings.realisations.train, _MOST_REALISATIONS)
        world = settings.radio() | settings.dump("link", "handover", "monitoring", "reports")
        inputs = [world, settings.reward.outage_throughput, settings.realisations.train]

        def plan() -> np.ndarray:
            throughput, outages = problem.radio_map()
            return plan_sites(problem.training_set(), throughput - SCORE_PENALTY * outages, count)

        super().__init__(problem, problem.table("site-plan", inputs, plan))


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
        message_cost=0.0,
        prepared_cost=0.0,
        visible_cells=0,
        outage_penalty=SCORE_PENALTY,
        discount=1.0,
    )
    walkers = np.zeros(realisations, WALKER)
    walkers["row"] = np.arange(realisations)
    plan, worth = np.ones(simulator.positions, int), np.zeros(simulator.positions + 1)
    for position in range(simulator.positions - 1, 0, -1):
        sites = np.argsort(-promise[position], kind="stable")[:_CANDIDATES] + 1
        walkers["position"] = position
        actions = np.tile(sites, (realisations, 1))
        after, rewards, _ = simulator.try_actions(walkers, actions, to_decision=True)
        values = (rewards + worth[after["position"]]).mean(axis=0)
        plan[position], worth[position] = sites[values.argmax()], values.max()
    return plan
