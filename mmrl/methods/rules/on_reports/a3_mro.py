"""`a3-mro`: A3 with the mobility robustness optimisation of 3GPP TS 38.300, 15.5.2."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.problem.built_in import BuiltInProblem
from mmrl.problem.offsets import MOST_OFFSET_DB
from mmrl.settings.sections.base import Integer, Real
from mmrl.simulation.counters import Tally
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array, Fields

_WALKS = 50
_FULL_STEP = 0.2  # a pair with so many more late than early failures in a walk gets a whole step
_FEW = 20  # handovers of a pair, whose counts say half as much as those of many


class A3MroSettings(A3Settings):
    step_db: Real = Field(1, ge=0, le=10)
    """The most that one round of self-tuning moves the offset of a pair of sites."""
    rounds: Integer = Field(8, ge=0, le=100)
    """Rounds of self-tuning, each on the training walks of about 50 users."""
    ping_pong_weight: Real = Field(0.25, ge=0, le=100)
    """What a ping-pong counts for in self-tuning, beside 1 for a failure that was too early."""


class A3Mro(A3):
    """It is `a3` with an offset for each pair of sites, which it tunes itself on the training
    set."""

    name, own, needs = "a3-mro", A3MroSettings, ("procedure", "reports")
    reads, knows, default_with = (*A3.reads, "realisations.train"), "street", ("one_user",)
    ranges: ClassVar = {
        **A3.ranges,
        "step_db": [0.5, 1, 2],
        "rounds": [8, 16],
        "ping_pong_weight": [0.1, 0.25, 0.6],
    }

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        sections = "tracking", "handover", "monitoring", "reports", "realisations", "a3_mro"
        inputs = [problem.settings.radio(), problem.settings.dump(*sections, "policy", "users")]
        self._offsets_db = problem.table("mro", inputs, lambda: self._tuned(problem))

    def offsets_db(self, xp: ModuleType, fields: Fields) -> Array:
        return xp.asarray(self._offsets_db)[fields.serving_site - 1]

    def _tuned(self, problem: BuiltInProblem) -> np.ndarray:
        """A handover to a wrong cell was too early for that cell, and too late for the right one.
        Where users roam, few of them meet any one pair. So each round has other walks there, and a
        pair's failures are set against its own handovers."""
        simulator, rule = problem.training_set().viewed(0), self._rule
        roam = problem.settings.is_crowd or problem.settings.route.is_area
        count = min(-(-_WALKS // simulator.users), simulator.realisations)
        self._offsets_db = np.zeros((problem.sites, problem.sites), np.float32)
        for number in range(rule.rounds):
            realisations = (np.arange(count) + number * count * roam) % simulator.realisations
            attempts, ping_pongs, late, early, wrong, right = self._counts(simulator, realisations)
            excess = late + right - early - wrong - rule.ping_pong_weight * ping_pongs
            excess /= attempts + late + _FEW if roam else count
            self._offsets_db += rule.step_db * (excess / _FULL_STEP).clip(-1, 1)
            self._offsets_db = self._offsets_db.clip(-MOST_OFFSET_DB, MOST_OFFSET_DB)
        return self._offsets_db

    def _counts(self, simulator: Simulator, realisations: np.ndarray) -> np.ndarray:
        walkers = simulator.start(realisations, False).walkers
        memory = np.zeros((len(walkers), self.memory_size), np.float32)
        tally = Tally(1, len(walkers), simulator.sites, simulator.world.least_stay)
        while not simulator.finished(walkers).all():
            actions, memory[:] = self.act_batch(np, simulator.observe(walkers), memory)
            tally.add(walkers, walkers := simulator.step(walkers, actions, False).walkers)
        return tally.counts[0]
