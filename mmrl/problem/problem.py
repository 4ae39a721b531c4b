"""What a rule or a learner is told, whether it is ours or a user's."""

import math
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from mmrl.channels.dataset.read import Dataset
from mmrl.problem.budget import SLOTS_PER_DECISION, decision_budget
from mmrl.problem.control import OFFSETS, Control
from mmrl.problem.env import HandoverEnv
from mmrl.problem.logs import Logged, logs_of
from mmrl.problem.observation import Observer, OwnObservation, observer_for
from mmrl.problem.offsets import CountersObserver, OffsetsEnv, period_slots
from mmrl.problem.own_reward import with_own_reward
from mmrl.problem.vector import HandoverVectorEnv
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.user_code import Code
from mmrl.settings.load import flatten
from mmrl.settings.modes import require
from mmrl.simulation.counters import counters_of
from mmrl.simulation.radio.phone_beams import bearings_deg
from mmrl.simulation.radio_map import mean_rates
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array, Fields
from mmrl.simulation.suite import open_set

_OF_THE_PLACE = (
    *("scene.name", "scene.file", "scene.channels", "scene.seed", "suite."),
    *(
        "route.waypoints",
        "route.streets",
        "route.tracks",
        "route.pace",
        "sites.positions",
        "sites.seed",
    ),
)


