"""The base of our own rules."""

from abc import ABC, abstractmethod
from types import ModuleType
from typing import Any, ClassVar

from mmrl.methods.declaration import Declared
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.schema import Settings
from mmrl.simulation.state import Array


class Baseline(Declared, ABC):
    """A `BatchRule` that sees the sites' own numbers in any view, for its timers and tables.

    `act_batch` is written once, for `xp` either numpy or torch, so that the rule that is measured
    is the rule that is exported.
    """

    procedures: ClassVar[tuple[str, ...]] = ("instant",)  # under which it is a default baseline
    default_with: ClassVar[tuple[str, ...]] = ()  # the modes that this needs besides
    made_for: ClassVar[str | None] = None  # the procedure that it is named after
    acts_early = False  # it is meant for a decision in every slot, and is listed first there
    make_before_break = False
    filter_k: int | None = None  # as in `Policy`
    memory_size = 0  # floats that it keeps for each walk

    def __init__(self, problem: BuiltInProblem) -> None:
        self._fields, self._sites = problem.fields, problem.sites
        self._rule: Any = self.own and self.own_settings(problem.settings)

    @classmethod
    def refusal(cls, settings: Settings) -> str | None:
        procedure, refusal = settings.handover.procedure, super().refusal(settings)
        if refusal or procedure == "instant" or cls.made_for in (None, procedure):
            return refusal
        return (
            f"is a procedure of its own, and would hand over by {procedure} here. Add --set "
            f"handover.procedure={cls.made_for}."
        )

    @abstractmethod
    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        """From states [n, state size] and memories [n, memory_size], to actions and memories."""

    def is_valid_memory(self, memory: Array) -> Array:
        """Whether `act_batch` could have returned each row of a tensor, [n]."""
        return memory.isfinite().all(1)
