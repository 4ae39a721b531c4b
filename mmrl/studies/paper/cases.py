"""The cases of the study."""

from typing import NamedTuple

from mmrl.channels.dataset.read import Dataset
from mmrl.channels.place.route import route_length_m
from mmrl.methods.lookup import baseline
from mmrl.runtime.errors import UserError
from mmrl.settings.load import changed
from mmrl.settings.modes import require
from mmrl.settings.schema import Settings
from mmrl.simulation.suite import open_split
from mmrl.studies.paper.published import BASELINE_1_GOOD_SHARE, SITE_COUNTS
from mmrl.training.evaluation.play import play

FULL = {"realisations.train": 10_000}
QUICK = {
    "realisations.train": 200,
    "realisations.validation": 50,
    "realisations.test": 100,
    "tracing.rays": 10_000,
    "training.decisions": 30_000,
    "training.rounds": 5,
}


class Case(NamedTuple):
    label: str
    settings: Settings
    figures: tuple[str, ...]  # the axes it lies on: "length", "sites"; none for low power

    @property
    def length_m(self) -> float:
        return route_length_m(self.settings.route)

    @property
    def sites(self) -> int:
        return self.settings.sites.count


def paper_cases(base: Settings, quick: bool) -> list[Case]:
    """Fifths of the route with all the sites, and three fifths of it with fewer. The whole route
    comes last. Each case places its own sites, as the paper covers each route with all ten."""
    if base.scene.channels:
        raise UserError("The study places and traces its own sites, so it needs a map or a scene.")
    require(base, "The study", "one_route")
    if base.sites.positions:
        raise UserError("The study places its own sites. Set sites.positions to null.")
    whole_m, most = route_length_m(base.route), base.sites.count

    def case(fifths: int, sites: int) -> Case:
        length_m = whole_m * fifths / 5
        shorter = {"route.length_m": length_m} if fifths < 5 else {}
        figures = ("length",) * (sites == most) + ("sites",) * (fifths == 3)
        settings = changed(base, {**shorter, "sites.count": sites})
        return Case(f"{length_m:.0f} m, {sites} sites", settings, figures)

    fewer = {max(1, round(most * count / SITE_COUNTS[-1])) for count in SITE_COUNTS} - {most}
    return [case(3, sites) for sites in sorted(fewer)[: 1 if quick else None]] + [
        case(fifths, most) for fifths in ((1, 3, 5) if quick else (1, 2, 3, 4, 5))
    ]


def low_power_case(full: Case, dataset: Dataset) -> Case:
    """The whole route, at the power where Baseline 1 avoids outage as often as in the paper.
    Found by bisection on the validation set, to 0.1 dB."""
    low, high = -100.0, full.settings.link.power_dbm
    while high - low > 0.05:
        middle = (low + high) / 2
        settings = changed(full.settings, {"link.power_dbm": middle})
        simulator = open_split(settings, dataset, "validation")
        outages = play(simulator, baseline("multi-connectivity", simulator))["outages"]
        if 1 - outages.mean() / simulator.positions > BASELINE_1_GOOD_SHARE:
            high = middle
        else:
            low = middle
    power_dbm = round(high, 1)
    settings = changed(full.settings, {"link.power_dbm": power_dbm})
    return Case(f"{full.label}, power lowered to {power_dbm:g} dBm", settings, ())
