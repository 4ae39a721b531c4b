"""The simulator for many users."""

import numpy as np

from mmrl.simulation.simulator import Simulator, read_only
from mmrl.simulation.slot import crowd
from mmrl.simulation.slot.records import PLAYED


class Crowd(Simulator):
    """The walkers of one realisation lie side by side, and a step is always one slot."""

    def _own_working_space(self) -> None:
        super()._own_working_space()
        self.air = crowd.empty_air(self.settings.link.load, self.users, self.sites)
        self.world = self.world._replace(noise=read_only(self.air.noise))

    def _add_interference(self) -> None:
        """It depends on what the users do, so each slot works it out."""

    def _attach(self, walkers: np.ndarray) -> None:
        self.air.noise.fill(1)  # nobody is served yet
        super()._attach(walkers)
        crowd.measure_all(self.world, self.scans, self.air, walkers.reshape(-1, self.users))

    def _play(
        self,
        walkers: np.ndarray,
        actions: np.ndarray,
        to_decision: bool,
        rewards: np.ndarray,
        slots: np.ndarray,
    ) -> np.ndarray:
        """The users take one action each."""
        played = np.empty(walkers.size if self.reward else 0, PLAYED)
        shape = len(walkers) // self.users, self.users
        crowds, taken, earned, counted = (
            one.reshape(shape) for one in (walkers, actions, rewards, slots)
        )
        crowd.step(self.world, self.scans, self.air, crowds, taken, earned, counted, played)
        return played
