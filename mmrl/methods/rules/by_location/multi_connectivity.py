"""`multi-connectivity`."""

from mmrl.methods.rules.by_location.site_table import SiteTable
from mmrl.problem.built_in import BuiltInProblem


class MultiConnectivity(SiteTable):
    """The paper's Baseline 1. It hands over to its backup, the nearest other site. A lone site is
    its own backup."""

    name, needs = "multi-connectivity", ("geometry",)

    def __init__(self, problem: BuiltInProblem) -> None:
        first, second = problem.nearest_sites[:, [0, min(1, problem.sites - 1)]].T + 1
        super().__init__(problem, first, second)
