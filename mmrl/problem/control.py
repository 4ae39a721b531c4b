"""What the environments need of a method that leaves the trigger to A3, and sets its parameters.
`methods/control` has A3 itself."""

from typing import Protocol

import numpy as np
from gymnasium.spaces import Box

from mmrl.simulation.simulator import Outcome, Simulator
from mmrl.simulation.state import Layout

CELLS, A3, CANDIDATES, OFFSETS = CONTROLS = ("cells", "a3", "candidates", "offsets")


class Steering(Protocol):
    """Our A3 on some walks. Parameters are [n, `Control.names`, the state's sites]."""

    memory: np.ndarray  # a row for each walk, which starts afresh with the walk
    to_decision: bool

    def step(self, walkers: np.ndarray, walks: np.ndarray, parameters: np.ndarray) -> Outcome:
        """Play one slot of the walks with these numbers."""


class Control(Protocol):
    @property
    def kind(self) -> str:
        """One of CONTROLS, which says what an environment's action is."""

    def action_space(self, layout: Layout) -> Box: ...

    def checked(
        self, actions: np.ndarray, states: np.ndarray, layout: Layout, who: str
    ) -> np.ndarray:
        """Return the parameters for some actions, or refuse them in the name of `who`."""

    def with_offsets(self, offsets_db: np.ndarray) -> np.ndarray:
        """Return the parameters for each user's cell individual offsets, [n, cells]."""

    def steering(self, simulator: Simulator, walks: int) -> Steering: ...
