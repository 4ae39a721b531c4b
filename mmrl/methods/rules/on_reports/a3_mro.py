"""`a3-mro`: A3 with the mobility robustness optimisation of 3GPP TS 38.300, 15.5.2."""

from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from mmrl.methods.policy import with_memory
from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.methods.walk import walk
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.sections.base import Integer, Real
from mmrl.simulation.slot.records import FAILED, FAILED_ARRIVAL, HANDOVER, PING_PONG, RECOVERY
from mmrl.simulation.state import Array, Fields

_WALKS = 50
_MOST_DB = 24  # the range of a cell individual offset in TS 38.331
_FULL_STEP = 0.2  # a pair with so many more late than early failures in a walk gets a whole step


class A3MroSettings(A3Settings):
    step_db: Real = Field(1, ge=0, le=10)
    """The most that one round of self-tuning moves the offset of a pair of sites."""
    rounds: Integer = Field(8, ge=0, le=100)
    """Rounds of self-tuning, each on up to 50 training realisations."""
    ping_pong_weight: Real = Field(0.25, ge=0, le=100)
    """What a ping-pong counts for in self-tuning, beside 1 for a failure that was too early."""


class A3Mro(A3):
    """It is `a3` with an offset for each pair of sites, which it tunes itself on the training
    set."""

    name, own, needs = "a3-mro", A3MroSettings, ("one_user", "procedure", "reports")
    reads, knows = (*A3.reads, "realisations.train"), "street"
    ranges: ClassVar = {
        **A3.ranges,
        "step_db": [0.5, 1, 2],
        "rounds": [8, 16],
        "ping_pong_weight": [0.1, 0.25, 0.6],
    }

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        sections = "tracking", "handover", "monitoring", "reports", "realisations", "a3_mro"
        inputs = [problem.settings.radio(), problem.settings.dump(*sections, "policy")]
        self._offsets_db = problem.table("mro", inputs, lambda: self._tuned(problem))

    def offsets_db(self, xp: ModuleType, fields: Fields) -> Array:
        return xp.asarray(self._offsets_db)[fields.serving_site - 1]

    def _tuned(self, problem: BuiltInProblem) -> np.ndarray:
        simulator = problem.training_set().viewed(0)
        self._offsets_db = np.zeros((problem.sites, problem.sites), np.float32)
        policy = with_memory(lambda *seen: self.act_batch(np, *seen), self.memory_size, "slot")
        for _ in range(self._rule.rounds):
            log = walk(simulator, policy, min(_WALKS, simulator.realisations)).log
            late, early, ping_pongs = mistimed(log, problem.sites, simulator.world.least_stay)
            excess = (late - early - self._rule.ping_pong_weight * ping_pongs) / len(log)
            self._offsets_db += self._rule.step_db * (excess / _FULL_STEP).clip(-1, 1)
            self._offsets_db = self._offsets_db.clip(-_MOST_DB, _MOST_DB)
        return self._offsets_db


def mistimed(log: np.ndarray, sites: int, least_stay: int) -> np.ndarray:
    """How often the handover from one site to another was too late, too early, or the first half of
    a ping-pong, [3, sites, sites]. One to a wrong site was too early for that site, and too late
    for the one where the user recovered."""
    late, early, ping_pongs = counts = np.zeros((3, sites, sites))
    for slots in log:
        source, joined_at = None, 0
        failed: tuple = ()  # the site that was left, and the one that was tried
        for at in np.flatnonzero(slots["events"] & (FAILED | HANDOVER | RECOVERY)).tolist():
            events, (site, before) = slots["events"][at], slots["site"][[at, max(at - 1, 0)]]
            if events & HANDOVER:
                source, joined_at = before, at
                ping_pongs[site, before] += events & PING_PONG > 0
            if events & FAILED_ARRIVAL:
                failed = before, slots["target"][at] - 1
            elif events & FAILED:
                is_recent = source is not None and at - joined_at < least_stay
                failed = (source, before) if is_recent else (before, None)
            if events & RECOVERY and failed:
                (left, tried), source = failed, None
                if tried is not None and site != tried:
                    early[left, tried] += 1
                late[left, site] += site not in (left, tried)
    return counts
