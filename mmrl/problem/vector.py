"""The Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mmrl.problem.control import Control
from mmrl.problem.env import VIDEO, ByName, Episodes
from mmrl.problem.observation import Observer
from mmrl.runtime.errors import UserError
from mmrl.simulation.simulator import Outcome, Simulator


class HandoverVectorEnv(ByName, VectorEnv):
    """`num_envs` of HandoverEnv, stepped by one call of the kernel.

    An episode that has ended starts again on the next step, or with `autoreset_mode="SameStep"`
    at once. Then `info["final_obs"]` and `info["final_info"]` describe the step that ended it. With
    `"Disabled"`, it waits for `reset(options={"reset_mask": mask})`, which starts only some again.

    One seed seeds a generator that all share. With a list of seeds, each environment draws the
    walks that a single one would draw from its seed.

    With many users, each is one of the environments, and those of a realisation lie side by side.
    They start again together, from the seed of the first.
    """

    def __init__(
        self,
        simulator: Simulator,
        num_envs: int,
        step_by: str = "decision",
        observation: str | Observer = "raw",
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        listens: bool = False,
        control: Control | None = None,
    ) -> None:
        self._episodes = Episodes(simulator, step_by, observation, render_mode, listens, control)
        self.render_mode = render_mode
        self.metadata = {**VIDEO, "autoreset_mode": AutoresetMode(autoreset_mode)}
        if num_envs < 1 or num_envs % simulator.users:
            raise UserError(f"num_envs is {num_envs}. Give a multiple of {simulator.users}.")
        self.num_envs, self._users = num_envs, simulator.users
        self.single_observation_space = self._episodes.observation_space
        self.single_action_space = self._episodes.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._walkers: np.ndarray | None = None
        self._ended = np.zeros(num_envs, bool)
        self._own_rngs: dict[int, np.random.Generator] = {}  # by the first user's environment
        self.steps_taken = 0

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        options = options or {}
        mask = self._mask(options.get("reset_mask"))
        self._seed(seed, mask)
        if (chosen := options.get("realisation")) is not None:
            chosen = np.broadcast_to(chosen, self.num_envs // self._users)[mask[:: self._users]]
        outcome = self._start(mask, chosen)
        if not mask.all():
            assert self._walkers is not None
            fresh, slots = outcome, np.zeros(self.num_envs, int)
            outcome = Outcome(self._walkers.copy(), 0.0 * slots, slots)
            outcome.walkers[mask], outcome.slots[mask] = fresh.walkers, fresh.slots
        self._walkers, self._ended = outcome.walkers, self._ended & ~mask
        return self._episodes.observe(outcome.walkers), self._info(outcome, mask)

    def _mask(self, given: Any) -> np.ndarray:
        mask = np.ones(self.num_envs, bool) if given is None else np.asarray(given)
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise ValueError(f"reset_mask should be {self.num_envs} booleans, not all False.")
        if (mask != mask[:: self._users].repeat(self._users)).any():
            raise ValueError(f"reset_mask should be the same for all {self._users} users.")
        if self._walkers is None and not mask.all():
            raise gymnasium.error.ResetNeeded("Reset all the environments before you reset some.")
        return mask

    def _seed(self, seed: Any, mask: np.ndarray) -> None:
        if seed is None:
            return
        if np.ndim(seed) == 0 and mask.all():
            super().reset(seed=seed)
            self._own_rngs.clear()
        else:  # the others' draws must not change
            seeds = seed if np.ndim(seed) else range(seed, seed + self.num_envs)
            if len(seeds) != self.num_envs:
                raise ValueError(f"Give one seed, or a list of {self.num_envs}; got {len(seeds)}.")
            for first in np.flatnonzero(mask)[:: self._users].tolist():
                if seeds[first] is not None:
                    self._own_rngs[first] = seeding.np_random(int(seeds[first]))[0]
        if mask.all():
            self._episodes.reseed()

    def _start(self, mask: np.ndarray, chosen: np.ndarray | None = None) -> Outcome:
        if chosen is None and self._own_rngs:
            firsts = np.flatnonzero(mask)[:: self._users].tolist()
            rngs = (self._own_rngs.get(first, self.np_random) for first in firsts)
            chosen = np.concatenate([self._episodes.simulator.draw(rng, 1) for rng in rngs])
        return self._episodes.start(self.np_random, int(mask.sum()), {"realisation": chosen})

    def step(self, actions: np.ndarray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        mode, episodes = self.metadata["autoreset_mode"], self._episodes
        if self._walkers is None or (mode == AutoresetMode.DISABLED and self._ended.any()):
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        # A walker at the end of the route stays there and earns nothing.
        outcome = episodes.step(self._walkers, actions)
        self.steps_taken += self.num_envs
        ended = episodes.simulator.finished(outcome.walkers) & ~self._ended
        final: dict[str, Any] = {}
        if mode != AutoresetMode.SAME_STEP:
            restart, self._ended = self._ended, ended.copy()
        else:
            restart = ended
            if ended.any():
                last = episodes.observe(outcome.walkers)
                final = {"final_obs": last, "final_info": self._info(outcome, ended)}
                final |= {f"_{key}": ended.copy() for key in final}
        if restart.any():
            fresh = self._start(restart)
            outcome = outcome._replace(slots=outcome.slots.copy())
            outcome.walkers[restart], outcome.slots[restart] = fresh.walkers, fresh.slots
        self._walkers, never = outcome.walkers, np.zeros(self.num_envs, bool)
        terminated, truncated = (never, ended) if episodes.truncates else (ended, never)
        info = self._info(outcome) | final
        return episodes.observe(outcome.walkers), outcome.rewards, terminated, truncated, info

    def render(self) -> Any:
        return self._episodes.frames(self._walkers) if self.render_mode else None

    def _progress(self) -> list[Any]:
        """All that its next steps depend on."""
        own = [(first, rng.bit_generator.state) for first, rng in self._own_rngs.items()]
        shared = self.np_random.bit_generator.state
        return [self._walkers, self._ended, shared, own, self._episodes.progress()]

    def _go_on_from(self, progress: list[Any]) -> None:
        walkers, self._ended, self.np_random.bit_generator.state, own, of_episodes = progress
        self._walkers = self._episodes.as_walkers(walkers)
        self._episodes.go_on_from(of_episodes)
        self._own_rngs = {first: np.random.default_rng(0) for first, _ in own}
        for first, state in own:
            self._own_rngs[first].bit_generator.state = state

    def _info(self, outcome: Outcome, present: np.ndarray | None = None) -> dict[str, Any]:
        info = self._episodes.info(outcome)
        present = np.ones(self.num_envs, bool) if present is None else present.copy()
        return info | {f"_{key}": present for key in info}
