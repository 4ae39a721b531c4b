"""What a learner sees of the state: all of it raw, features of it, or a user's own function."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, Protocol

import numpy as np
from gymnasium.spaces import Box

from mmrl.environment.simulator import Simulator
from mmrl.environment.state import (
    LOCATION,
    SERVING_SITE,
    SNR_DB,
    SNR_FLOOR_DB,
    Array,
    Column,
    as_index,
    detail_columns,
    row,
)
from mmrl.support.errors import UserError
from mmrl.support.user_code import takes, their_errors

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


def details_of(simulator: Simulator, most_db: float) -> list[Column]:
    columns = detail_columns(simulator.shown_sites, most_db, simulator.users > 1)
    return columns if simulator.is_detailed else []


class RawState:
    def __init__(self, simulator: Simulator) -> None:
        reports, details = simulator.reported_sites, details_of(simulator, _SNR_CEILING_DB)
        last, sites = simulator.positions - 1, max(simulator.shown_sites, 2)
        low = row(0, 1, SNR_FLOOR_DB, 0, [SNR_FLOOR_DB] * reports) + [one.low for one in details]
        high = row(1 if simulator.world.listed else last, sites, _SNR_CEILING_DB, 1, [])
        high += [_SNR_CEILING_DB] * reports + [one.high for one in details]
        self.space = Box(np.array(low, np.float32), np.array(high, np.float32))

    def __call__(self, states: Array, xp: ModuleType = np) -> Array:
        return states


class Encoder:
    """Location as Gaussian bumps, the serving site one-hot, and the rest scaled into [-1, 1]."""

    def __init__(self, simulator: Simulator) -> None:
        positions, sites = simulator.positions, simulator.shown_sites
        positions = 1 if simulator.world.listed else positions
        # Where slots lie closer than the traced positions, bumps keep to those.
        every = _BUMP_EVERY * max(1, positions // len(simulator.trace.route))
        offsets = np.arange(positions)[:, None] / every - np.arange(positions // every + 1)
        # Cut to zero far out, where subnormal floats would slow a network down.
        self.bumps = (np.exp(-(offsets**2) / 2) * (np.abs(offsets) < 5)).astype(np.float32)
        self.one_hot = np.eye(sites, dtype=np.float32)
        # Of the SNR, the flag and the reports. Above the threshold there is more to tell apart.
        snr_db = 60 if simulator.world.every_slot else 30
        scales = row(None, None, snr_db, 1, [60] * simulator.reported_sites)
        scales += [one.scale for one in details_of(simulator, _SNR_CEILING_DB)]
        self.scales = np.array(scales[SNR_DB:], np.float32)
        self.space = Box(-1, 1, (self.bumps.shape[1] + sites + len(self.scales),))

    def __call__(self, states: Array, xp: ModuleType = np) -> Array:
        bumps = xp.asarray(self.bumps)[as_index(xp, states[:, LOCATION])]
        site = xp.asarray(self.one_hot)[as_index(xp, states[:, SERVING_SITE]) - 1]
        return xp.concat(
            [bumps, site, (states[:, SNR_DB:] / xp.asarray(self.scales)).clip(-1, 1)], 1
        )


class OwnObservation:
    """A user's function of the raw states. It gets `problem` and `xp` if it asks for them."""

    def __init__(self, function: Callable, label: str, simulator: Simulator, problem: Any) -> None:
        self._label, self._takes_xp = label, takes(function, "xp")
        self._function = (
            partial(function, problem=problem) if takes(function, "problem") else function
        )
        self._size: int | None = None
        # With more rows than a state has columns, a function of one state shows itself.
        walks = np.arange(simulator.state_size + 1) % simulator.realisations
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
