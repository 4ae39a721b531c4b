"""What a user's rule or learner must offer. Its class needs no base: these are for a type checker.

docs/methods.md also lists the class attributes that are optional, such as `step_by` and `needs`.
"""

from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol, SupportsInt, runtime_checkable

import numpy as np


@runtime_checkable
class Rule(Protocol):
    """It acts on one state. mmrl makes a new object for each walk, so it may remember things."""

    def act(self, state: np.ndarray, /) -> SupportsInt | np.ndarray:
        """Returns the action; or with `acts_for = "network"`, one for each user's row."""


@runtime_checkable
class BatchRule(Protocol):
    """It acts for all walks at once, and becomes ONNX if it works on torch's tensors too."""

    def act_batch(self, xp: ModuleType, states: Any, memory: Any, /) -> tuple[Any, Any]:
        """From states [n, state size] and a memory [n, `memory_size`], which starts as zeros, to
        actions [n] and the new memory. `xp` is numpy or torch."""


@runtime_checkable
class Predictor(Protocol):
    """It is fitted on a street's training walks, and `a3` or the tracking acts on its answers."""

    predicts: str  # "cells" or "beams"

    def fit(self, past: np.ndarray, ahead: np.ndarray, /) -> object:
        """From levels in dB, [n, history, cells or measured beams], it learns those ahead,
        [n, cells or all beams]."""

    def predict(self, past: np.ndarray, /) -> np.ndarray:
        """Returns each cell's level in dB, or a score for each beam. The highest is the best."""


@runtime_checkable
class Learner(Protocol):
    """It is trained in rounds. It also acts, as a `Rule` or as a `BatchRule`.

    With `save_state(folder)` and `load_state(folder)`, which keep all that its further training
    depends on, a trial of it can be paused, and survives the death of its node.
    """

    def train_round(self) -> Mapping[str, float] | None:
        """Trains for about `problem.steps_per_round` steps. MLflow plots what it returns."""

    def save(self, folder: Path, /) -> None:
        """Keeps all that its actions depend on."""

    def load(self, folder: Path, /) -> None:
        """Restores that, also in a new object."""
