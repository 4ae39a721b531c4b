"""The Gymnasium environment, and what it shares with the vector and the parallel one."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete

from mmrl.problem.control import Control, Steering
from mmrl.problem.observation import Observer, observer_for
from mmrl.runtime.errors import UserError
from mmrl.settings.modes import fits, require
from mmrl.simulation.simulator import Outcome, Simulator, totals
from mmrl.simulation.state import Array, Fields

VIDEO: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 10}
_OF_PROCEDURES = ("ping_pongs", "link_failures", "handover_failures", "messages")


class Episodes:
    """What the environments share: the options, and turning outcomes into Gymnasium's terms."""

    def __init__(
        self,
        simulator: Simulator,
        step_by: str,
        observation: str | Observer,
        render_mode: str | None,
        listens: bool = False,
        control: Control | None = None,
    ) -> None:
        if listens and control:
            raise UserError("Our A3 listens in turn, so a control does not work with listens=True.")
        if listens:
            require(simulator.settings, "An action with listens=True", "bursts")
        if render_mode not in (None, *VIDEO["render_modes"]):
            raise UserError(f"render_mode is {render_mode!r}. Choose 'rgb_array' or None.")
        if render_mode:
            require(simulator.settings, "Rendering", "geometry", "one_user")
        if step_by not in ("decision", "slot"):
            raise UserError(f"step_by is {step_by!r}. Choose 'decision' or 'slot'.")
        self.simulator, self.to_decision = simulator.copy_with(), step_by == "decision"
        self._observer = (
            observation if callable(observation) else observer_for(simulator, observation)
        )
        self._counted = _OF_PROCEDURES * fits(simulator.settings, "procedure")
        self.truncates = simulator.ends_by_time
        self.observation_space = self._observer.space
        actions, beams = simulator.layout.actions, simulator.layout.beams
        self.action_space: Any = (
            MultiDiscrete([actions, beams + 1]) if listens else Discrete(actions)
        )
        self.control = control
        self._steering: Steering | None = None
        if control:
            self.action_space = control.action_space(simulator.layout)
            self.to_decision = self._steered(0).to_decision

    def _steered(self, walks: int) -> Steering:
        assert self.control is not None
        if self._steering is None or len(self._steering.memory) != walks:
            self._steering = self.control.steering(self.simulator, walks)
        return self._steering

    def step(self, walkers: np.ndarray, actions: Any) -> Outcome:
        """Each call has the same walks, in the same order."""
        if not self.control:
            return self.simulator.step(walkers, actions, self.to_decision)
        states, layout = self.simulator.observe(walkers), self.simulator.layout
        if np.shape(actions)[:1] != walkers.shape:
            raise ValueError(f"Expected {len(walkers)} actions, not shape {np.shape(actions)}.")
        parameters = self.control.checked(actions, states, layout, "The step")
        return self._steered(len(walkers)).step(walkers, np.arange(len(walkers)), parameters)

    def progress(self) -> list[Any]:
        """Return all that the next steps depend on, besides the walkers and the generators."""
        return [self.simulator.drawn(), self._steering and self._steering.memory]

    def go_on_from(self, progress: list[Any]) -> None:
        self.simulator.draw_on_from(progress[0])
        if (memory := progress[1]) is not None:
            self._steered(len(memory)).memory = memory

    def start(self, rng: np.random.Generator, count: int, options: dict | None = None) -> Outcome:
        """`count` walkers, who with many users fill fewer realisations."""
        chosen, count = (options or {}).get("realisation"), count // self.simulator.users
        if chosen is None:
            chosen = self.simulator.draw(rng, count)
        return self.simulator.start(np.broadcast_to(chosen, count), self.to_decision)

    def reseed(self) -> None:
        """After it, what is drawn depends only on the generator."""
        self.simulator = self.simulator.copy_with()

    def as_walkers(self, stored: np.ndarray | None) -> np.ndarray | None:
        """A file keeps the fields but not their exact type, which the kernels were compiled for."""
        return stored if stored is None else stored.astype(self.simulator.walker_type)

    def observe(self, walkers: np.ndarray) -> np.ndarray:
        return self._observer(self.simulator.observe(walkers))

    def info(self, outcome: Outcome) -> dict[str, np.ndarray]:
        return {
            "realisation": outcome.walkers["row"] // self.simulator.users,
            "slots": outcome.slots,
            "discount": self.simulator.world.discount**outcome.slots,
            **totals(outcome.walkers),
            **{name: outcome.walkers[name].astype(float) for name in self._counted},
        }

    def frames(self, walkers: np.ndarray | None) -> tuple[np.ndarray, ...]:
        from mmrl.problem.frame import draw_frame

        if walkers is None:
            raise gymnasium.error.ResetNeeded("Call reset before render.")
        alone = (next(self.simulator.parts(walkers[[i]])) for i in range(len(walkers)))
        return tuple(draw_frame(street, walker) for street, _, (walker,) in alone)


