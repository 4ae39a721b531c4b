"""Our A3 with parameters that a method gives it in each slot."""

from types import ModuleType, SimpleNamespace
from typing import Any, cast

import numpy as np

from mmrl.methods.rules.on_reports.a3 import A3, A3Settings, Trigger
from mmrl.settings.schema import Settings
from mmrl.settings.sections.radio import MAX_CANDIDATES
from mmrl.simulation.simulator import Outcome, Simulator
from mmrl.simulation.state import Array, Fields, Layout

CHOSEN, ACTION = "candidates", "action"  # parameters besides those of `Trigger`


def rule_on(kind: type[A3], settings: Settings, layout: Layout) -> Any:
    """Return a rule that needs nothing of a street but its number of cells."""
    shape: Any = SimpleNamespace(settings=settings, fields=layout, sites=layout.sites)
    return kind(shape)


class GivenA3(A3):
    @property
    def layout(self) -> Layout:
        return cast(Layout, self._fields)

    def act_with(
        self, xp: ModuleType, states: Array, given: dict[str, Array], memory: Array
    ) -> tuple[Array, Array]:
        """`given` has each of the trigger's values for each cell, or none of them."""
        self._given = given
        return self.act_batch(xp, states, memory)

    def trigger(self, xp: ModuleType, fields: Fields) -> Trigger:
        if Trigger._fields[0] not in self._given:
            return super().trigger(xp, fields)
        return Trigger(*(self._given[name] for name in Trigger._fields))


def given_a3(rule: A3Settings, settings: Settings, layout: Layout) -> GivenA3:
    """Return A3 with these settings of its own, on the layout's node."""
    policy = settings.policy.model_copy(update={"runs_on": layout.node})
    return rule_on(GivenA3, settings.model_copy(update={"a3": rule, "policy": policy}), layout)


class Steering:
    """A3 keeps timers for each cell, so it sees the cells' own numbers whatever the method sees."""

    def __init__(
        self, names: tuple[str, ...], rule: A3Settings, simulator: Simulator, walks: int
    ) -> None:
        self._names, self._rule, self._shown = names, rule, simulator
        self._numbered = simulator.viewed(0, speed=False)
        self._rules: dict[int, GivenA3] = {}  # by the street's number
        self.to_decision = not simulator.settings.handover.can_fail  # as `a3` steps
        self.memory = np.zeros((walks, 0), np.float32)

    def step(self, walkers: np.ndarray, walks: np.ndarray, parameters: np.ndarray) -> Outcome:
        walkers, actions = walkers.copy(), np.zeros(len(walkers), int)
        self.memory[walks[walkers["position"] == int(self.to_decision)]] = 0
        parts = zip(self._shown.parts(walkers), self._numbered.parts(walkers), strict=True)
        for (shown, which, some), (street, _, _) in parts:
            given = dict(zip(self._names, parameters[which].swapaxes(0, 1), strict=True))
            listed = shown.listed_sites(some)
            if CHOSEN in given:
                walkers["chooses"][which] = True
                walkers["chosen"][which] = _numbers_of(given.pop(CHOSEN) > 0, listed)
            if ACTION in given:
                actions[which] = given[ACTION][:, 0]
                continue
            if shown.layout.is_local:
                given = {name: _by_cell(given[name], listed, street.sites) for name in given}
            actions[which] = self._act(street, some, walks[which], given)
        simulator = self._shown if ACTION in self._names else self._numbered
        return simulator.step(walkers, actions, self.to_decision)

    def _act(
        self, street: Simulator, walkers: np.ndarray, walks: np.ndarray, given: dict[str, Array]
    ) -> np.ndarray:
        if (a3 := self._rules.get(street.street_number)) is None:
            a3 = given_a3(self._rule, street.settings, street.layout)
            self._rules[street.street_number] = a3
        if (lack := (size := a3.memory_size) - self.memory.shape[1]) > 0:
            self.memory = np.pad(self.memory, ((0, 0), (0, lack)))
        states, memory = street.observe(walkers), self.memory[walks, :size]
        actions, self.memory[walks, :size] = a3.act_with(np, states, given, memory)
        return actions


def _by_cell(values: np.ndarray, listed: np.ndarray, cells: int) -> np.ndarray:
    """A cell that the local view does not show gets the value in the serving cell's place."""
    by_cell = values[:, :1].repeat(cells + 1, axis=1)  # the empty places fill the last column
    np.put_along_axis(by_cell, listed, values, axis=1)
    return by_cell[:, :cells]


def _numbers_of(is_chosen: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """Return the chosen cells from 1, and then zeros, [n, MAX_CANDIDATES]."""
    numbers = np.pad(is_chosen * (listed + 1), ((0, 0), (0, MAX_CANDIDATES)))
    return -np.sort(-numbers, axis=1)[:, :MAX_CANDIDATES]