class Problem:
    """The street and the training set. A class gets it if its `__init__` has a `problem`.

    Attributes:
        sites: How many sites there are, or in the local view how many it lists. They count from 1.
        positions: How many slots the route has, or how many traced points an area has. Locations
            count from 0.
        actions: How many actions there are.
        users: How many users there are.
        beams: How many beams the phone has, or 0 without one. They count from 1.
        beam_bearings_deg: Where each of them points, anticlockwise from the phone's heading.
        route: The user's x, y and z at each location, in metres, [positions, 3]. With
            recorded levels or in the local view, asking for this or the next is an error.
        site_positions: The same for each site, [sites, 3].
        seed: The seed of this training.
        rounds: How many times `train_round` will be called.
        steps_per_round: `training.decisions` divided by `rounds`. With `training.slots`, it is set
            before each round to the steps that use up that round's slots.
    """

    def __init__(
        self, simulator: Simulator, dataset: Dataset, seed: int = 0, code: Code | None = None
    ) -> None:
        # The simulator may be of any set, so only its shape may be read.
        self._simulator, self._dataset, self._code = simulator, dataset, code or Code()
        self._settings, layout = simulator.settings, simulator.layout
        self.step_by, self.observation = "decision", "raw"  # as the learner's class asks
        self.listens, self.beams = False, layout.beams
        self.beam_bearings_deg = bearings_deg(self._settings.ue)
        self.sites, self.actions, self.positions = layout.sites, layout.actions, simulator.positions
        self.users, self.seed, self.rounds = simulator.users, seed, self._settings.training.rounds
        self.budget = decision_budget(self._settings, self.positions)
        self.steps_per_round = -(-self.budget // self.rounds)
        self._control: Control | None = None
        self._envs: list[HandoverEnv | HandoverVectorEnv | OffsetsEnv] = []
        self._former_envs = self._former_steps = 0  # which only an earlier process had

    @property
    def _is_xapp(self) -> bool:
        return self._control is not None and self._control.kind == OFFSETS

    def fields(self, states: Array) -> Any:
        """Raw states by name, such as `.serving_site`, `.snr_db` and `.reports_db`. It takes one
        state or many, in numpy or in torch. An xApp gets its counters by name."""
        if self._is_xapp:
            return counters_of(states, self.sites)
        return Fields(states, self._simulator.layout, checks_node=True)

    @cached_property
    def route(self) -> np.ndarray:
        self._require("route", "geometry")
        return self._simulator.route.copy()

    @cached_property
    def site_positions(self) -> np.ndarray:
        self._require("site_positions", "geometry")
        return self._simulator.trace.sites.positions.copy()

    def _require(self, what: str, *needs: str) -> None:
        """For what goes by the street's locations and sites."""
        require(self._settings, f"problem.{what}", "one_street", "route_view", *needs)
        require(self._settings, f"problem.{what}", "knows_street")

    def setting(self, key: str) -> Any:
        """The value of a setting, such as `"training.discount"`. One that tells the place is
        refused wherever `route` is."""
        if key.startswith(_OF_THE_PLACE):
            self._require(f"setting({key!r})")
        if key not in (flat := flatten(self._settings)):
            raise UserError(f"Unknown setting {key}. {suggest(key, flat)}")
        return flat[key]

    def mean_rates(self) -> np.ndarray:
        """The radio map: the mean rate on each site's best beam over the training set, in
        bit/s/Hz, [positions, sites]. It is that of one user, and not for the local view."""
        self._require("mean_rates()")
        return mean_rates(self._settings, self._dataset)

    @cached_property
    def _logs(self) -> list[Logged]:
        return logs_of(self._settings, self._dataset)

    def make_env(self) -> gymnasium.Env:
        """A seeded Gymnasium environment of the training set, with the reward and the observation
        of this run."""
        if self._control and self._is_xapp:
            return self._seeded(OffsetsEnv(self._set("train"), self._control, self.observer()))
        options = self.step_by, self.observer(), None, self.listens, self._control
        return self._seeded(HandoverEnv(self._set("train"), *options))

    def make_vector_env(self, num_envs: int) -> VectorEnv:
        """Many of them, stepped by one call. An episode that ends starts again in the same step.
        With many users, `num_envs` counts them, and is a multiple of `users`. Their walks end
        at a time limit. They are then truncated, so bootstrap from `info["final_obs"]` there."""
        if self._is_xapp:
            return SyncVectorEnv([self.make_env] * num_envs, autoreset_mode="SameStep")
        options = self.step_by, self.observer(), "SameStep", None, self.listens, self._control
        return self._seeded(HandoverVectorEnv(self._set("train"), num_envs, *options))

    def _seeded(self, env: Any) -> Any:
        env.np_random = np.random.default_rng([self.seed, self._former_envs + len(self._envs)])
        self._envs.append(env)
        return env

    def _set_control(self, control: Control | None) -> None:
        """An xApp's step is a period of all users, and counts for as many decisions."""
        self._control = control
        if self._is_xapp:
            self.steps_per_round = -(-self.steps_per_round // self._slots_in_a_step())

    def _slots_in_a_step(self) -> int:
        if self._is_xapp:
            return period_slots(self._simulator) * self.users
        is_by_slot = self.step_by == "slot" or self._settings.link.decide_every_slot
        return 1 if is_by_slot else SLOTS_PER_DECISION

    def _set_round(self, slots: float, slots_so_far: int = 0) -> None:
        """Set `steps_per_round` to what so many slots buy, at the price of the steps so far."""
        price: float = self._slots_in_a_step()
        if slots_so_far and (steps := self.steps_taken()):
            price = slots_so_far / steps
        self.steps_per_round = max(math.ceil(slots / price), 1)

    def steps_taken(self) -> int:
        return self._former_steps + sum(env.steps_taken for env in self._envs)

    def state_of_envs(self) -> dict[str, Any]:
        """For a checkpoint: where the environments are that it has handed out."""
        envs = [(env.steps_taken, env._progress()) for env in self._envs]
        return {"envs": envs, "made": self._former_envs + len(envs), "steps": self.steps_taken()}

    def restore_envs(self, state: dict[str, Any]) -> None:
        """Those that the new learner has made so far stand for the first that the old one made. A
        learner may have made more since, such as one in each round."""
        for env, (steps, progress) in zip(self._envs, state["envs"], strict=False):
            env.steps_taken = steps
            env._go_on_from(progress)
        self._former_envs = max(state["made"] - len(self._envs), 0)
        self._former_steps = state["steps"] - sum(env.steps_taken for env in self._envs)

    def _set(self, name: str) -> Simulator:
        """A set of realisations, with the reward and the node of this run."""
        if not self._settings.is_suite:  # a suite is tested on other streets
            require(self._settings, "A method that trains here", "knows_street")
        simulator = open_set(self._settings, self._dataset, name)
        return with_own_reward(simulator.on_node(self._simulator.layout.node), self._code)

    def observer(self) -> Observer:
        reference = self._settings.observation.function
        if self._is_xapp and reference:
            raise UserError("An xApp sees counters, and no state. Leave out observation.function.")
        if self._is_xapp:
            return CountersObserver(self.sites, self.observation.replace("state", "raw"))
        if reference is None or self.observation == "state":
            return observer_for(self._simulator, self.observation.replace("state", "raw"))
        return OwnObservation(self._code.load(reference), reference, self._simulator, self)
