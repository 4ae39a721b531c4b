"""Policies that need no training."""

from functools import partial

import numpy as np

from mmrl.dataset.read import Dataset
from mmrl.environment.radio_map import best_sites, radio_map
from mmrl.environment.rules import TRACK
from mmrl.environment.simulator import Simulator, open_split
from mmrl.evaluation.play import Policy, on_its_terms, play, remembering
from mmrl.evaluation.site_plan import planned_sites
from mmrl.evaluation.tunable import make_rule, usable_rules
from mmrl.settings.load import changed
from mmrl.settings.schema import RULES, Settings

BASELINES = ("multi-connectivity", "always-track", "radio-map", "nearest", "planned-site")


def baselines_for(settings: Settings) -> tuple[str, ...]:
    """Those that are shown unless the user names others."""
    if settings.link.decide_every_slot:
        return (*usable_rules(settings), *BASELINES)
    return (*BASELINES, "radio-map-ahead")


def with_tuned_look_ahead(settings: Settings, dataset: Dataset) -> Settings:
    """The settings, with the discount of `radio-map-ahead` that scores best on validation."""

    def score(one: Settings) -> float:
        simulator = open_split(one, dataset, "validation")
        return play(simulator, baseline("radio-map-ahead", simulator, dataset))["score"].mean()

    discounts = (0, 0.3, 0.5, 0.7, 0.8, 0.85, 0.9, 0.92, 0.93, 0.94, 0.96)
    return max((changed(settings, {"radio_map_ahead.discount": d}) for d in discounts), key=score)


def baseline(name: str, simulator: Simulator, dataset: Dataset) -> Policy:
    if name in RULES:
        rule = make_rule(name, simulator, dataset)
        if not rule.memory_size:
            return lambda states: rule.step(np, states, None)[0]
        return on_its_terms(name, remembering(partial(rule.step, np), rule.memory_size))
    if name == "always-track":
        return lambda states: np.full(len(states), TRACK)
    if name == "multi-connectivity":
        # A lone site is its own backup.
        first, second = simulator.nearest_sites[:, [0, min(1, simulator.sites - 1)]].T + 1
    elif name == "nearest":
        first = second = simulator.nearest_sites[:, 0] + 1
    elif name == "planned-site":
        first = second = planned_sites(simulator.settings, dataset)
    else:
        first = second = best_sites(radio_map(simulator.settings, dataset), simulator)

    def train_when_low(states: np.ndarray) -> np.ndarray:
        location, serving = states[:, :2].astype(int).T
        site = np.where(first[location] == serving, second[location], first[location])
        if not simulator.world.every_slot:
            return site
        return np.where(
            states[:, 2] < simulator.settings.link.threshold_db, site, simulator.sites + 1
        )

    return train_when_low
