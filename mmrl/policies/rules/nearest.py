"""`nearest`, and `multi-connectivity`, which is the paper's Baseline 1."""

from mmrl.environment.problem import Problem
from mmrl.policies.rules.site_table import SiteTable


class Nearest(SiteTable):
    """Trains on the nearest site, which may be the serving one."""

    needs_geometry = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, problem.simulator.nearest_sites[:, 0] + 1)


class MultiConnectivity(SiteTable):
    """Hands over to its backup, the nearest other site. A lone site is its own backup."""

    needs_geometry = True

    def __init__(self, problem: Problem) -> None:
        first, second = problem.simulator.nearest_sites[:, [0, min(1, problem.sites - 1)]].T + 1
        super().__init__(problem, first, second)
