"""The PettingZoo environment, in which every user is an agent."""

from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from mmrl.problem.control import Control
from mmrl.problem.env import ByName, Episodes
from mmrl.problem.observation import Observer
from mmrl.simulation.simulator import Outcome, Simulator

ByAgent = dict[str, Any]


class HandoverParallelEnv(ByName, ParallelEnv):
    """The agents `user_0`, `user_1` and so on walk one realisation together, a slot in each step.

    Each has the observation, the actions and the `info` of `HandoverEnv`. With more than one, the
    observation ends with each site's users and number, and the reward has the logarithm of the
    throughput: see docs/users.md. An agent that is left out of a step's actions tracks. All agents
    end in the same step. Many users stop at a time limit, and not at the end of a route, so they
    are truncated and not terminated.

    `reset` draws a realisation, or takes `options={"realisation": index}`. `state()` joins all the
    users' observations, for a policy or a critic that sees the whole network.
    """

    metadata = {"name": "mmrl_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(
        self,
        simulator: Simulator,
        observation: str | Observer = "raw",
        control: Control | None = None,
    ) -> None:
        self._episodes = episodes = Episodes(simulator, "slot", observation, None, control=control)
        self._walkers: np.ndarray | None = None
        self.possible_agents = [f"user_{number}" for number in range(simulator.users)]
        self.agents: list[str] = []
        space = episodes.observation_space
        self.observation_spaces = dict.fromkeys(self.possible_agents, space)
        self.action_spaces = {one: deepcopy(episodes.action_space) for one in self.possible_agents}
        low, high = (np.tile(one, simulator.users) for one in (space.low, space.high))
        self.state_space = gymnasium.spaces.Box(low, high)
        self._rng = seeding.np_random()[0]

    def observation_space(self, agent: str) -> gymnasium.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict | None = None
    ) -> tuple[ByAgent, ByAgent]:
        if seed is not None:
            self._rng = seeding.np_random(seed)[0]
            self._episodes.reseed()
        self.agents = list(self.possible_agents)
        return self._arrive(self._episodes.start(self._rng, len(self.agents), options))

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        simulator, agents = self._episodes.simulator, self.agents
        if self._walkers is None or not agents:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        if unknown := actions.keys() - self.action_spaces.keys():
            raise ValueError(f"The agents are user_0 to {agents[-1]}; got {sorted(unknown)}.")
        if self._episodes.control and len(actions) < len(agents):
            raise ValueError("With a control, every agent needs an action.")
        chosen = np.array([actions.get(agent, 0) for agent in agents])
        outcome = self._episodes.step(self._walkers, chosen)
        observations, infos = self._arrive(outcome)
        ended = bool(simulator.finished(outcome.walkers[:1])[0])
        self.agents = [] if ended else agents
        rewards = dict(zip(agents, outcome.rewards.tolist(), strict=True))
        truncated = ended and self._episodes.truncates
        endings = dict.fromkeys(agents, ended and not truncated), dict.fromkeys(agents, truncated)
        return observations, rewards, *endings, infos

    def state(self) -> np.ndarray:
        if self._walkers is None:
            raise gymnasium.error.ResetNeeded("Call reset before state.")
        return self._episodes.observe(self._walkers).ravel()

    def render(self) -> None:
        """There is no mode of rendering."""

    def _arrive(self, outcome: Outcome) -> tuple[ByAgent, ByAgent]:
        self._walkers, info = outcome.walkers, self._episodes.info(outcome)
        blank = dict.fromkeys(info)
        infos = [blank.copy() for _ in self.agents]
        for key, column in info.items():  # twice as fast as a dict(zip(...)) for each agent
            for one, value in zip(infos, column.tolist(), strict=True):
                one[key] = value
        by_agent = self._episodes.observe(outcome.walkers), infos
        observations, told = (dict(zip(self.agents, one, strict=True)) for one in by_agent)
        return observations, told
