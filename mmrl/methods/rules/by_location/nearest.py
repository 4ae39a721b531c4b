"""`nearest`."""

from mmrl.methods.rules.by_location.site_table import SiteTable
from mmrl.problem.built_in import BuiltInProblem


class Nearest(SiteTable):
    """It trains on the nearest site, which may be the serving one."""

    name, needs = "nearest", ("geometry",)

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem, problem.nearest_sites[:, 0] + 1)
