"""The simulator for many users."""

import numpy as np

from mmrl.simulation.interference import silent_cells
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot import crowd
from mmrl.simulation.slot.records import PLAYED


class Crowd(Simulator):
    """The walkers of one realisation lie side by side, and a step is always one slot."""

    def _own_working_space(self) -> None:
        super()._own_working_space()
        self._acted = np.zeros(self.users, crowd.ACTED)
        sending = silent_cells(self.settings.link.load, self.sites, self.users)
        self.world = self.world._replace(sending=sending)

    def _add_interference(self) -> None:
        """It depends on what the users do, so each slot works it out."""

    def _attach(self, walkers: np.ndarray) -> None:
        self.world.sending.distinct.fill(0)  # nobody is served yet
        super()._attach(walkers)
        crowd.measure_all(self.world, self.scans, walkers.reshape(-1, self.users))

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
            array.reshape(shape) for array in (walkers, actions, rewards, slots)
        )
        crowd.step(self.world, self.scans, self._acted, crowds, taken, earned, counted, played)
        return played
