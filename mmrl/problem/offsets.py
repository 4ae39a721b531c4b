"""The problem of an xApp, which sets each pair of cells' offset once in a period."""

import math
from types import ModuleType
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from mmrl.problem.control import Control
from mmrl.runtime.errors import UserError
from mmrl.simulation.counters import RIGHT_CELL, Counters, Tally, counters_of, counters_size
from mmrl.simulation.simulator import Outcome, Simulator
from mmrl.simulation.state import EXECUTING, Array

MOST_OFFSET_DB, MOST_COUNT = 24, 10**9
_IN_INFO = "outages", "handovers", "ping_pongs", "link_failures", "handover_failures", "messages"


def period_slots(simulator: Simulator) -> int:
    return max(simulator.settings.route.slots_in(1000 * simulator.settings.xapp.period_s), 1)


def walks_in_episode(simulator: Simulator) -> int:
    settings = simulator.settings
    return math.ceil(settings.xapp.episode_s / (simulator.slots * settings.route.interval_s) - 1e-9)


class Networks:
    """Some realisations side by side, in which our A3 hands each user over."""

    def __init__(self, simulator: Simulator, control: Control, realisations: np.ndarray) -> None:
        self._simulator, self._control, count = simulator, control, len(realisations)
        self.walkers = simulator.start(realisations, False).walkers
        self.steering = control.steering(simulator, len(self.walkers))
        self._networks = np.arange(count).repeat(simulator.users)  # of each walker
        self._tally = Tally(count, simulator.users, simulator.sites, simulator.world.least_stay)
        self._served, self._slots = np.zeros((count, simulator.sites)), np.zeros(count)

    @property
    def are_over(self) -> bool:
        return bool(self._simulator.finished(self.walkers).all())

    def play_slot(self, offsets_db: np.ndarray) -> Outcome:
        """`offsets_db` are [networks, source, target]."""
        before, networks = self.walkers, self._networks
        parameters = self._control.with_offsets(offsets_db[networks, before["site"]])
        outcome = self.steering.step(before, np.arange(len(before)), parameters)
        self.walkers = after = outcome.walkers
        self._tally.add(before, after)
        is_served = outcome.slots * (after["phase"] < EXECUTING)
        np.add.at(self._served, (networks, after["site"]), is_served)
        self._slots += outcome.slots[:: self._simulator.users]
        return outcome

    def play_period(self, offsets_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the counters, and the sum of each user's rewards. A walk's end ends its period."""
        rewards = np.zeros(len(self.walkers))
        for _ in range(period_slots(self._simulator)):
            rewards += self.play_slot(offsets_db).rewards
            if self.are_over:
                break
        return self.take_counters(offsets_db), rewards

    def take_counters(self, offsets_db: np.ndarray) -> np.ndarray:
        """Return the counters since the last call, [networks, size]."""
        load, counts = self._served / self._slots.clip(1)[:, None], self._tally.counts
        parts = (part.reshape(len(load), -1) for part in (load, offsets_db, counts[:, :RIGHT_CELL]))
        rows = np.concatenate(list(parts), axis=1, dtype=np.float32)
        self._served[:], self._slots[:], counts[:] = 0, 0, 0
        return rows

    def go_on_as_first(self) -> None:
        """Make every network a copy of the first."""
        first = np.arange(len(self.walkers)) % self._simulator.users
        self.go_on_from(
            [self.walkers[first], self.steering.memory[first], self._tally.of_users[:, first]]
        )

    def progress(self) -> list[Any]:
        """Return all that the next period depends on."""
        return [self.walkers, self.steering.memory, self._tally.of_users]

    def go_on_from(self, progress: list[Any]) -> None:
        walkers, self.steering.memory, self._tally.of_users[:] = progress
        self.walkers = walkers.astype(self._simulator.walker_type)


class CountersObserver:
    """The counters as they are, or encoded into [-1, 1]: a count c as c / (1 + c)."""

    def __init__(self, cells: int, observation: str) -> None:
        if observation not in ("raw", "encoded"):
            raise UserError(f"observation is {observation!r}. Choose 'raw' or 'encoded'.")
        self._is_offset = np.zeros(counters_size(cells), bool)
        self._is_offset[cells : cells + cells**2], self._encodes = True, observation == "encoded"
        low, high = np.where(
            self._is_offset, [[-MOST_OFFSET_DB], [MOST_OFFSET_DB]], [[0], [MOST_COUNT]]
        )
        self.space = Box(low.astype(np.float32), high.astype(np.float32))
        if self._encodes:
            self.space = Box(-1, 1, low.shape)

    def __call__(self, states: Array, xp: ModuleType = np) -> Array:
        if not self._encodes:
            return states
        return states / xp.where(xp.asarray(self._is_offset), MOST_OFFSET_DB, 1 + abs(states))


class OffsetsEnv(gymnasium.Env):
    """An xApp sets the offsets of a whole network, in which A3 hands each user over.

    ## Observation
    The network's counters of the last period in one row, and zeros after `reset`.
    `env.unwrapped.fields(observation)` gives them by name. docs/deploy.md lists them.

    ## Action
    The cell individual offset in dB from each source to each target, as a matrix or row by row. A
    positive one makes that handover earlier. It lies within ±24 dB, and is rounded to the nearest
    value of TS 38.331. The diagonal does nothing.

    ## Step and reward
    A step lasts `xapp.period_s`, or to the end of a walk. Its reward is the mean reward of a user's
    slot. `info` has the period's `slots`, and its sums over all users of `outages`, `handovers`,
    `ping_pongs`, `link_failures`, `handover_failures` and `messages`.

    ## Start and end
    An episode is truncated after as many walks as `xapp.episode_s` takes. Each is a realisation
    that is drawn anew, so new users take the place of the old. With
    `options={"realisation": index}`, they are that realisation and the next ones.
    """

    def __init__(self, simulator: Simulator, control: Control, observer: Any) -> None:
        self._simulator, self._control, self._observer = simulator.viewed(0), control, observer
        self.observation_space = observer.space
        self.action_space = control.action_space(self._simulator.layout)
        self._networks: Networks | None = None
        self._walks: list[int] = []  # those still to come
        self.steps_taken = 0

    def fields(self, observations: Array) -> Counters:
        """Return raw counters by name, such as `.load` and `.too_late`."""
        return counters_of(observations, self._simulator.sites)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        simulator, count = self._simulator, walks_in_episode(self._simulator)
        if (first := (options or {}).get("realisation")) is None:
            self._walks = simulator.draw(self.np_random, count).tolist()
        else:
            simulator.check_realisations(np.array([first]))
            self._walks = ((first + np.arange(count)) % simulator.realisations).tolist()
        self._next_walk()
        return self._observer(np.zeros((1, counters_size(simulator.sites)), np.float32))[0], {}

    def _next_walk(self) -> None:
        self._networks = None
        if self._walks:
            self._networks = Networks(
                self._simulator, self._control, np.array([self._walks.pop(0)])
            )

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if (networks := self._networks) is None:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        layout, before = self._simulator.layout, networks.walkers
        offsets_db = self._control.checked(np.asarray(action)[None], before, layout, "The step")
        counters, rewards = networks.play_period(offsets_db)
        after, self.steps_taken = networks.walkers, self.steps_taken + 1
        end = min(after["position"][0], self._simulator.world.ends[after["row"][0]])
        info = {"slots": int(end - before["position"][0])}
        info |= {name: int((after[name] - before[name]).sum()) for name in _IN_INFO}
        if networks.are_over:
            self._next_walk()
        reward = float(rewards.mean() / info["slots"])
        return self._observer(counters)[0], reward, False, self._networks is None, info

    def _progress(self) -> list[Any]:
        """Return all that its next steps depend on."""
        walk = self._networks and self._networks.progress()
        return [self.np_random.bit_generator.state, self._walks, walk]

    def _go_on_from(self, progress: list[Any]) -> None:
        self.np_random.bit_generator.state, walks, walk = progress
        self._walks, self._networks = list(walks), None
        if walk:
            self._networks = Networks(self._simulator, self._control, np.zeros(1, int))
            self._networks.go_on_from(walk)
