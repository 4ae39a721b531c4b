"""`radio-map` and `radio-map-ahead`."""

from mmrl.environment.problem import Problem
from mmrl.environment.radio_map import best_sites, radio_map
from mmrl.policies.rules.site_table import SiteTable


class RadioMap(SiteTable):
    """Trains on the site with the best mean reward at this location."""

    def __init__(self, problem: Problem) -> None:
        means = radio_map(problem.simulator.settings, problem.dataset)
        super().__init__(problem, best_sites(means, problem.simulator))


class RadioMapAhead(SiteTable):
    """Trains on the site with the best discounted sum of mean rewards over the slots ahead."""

    def __init__(self, problem: Problem) -> None:
        settings = problem.simulator.settings
        means, discount = radio_map(settings, problem.dataset), settings.radio_map_ahead.discount
        super().__init__(problem, best_sites(means, problem.simulator, discount))