class ByName:
    """The state by name, for each kind of environment."""

    _episodes: Episodes
    _walkers: np.ndarray | None

    def fields(self, states: Array) -> Fields:
        """Raw states by name, such as `.serving_site`, `.snr_db` and `.reports_db`."""
        return Fields(states, self._episodes.simulator.layout, checks_node=True)

    def action_masks(self) -> np.ndarray:
        """Which actions do something in the present state, whatever the observation is."""
        if self._walkers is None:
            raise gymnasium.error.ResetNeeded("Call reset before action_masks.")
        masks = self.fields(self._episodes.simulator.observe(self._walkers)).action_mask
        return masks[0] if isinstance(self, gymnasium.Env) else masks


class HandoverEnv(ByName, gymnasium.Env):
    """A user walks a route, holding a beam of one site, through one realisation of the channels.

    ## Observation
    With `observation="raw"`, a row of floats. It begins with the location (from 0), the serving
    site (from 1), the SNR on the held beam in dB, and 1 if the previous slot tracked. Reports and
    details may follow. docs/state.md lists them all, and `env.unwrapped.fields(state)` gives them
    by name.
    With `"encoded"`, the same as features in [-1, 1], for a learner with a plain network.
    `observation.function` replaces either with your own.

    ## Action
    0 tracks the beam. j trains fully on site j: a handover, or a realignment if j is serving.
    With `link.decide_every_slot`, the last action stays on the held beam. Under a 3GPP procedure,
    another site's number only asks for a handover. Except on the UE, a realignment cancels that.
    `env.unwrapped.action_masks()` says which actions do something now.
    With a phone and `listens=True`, an action is a pair. Its second part is the beam to listen on,
    from 1, or 0 to listen in turn.

    With `control="a3"`, our A3 acts, and an action holds its offset and hysteresis in dB and its
    time to trigger in ms: three numbers, or three rows with a column for each site. They are
    rounded to the values of TS 38.331. With `control="candidates"`, an action is a score for each
    site, and the neighbours with the highest positive ones are prepared. A step is then a slot.

    ## Step and reward
    A slot's reward is its throughput, less λ if it is an outage and `reward.handover_cost` for
    each handover, and the prices of failures and ping-pongs. `reward.function` replaces all that.

    With `step_by="decision"`, a step runs to the next slot whose SNR is below the threshold. Its
    reward is Σ ηᵏ·r over the `info["slots"]` slots played, so a learner should bootstrap with
    `info["discount"]`, which is η to that power. `reset` runs to the first decision; if there is
    none, the first step plays no slot and ends the episode.

    With `step_by="slot"`, a step is one slot. The action is ignored in the first slot, and
    wherever the SNR is at or above the threshold.

    With `link.decide_every_slot`, every slot but the first is a decision, unless a 3GPP procedure
    has the user between two sites.

    ## Start and end
    `reset` draws a realisation, or takes `options={"realisation": index}`. The episode terminates
    at the end of the route, and is truncated at a time limit such as `ue.walk_s`. `info` holds its
    `score`, `throughput`, `outages`, `handovers` and `realignments` so far, and under a 3GPP
    procedure its `ping_pongs`, `link_failures`, `handover_failures` and `messages`.

    ## Rendering
    With `render_mode="rgb_array"`, a frame shows 160 × 120 m around the user: buildings, obstacles,
    sites and the held beam. Step by slot for a smooth video.
    """

    metadata = VIDEO

    def __init__(
        self,
        simulator: Simulator,
        step_by: str = "decision",
        observation: str | Observer = "raw",
        render_mode: str | None = None,
        listens: bool = False,
        control: Control | None = None,
    ) -> None:
        if simulator.users > 1:
            raise UserError(
                f"{simulator.settings.name} has {simulator.users} users, who act together. Use "
                "mmrl.make_parallel_env, or make_vector_env with an environment for each user."
            )
        self._episodes = Episodes(simulator, step_by, observation, render_mode, listens, control)
        self.render_mode = render_mode
        self.observation_space = self._episodes.observation_space
        self.action_space = self._episodes.action_space
        self._walkers: np.ndarray | None = None
        self.steps_taken = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None:
            self._episodes.reseed()
        return self._arrive(self._episodes.start(self.np_random, 1, options))

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._walkers is None:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        simulator = self._episodes.simulator
        is_array = self._episodes.control or np.size(action) == 2
        actions = np.atleast_1d(np.squeeze(action))[None] if is_array else np.ravel(action)
        outcome = self._episodes.step(self._walkers, actions)
        self.steps_taken += 1
        observation, info = self._arrive(outcome)
        ended = bool(simulator.finished(outcome.walkers)[0])
        is_cut = ended and self._episodes.truncates
        return observation, float(outcome.rewards[0]), ended and not is_cut, is_cut, info

    def render(self) -> Any:
        return self._episodes.frames(self._walkers)[0] if self.render_mode else None

    def _progress(self) -> list[Any]:
        """All that its next steps depend on."""
        return [self._walkers, self.np_random.bit_generator.state, self._episodes.progress()]

    def _go_on_from(self, progress: list[Any]) -> None:
        walkers, self.np_random.bit_generator.state, of_episodes = progress
        self._walkers = self._episodes.as_walkers(walkers)
        self._episodes.go_on_from(of_episodes)

    def _arrive(self, outcome: Outcome) -> tuple[np.ndarray, dict[str, Any]]:
        self._walkers = outcome.walkers
        info = {key: value.item() for key, value in self._episodes.info(outcome).items()}
        return self._episodes.observe(outcome.walkers)[0], info
