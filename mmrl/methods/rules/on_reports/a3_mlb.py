"""`a3-mlb`: the mobility load balancing of 3GPP TS 38.300, 15.5.1, as an xApp."""

from types import ModuleType
from typing import Any, ClassVar

from pydantic import Field

from mmrl.methods.declaration import XAPP
from mmrl.methods.rules.baseline import Baseline
from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.problem.built_in import BuiltInProblem
from mmrl.problem.control import OFFSETS
from mmrl.problem.offsets import MOST_OFFSET_DB
from mmrl.settings.sections.base import Real
from mmrl.simulation.state import Array


class A3MlbSettings(A3Settings):
    weight: Real = Field(0.25, ge=0, le=100)
    """A pair's offset is this times 10·log₁₀ of the source's load over the target's. Each load
    counts one user more, so that an empty cell has a ratio."""
    most_db: Real = Field(3, ge=0, le=MOST_OFFSET_DB)
    """The largest offset that it sets."""


class A3Mlb(Baseline):
    """It is an xApp that sets each pair's offset so that `a3` hands over sooner from a full cell
    to an empty one."""

    name, own, control = "a3-mlb", A3MlbSettings, OFFSETS
    needs, procedures = ("many_users", "procedure", "one_street"), ()
    reads = (*A3.reads, *XAPP)
    ranges: ClassVar = {**A3.ranges, "weight": [0.1, 0.25, 0.5, 1], "most_db": [1, 2, 3, 6]}

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        self._counters: Any = problem.fields

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        load_db, rule = 10 * xp.log10(1 + self._counters(states).load), self._rule
        offsets_db = rule.weight * (load_db[:, :, None] - load_db[:, None])
        return offsets_db.clip(-rule.most_db, rule.most_db), memory
