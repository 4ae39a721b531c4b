"""What a method sets, and how its answers become the parameters of our A3.

Parameters are [n, names, the state's sites]. An xApp's are its offsets, [n, source, target]. What
takes `xp` also runs in torch, so that the export checks and rounds as the simulator does.
"""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from mmrl.methods.control.standard import A3_VALUES, CELL_OFFSETS
from mmrl.methods.control.steering import CHOSEN, Steering
from mmrl.methods.rules.on_reports.a3 import A3Settings
from mmrl.problem.control import A3, CANDIDATES, CELLS, CONTROLS, OFFSETS
from mmrl.runtime.errors import UserError, suggest
from mmrl.settings.modes import require
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array, Layout

PAIRS = "offsets_db"
NAMES = {CELLS: (), A3: tuple(A3_VALUES), CANDIDATES: (CHOSEN,), OFFSETS: (PAIRS,)}
NEEDS = {
    CELLS: (),
    A3: ("reports",),
    CANDIDATES: ("candidates",),
    OFFSETS: ("procedure", "one_street"),
}


@dataclass(frozen=True)
class Control:
    names: tuple[str, ...]  # of what the method sets
    rule: A3Settings  # it holds for all else
    most_candidates: int

    @property
    def kind(self) -> str:
        return next(kind for kind in CONTROLS if self.names[0] in NAMES[kind])

    def steering(self, simulator: Simulator, walks: int) -> Steering:
        names = NAMES[A3] if self.kind == OFFSETS else self.names
        return Steering(names, self.rule, simulator, walks)

    def with_offsets(self, offsets_db: np.ndarray) -> np.ndarray:
        own = np.array([getattr(self.rule, name) for name in NAMES[A3]], np.float32)
        parameters = np.tile(own[:, None], (len(offsets_db), 1, offsets_db.shape[1]))
        parameters[:, 0] -= offsets_db
        return parameters

    def action_space(self, layout: Layout) -> Box:
        if self.kind == CANDIDATES:
            return Box(-1, 1, (layout.sites,))
        each = [CELL_OFFSETS] * layout.sites**2 if self.kind == OFFSETS else A3_VALUES.values()
        return Box(*np.array([allowed.values[[0, -1]] for allowed in each]).T)

    def _shapes(self, sites: int) -> list[tuple[int, ...]]:
        """Return those that an action may have."""
        if self.kind == OFFSETS:
            return [(sites**2,), (sites, sites)]
        return [(sites,)] if self.kind == CANDIDATES else [(3,), (3, sites)]

    def of_actions(
        self, xp: ModuleType, actions: Array, states: Array, layout: Layout
    ) -> tuple[Array, Array]:
        """Return the parameters for an environment's actions, and whether each is in range."""
        sites = layout.sites
        if self.kind == OFFSETS:
            given = actions.reshape(-1, sites, sites)
            is_pair = xp.asarray(1 - np.eye(sites, dtype=np.float32))
            return CELL_OFFSETS.nearest(xp, given) * is_pair, CELL_OFFSETS.spans(given)
        if self.kind == CANDIDATES:
            scores, places = actions * ~layout(states).is_serving, xp.arange(sites)
            is_tied = (scores[:, None] == scores[:, :, None]) & (places < places[:, None])
            ranks = ((scores[:, None] > scores[:, :, None]) | is_tied).sum(2)
            chosen = xp.where((scores > 0) & (ranks < self.most_candidates), 1.0, 0.0)
            return chosen[:, None], (abs(actions) < np.inf)[:, None]
        given = actions if actions.ndim == 3 else actions[:, :, None] + xp.zeros(sites)
        rows = [(allowed, given[:, i]) for i, allowed in enumerate(A3_VALUES.values())]
        rounded = xp.stack([allowed.nearest(xp, row) for allowed, row in rows], 1)
        return rounded, xp.stack([allowed.spans(row) for allowed, row in rows], 1)

    def checked(self, actions: Any, states: np.ndarray, layout: Layout, who: str) -> np.ndarray:
        shapes, numbers = self._shapes(layout.sites), _as_numbers(actions)
        if numbers is None or numbers.shape[1:] not in shapes:
            raise UserError(
                f"{who} has the action {reprlib.repr(actions)}. With control={self.kind!r}, each "
                f"is an array of shape {' or '.join(map(str, shapes))}."
            )
        parameters, fits = self.of_actions(np, numbers, states, layout)
        if not fits.all():
            given = numbers.reshape(len(fits), fits.shape[1], -1)
            self._refuse(np.broadcast_to(given, fits.shape), fits, who)
        return parameters.astype(np.float32)

    def of_answers(self, xp: ModuleType, answers: Mapping[str, Any], sites: int) -> Array:
        """Return one state's parameters, [names, sites]. What is not given is the rule's own."""
        values = (answers[n] if n in answers else getattr(self.rule, n) for n in self.names)
        arrays = (xp.asarray(v) if isinstance(v, list | tuple | np.ndarray) else v for v in values)
        return xp.stack([xp.zeros(sites, dtype=xp.float32) + array for array in arrays])

    def allows(self, xp: ModuleType, parameters: Array) -> Array:
        """Return whether the standard allows each parameter of `of_answers`, as it stands."""
        fits = []
        for i, name in enumerate(self.names):
            row = parameters[:, i]
            if name in A3_VALUES:
                is_own = row == float(np.float32(getattr(self.rule, name)))
                fits.append((A3_VALUES[name].nearest(xp, row) == row) | is_own)
            else:
                count = row.sum(1)[:, None] * int(name == CHOSEN)
                fits.append(count + 0 * row <= self.most_candidates)
        return xp.stack(fits, 1)

    def check_allowed(self, parameters: np.ndarray, who: str) -> None:
        if not (fits := self.allows(np, parameters)).all():
            self._refuse(parameters, fits, who)

    def _refuse(self, given: np.ndarray, fits: np.ndarray, who: str) -> None:
        walk, row, place = np.argwhere(~fits)[0]
        name, value = self.names[row * (self.kind != OFFSETS)], given[walk, row, place]
        if name != CHOSEN:
            allowed = A3_VALUES.get(name, CELL_OFFSETS)
            cause = f"sets {name} to {value:g}. TS 38.331 allows only {allowed.in_words}."
        elif np.isfinite(value):
            cause = (
                f"chooses {given[walk, row].sum():g} candidates, and handover.candidates allows "
                f"{self.most_candidates}. TS 38.331 allows at most 8."
            )
        else:
            cause = f"gives a candidate the score {value}. Keep it finite."
        raise UserError(f"{who} {cause}")


def _as_numbers(values: Any) -> np.ndarray | None:
    try:
        return np.asarray(values.detach() if hasattr(values, "detach") else values, np.float32)
    except (TypeError, ValueError):
        return None


def control_of(names: tuple[str, ...], rule: Any, settings: Settings) -> Control | None:
    return Control(names, rule, settings.handover.candidates) if names else None


def control_for(kind: str, settings: Settings) -> Control | None:
    """Return that of an environment, whose A3 has the settings of the section `a3`."""
    if kind not in CONTROLS:
        raise UserError(f"There is no control {kind!r}. {suggest(str(kind), CONTROLS)}")
    require(settings, f"control={kind!r}", *NEEDS[kind])
    return control_of(NAMES[kind], dict(settings)["a3"], settings)
