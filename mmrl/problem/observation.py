"""What a learner sees of the state: all of it raw, features of it, or a user's own function."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, Protocol

import numpy as np
from gymnasium.spaces import Box

from mmrl.runtime.errors import UserError
from mmrl.runtime.user_code import takes, their_errors
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array, Limits

_SNR_CEILING_DB = 400  # above anything that the settings allow
_BUMP_EVERY = 5  # slots


class Observer(Protocol):
    space: Box

    def __call__(self, states: Array, xp: ModuleType = np) -> Array:
        """From raw states [n, state size] to observations [n, size]. `xp` is numpy or torch."""


def observer_for(simulator: Simulator, observation: str) -> Observer:
    if observation not in ("raw", "encoded"):
        raise UserError(f"observation is {observation!r}. Choose 'raw' or 'encoded'.")
    return Encoder(simulator) if observation == "encoded" else RawState(simulator)


class RawState:
    def __init__(self, simulator: Simulator) -> None:
        layout = simulator.layout
        # Gymnasium's checker wants room between a box's ends.
        most = max(simulator.located - 1, 1), max(layout.sites, 2)
        self.space = Box(*layout.bounds(Limits(*most, _SNR_CEILING_DB, _SNR_CEILING_DB)))

    def __call__(self, states: Array, xp: ModuleType = np) -> Array:
        return states


class Encoder:
    """Location as Gaussian bumps, the serving site one-hot, and the rest scaled into [-1, 1]."""

    def __init__(self, simulator: Simulator) -> None:
        self._layout, positions = simulator.layout, simulator.located
        # Where slots lie closer than the traced positions, bumps keep to those.
        every = _BUMP_EVERY * max(1, positions // len(simulator.trace.route))
        offsets = np.arange(positions)[:, None] / every - np.arange(positions // every + 1)
        # Cut to zero far out, where subnormal floats would slow a neural network down.
        self.bumps = (np.exp(-(offsets**2) / 2) * (np.abs(offsets) < 5)).astype(np.float32)
        self.one_hot = np.eye(self._layout.sites, dtype=np.float32)
        self.scales = self._layout.scales()
        self.space = Box(-1, 1, (self.bumps.shape[1] + len(self.one_hot) + len(self.scales),))

    def __call__(self, states: Array, xp: ModuleType = np) -> Array:
        fields = self._layout(states)
        bumps = xp.asarray(self.bumps)[fields.location]
        site = xp.asarray(self.one_hot)[fields.serving_site - 1]
        rest = states[:, -len(self.scales) :] / xp.asarray(self.scales)
        return xp.concat([bumps, site, rest.clip(-1, 1)], 1)


class OwnObservation:
    """A user's function of the raw states. It gets `problem` and `xp` if it asks for them."""

    def __init__(self, function: Callable, label: str, simulator: Simulator, problem: Any) -> None:
        self._label, self._takes_xp = label, takes(function, "xp")
        self._function = (
            partial(function, problem=problem) if takes(function, "problem") else function
        )
        self._size: int | None = None
        # With more rows than a state has columns, a function of one state shows itself.
        walks = np.arange(simulator.layout.size + 1) % simulator.realisations
        self._size = self(simulator.observe(simulator.start(walks, False).walkers)).shape[1]
        self.space = Box(-np.inf, np.inf, (self._size,))

    def __call__(self, states: Array, xp: ModuleType = np) -> Array:
        options = {"xp": xp} if self._takes_xp else {}
        if xp is not np:
            return self._function(states.clone(), **options).float()
        with their_errors(f"The observation {self._label}"):
            seen = np.asarray(self._function(states.copy(), **options), np.float32)
        if seen.ndim != 2 or seen.shape != (len(states), self._size or max(seen.shape[1], 1)):
            raise UserError(
                f"The observation {self._label} returned the shape {seen.shape} for states of "
                f"shape {states.shape}. Return a row for each state, always of the same length."
            )
        if (wrong := ~np.isfinite(seen).all(1)).any():
            raise UserError(
                f"The observation {self._label} has a NaN or an infinity for the state "
                f"{states[wrong][0].tolist()}: {seen[wrong][0].tolist()}. Keep it finite."
            )
        return seen
