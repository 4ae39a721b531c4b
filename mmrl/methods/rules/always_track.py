"""`always-track`."""

from types import ModuleType

from mmrl.methods.rules.baseline import Baseline
from mmrl.simulation.slot.records import TRACK
from mmrl.simulation.state import Array


class AlwaysTrack(Baseline):
    """It tracks at every decision, and so never leaves its first site."""

    name = "always-track"

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        return xp.full_like(self._fields(states).serving_site, TRACK), memory
