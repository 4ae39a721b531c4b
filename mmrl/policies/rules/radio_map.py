"""`radio-map` and `radio-map-ahead`."""

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.radio_map import best_sites, radio_map
from mmrl.environment.simulator import Simulator
from mmrl.policies.rules.site_table import SiteTable


class RadioMap(SiteTable):
    """Trains on the site with the best mean reward at this location."""

    def __init__(self, simulator: Simulator, dataset: Dataset) -> None:
        super().__init__(simulator, best_sites(radio_map(simulator.settings, dataset), simulator))


class RadioMapAhead(SiteTable):
    """Trains on the site with the best discounted sum of mean rewards over the slots ahead."""

    def __init__(self, simulator: Simulator, dataset: Dataset) -> None:
        settings = simulator.settings
        means, discount = radio_map(settings, dataset), settings.radio_map_ahead.discount
        super().__init__(simulator, best_sites(means, simulator, discount))
