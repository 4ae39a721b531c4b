"""The rules applied to a dataset's realisations, many users at a time."""

import copy
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.dataset.read import Dataset, Trace
from mmrl.channels.dataset.recordings import Recordings
from mmrl.environment.beams import neighbourhood
from mmrl.environment.channel import Antenna, build_antenna, empty_scans, recorded_antenna
from mmrl.environment.reports import report_every, reports_of
from mmrl.environment.scenery import Scenery
from mmrl.environment.slot import play
from mmrl.environment.slot.records import PLAYED, SLOT, WALKER, World
from mmrl.environment.state import FIRST_REPORT, LOCATION
from mmrl.settings.schema import Settings

SCORE_PENALTY = 100.0
TOTALS = ("score", "throughput", "outages", "handovers", "realignments")
Reward = Callable[[np.ndarray], np.ndarray]  # from slots, as records of PLAYED, to their rewards


class Outcome(NamedTuple):
    walkers: np.ndarray
    rewards: np.ndarray  # discounted to the first of the slots
    slots: np.ndarray


def totals(walkers: np.ndarray) -> dict[str, np.ndarray]:
    counts = {name: walkers[name].astype(float) for name in TOTALS[1:]}
    return {"score": counts["throughput"] - SCORE_PENALTY * counts["outages"], **counts}


