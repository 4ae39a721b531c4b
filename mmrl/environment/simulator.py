"""The rules applied to a dataset's realisations, many users at a time."""

import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mmrl.dataset.read import Dataset, Trace
from mmrl.environment import rules
from mmrl.environment.beams import neighbourhood
from mmrl.environment.channel import build_antenna, empty_scans
from mmrl.settings.schema import Settings

SCORE_PENALTY = 100.0
MEASURES = ("score", "throughput", "outages", "handovers", "realignments")


class Outcome(NamedTuple):
    walkers: np.ndarray
    rewards: np.ndarray  # discounted to the first of the slots
    slots: np.ndarray


def measures(walkers: np.ndarray) -> dict[str, np.ndarray]:
    counts = {name: walkers[name].astype(float) for name in MEASURES[1:]}
    return {"score": counts["throughput"] - SCORE_PENALTY * counts["outages"], **counts}


class Simulator:
    """Holds no episode: walkers (arrays of `rules.WALKER`) go in, and new ones come out."""

    def __init__(self, settings: Settings, trace: Trace, codes: np.ndarray) -> None:
        self.settings, self.trace = settings, trace
        self.positions, self.sites = len(trace.route), len(trace.sites.positions)
        self.realisations = len(codes)
        distance_m = np.linalg.norm(trace.route[:, None] - trace.sites.positions, axis=2)
        self.nearest_sites = np.argsort(distance_m, axis=1, kind="stable")
        departure_deg = trace.departure_deg.copy()
        departure_deg[:, 0] -= trace.sites.facing_deg[trace.link // self.positions]
        links = self.sites * self.positions
        antenna = build_antenna(settings, links, trace.link, trace.gain, departure_deg)
        handover, tracking = settings.handover, settings.tracking
        codes = codes.view()
        codes.flags.writeable = False  # as a mapped file is, or kernels would compile twice
        self.world = rules.World(
            antenna,
            codes,
            self.positions,
            self.sites,
            threshold=10 ** (settings.link.threshold_db / 10),
            offsets=neighbourhood(tracking.neighbourhood_deg, settings.codebook.step_deg),
            beam_cost=tracking.beam_test_us / 1000 / settings.link.slot_ms,
            training_cost=handover.training_fraction,
            fallback_sites=self.nearest_sites[:, : handover.fallback * handover.fallback_sites] + 0,
            outage_throughput=settings.reward.outage_throughput,
            outage_penalty=settings.reward.outage_penalty,
            discount=settings.training.discount,
        )
        self.scans = empty_scans(antenna, self.sites)

    def twin(self) -> "Simulator":
        """The same world with its own working space, so that another thread may use it."""
        twin = copy.copy(self)
        twin.scans = empty_scans(self.world.antenna, self.sites)
        return twin

    def __deepcopy__(self, memo: dict) -> "Simulator":
        return self.twin()  # a copied environment should not copy the dataset

    def start(self, realisations: np.ndarray, to_decision: bool) -> Outcome:
        """New walkers, before their first slot or at their first decision."""
        last = self.realisations - 1
        if realisations.dtype.kind not in "iu" or np.any(
            (realisations < 0) | (realisations > last)
        ):
            raise ValueError(f"A realisation is a whole number from 0 to {last}.")
        walkers = np.zeros(len(realisations), rules.WALKER)
        walkers["realisation"] = realisations
        rules.start(self.world, self.scans, walkers)
        zeros = np.zeros(len(walkers), int)
        return (
            self.step(walkers, zeros, True) if to_decision else Outcome(walkers, 0.0 * zeros, zeros)
        )

    def step(self, walkers: np.ndarray, actions: np.ndarray, to_decision: bool) -> Outcome:
        actions = np.asarray(actions)
        if actions.shape != walkers.shape:
            raise ValueError(f"Expected {len(walkers)} actions, not shape {actions.shape}.")
        outcome = self.try_actions(walkers, actions[:, None], to_decision)
        return Outcome(*(part[:, 0] for part in outcome))

    def try_actions(self, walkers: np.ndarray, actions: np.ndarray, to_decision: bool) -> Outcome:
        """What each of several actions [walkers, tries] leads to, in the same realisation."""
        if actions.dtype.kind not in "iu" or np.any((actions < 0) | (actions > self.sites)):
            raise ValueError(
                f"An action is a whole number from 0 to {self.sites}; got {np.unique(actions)}."
            )
        after = np.repeat(walkers, actions.shape[1]).reshape(actions.shape)
        rewards, slots = np.empty(actions.shape), np.empty(actions.shape, int)
        actions = np.array(actions, int, order="C")
        rules.step(self.world, self.scans, after, actions, to_decision, rewards, slots)
        return Outcome(after, rewards, slots)

    def observe(self, walkers: np.ndarray) -> np.ndarray:
        states = np.empty((walkers.size, 4), np.float32)
        rules.observe(self.world, walkers.ravel(), states)
        return states.reshape(*walkers.shape, 4)

    def finished(self, walkers: np.ndarray) -> np.ndarray:
        return walkers["position"] == self.positions


@lru_cache(maxsize=3)
def open_split(settings: Settings, dataset: Dataset, split: str) -> Simulator:
    count = getattr(settings.realisations, split)
    return Simulator(settings, dataset.trace(), dataset.split(split, count))
