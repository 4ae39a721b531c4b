"""`greedy-track`."""

from types import ModuleType

import numpy as np

from mmrl.environment.problem import Problem
from mmrl.environment.radio_map import best_sites, radio_map
from mmrl.environment.slot.records import TRACK
from mmrl.environment.state import SNR_DB, Array, here
from mmrl.policies.interface import Rule


class GreedyTrack(Rule):
    """Tracks, and trains on the radio map's best site when the rate sags."""

    acts_early = True

    def __init__(self, problem: Problem) -> None:
        settings = problem.simulator.settings
        self._sites = best_sites(radio_map(settings, problem.dataset), problem.simulator)
        rate = problem.mean_rates()[np.arange(problem.positions), self._sites - 1]
        snr = np.maximum(2 ** np.minimum(settings.greedy_track.sag * rate, 100) - 1, 1e-9)
        self._sagged_db = (10 * np.log10(snr)).astype(np.float32)

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        sagged = states[:, SNR_DB] < here(xp, self._sagged_db, states)
        return xp.where(sagged, here(xp, self._sites, states), TRACK), memory