class Simulator:
    """Holds no episode: walkers (arrays of `WALKER`) go in, and new ones come out."""

    def __init__(
        self,
        settings: Settings,
        trace: Trace,
        loss_phase: np.ndarray,
        split: str = "train",
        dataset: Dataset | None = None,
    ) -> None:
        """`split` seeds the noise of the reports. `dataset` is where the channels are from."""
        self.scenery = Scenery(settings, dataset, split) if dataset else None
        self.settings, self.trace = settings, trace
        self.positions, self.sites = len(trace.route), len(trace.sites.positions)
        self.realisations = len(loss_phase)
        self.actions = self.sites + 1 + settings.link.decide_every_slot
        distance_m = np.linalg.norm(trace.route[:, None] - trace.sites.positions, axis=2)
        self.nearest_sites = np.argsort(distance_m, axis=1, kind="stable")
        antenna, ends = _antenna(settings, trace), np.full(self.realisations, self.positions)
        if isinstance(dataset, Recordings):
            ends[:] = dataset.slots(split, self.realisations)
        handover, tracking, reports = settings.handover, settings.tracking, settings.reports
        threshold = 10 ** (settings.link.threshold_db / 10)
        interval_ms = 1000 * settings.route.interval_s
        loss_phase = loss_phase.view()
        loss_phase.flags.writeable = False  # as a mapped file is, or kernels would compile twice
        self.world = World(
            antenna,
            loss_phase,
            ends,
            self.positions,
            self.sites,
            threshold=threshold,
            every_slot=settings.link.decide_every_slot,
            track_until=np.inf if tracking.best_beam else threshold,
            offsets=neighbourhood(tracking.neighbourhood_deg, settings.codebook.step_deg),
            beam_cost=tracking.beam_test_us / 1000 / settings.link.slot_ms,
            training_cost=handover.training_fraction,
            fallback_sites=self.nearest_sites[:, : handover.fallback * handover.fallback_sites] + 0,
            interruption=handover.interruption_ms / interval_ms,
            make_before_break=handover.make_before_break,
            report_every=report_every(settings),
            report_cost=reports.air_time_ms / interval_ms if reports.sites else 0.0,
            outage_throughput=settings.reward.outage_throughput,
            outage_penalty=settings.reward.outage_penalty,
            handover_cost=settings.reward.handover_cost,
            discount=settings.training.discount,
            log=np.empty((0, 0), SLOT),
        )
        self.scans = empty_scans(antenna, self.sites)
        cache = dataset.cache if dataset else None
        self.reports = reports_of(settings, self.world, self.nearest_sites, split, cache)
        self.state_size = FIRST_REPORT + self.reports.shape[2]
        self.reward: Reward | None = None  # in the place of the kernel's own

    def copy_with(self, **changes: Any) -> "Simulator":
        """A copy with these fields of its `World` changed. It shares the channels, but has its own
        working space, so that another thread may use it."""
        other = copy.copy(self)
        other.world = self.world._replace(**changes)
        other.scans = empty_scans(self.world.antenna, self.sites)
        return other

    def with_reward(self, reward: Reward | None) -> "Simulator":
        other = self.copy_with()
        other.reward = reward
        return other

    def __deepcopy__(self, memo: dict) -> "Simulator":
        return self.copy_with()  # a copied environment should not copy the dataset

    def start(self, realisations: np.ndarray, to_decision: bool) -> Outcome:
        """New walkers, before their first slot or at their first decision."""
        last = self.realisations - 1
        if realisations.dtype.kind not in "iu" or np.any(
            (realisations < 0) | (realisations > last)
        ):
            raise ValueError(f"A realisation is a whole number from 0 to {last}.")
        walkers = np.zeros(len(realisations), WALKER)
        walkers["realisation"] = realisations
        play.start(self.world, self.scans, walkers)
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
        last = self.actions - 1
        if actions.dtype.kind not in "iu" or np.any((actions < 0) | (actions > last)):
            raise ValueError(
                f"An action is a whole number from 0 to {last}; got {np.unique(actions)}."
            )
        after = np.repeat(walkers, actions.shape[1]).reshape(actions.shape)
        rewards, slots = np.empty(actions.shape), np.empty(actions.shape, int)
        actions = np.array(actions, int, order="C")
        most_slots = after.size * (self.positions if to_decision else 1)
        played = np.empty(most_slots if self.reward else 0, PLAYED)  # most of it is never touched
        play.step(self.world, self.scans, after, actions, to_decision, rewards, slots, played)
        if self.reward and slots.any():
            earned = self.reward(played[: slots.sum()])
            rewards = _discounted_sums(earned, slots, self.world.discount)
        return Outcome(after, rewards, slots)

    def observe(self, walkers: np.ndarray) -> np.ndarray:
        states, flat = np.empty((walkers.size, self.state_size), np.float32), walkers.ravel()
        play.observe(self.world, flat, states)
        if self.state_size > FIRST_REPORT:
            locations = states[:, LOCATION].astype(int)
            states[:, FIRST_REPORT:] = self.reports[flat["realisation"], locations]
        return states.reshape(*walkers.shape, self.state_size)

    def finished(self, walkers: np.ndarray) -> np.ndarray:
        return walkers["position"] == self.positions


def _antenna(settings: Settings, trace: Trace) -> Antenna:
    links = len(trace.sites.positions) * len(trace.route)
    if trace.recorded_beams:
        return recorded_antenna(settings, links, trace.recorded_beams)
    departure_deg = trace.departure_deg.copy()
    departure_deg[:, 0] -= trace.sites.facing_deg[trace.link // len(trace.route)]
    return build_antenna(settings, links, trace.link, trace.gain, departure_deg)


def _discounted_sums(rewards: np.ndarray, slots: np.ndarray, discount: float) -> np.ndarray:
    """Σₖ ηᵏ·rₖ over each run of `rewards`. The runs have the lengths `slots`, and its shape."""
    lengths = slots.ravel()
    run = np.repeat(np.arange(lengths.size), lengths)
    ages = np.arange(len(rewards)) - (np.cumsum(lengths) - lengths)[run]
    return np.bincount(run, rewards * discount**ages, lengths.size).reshape(slots.shape)


@lru_cache(maxsize=3)
def open_split(settings: Settings, dataset: Dataset, split: str) -> Simulator:
    count = getattr(settings.realisations, split)
    return Simulator(settings, dataset.trace(), dataset.split(split, count), split, dataset)
