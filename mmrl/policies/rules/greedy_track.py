"""`greedy-track`."""

from types import ModuleType

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.radio_map import best_sites, mean_rates, radio_map
from mmrl.environment.simulator import Simulator
from mmrl.environment.slot.records import TRACK
from mmrl.environment.state import SNR_DB
from mmrl.policies.interface import Array, Rule, here


class GreedyTrack(Rule):
    """Tracks, and trains on the radio map's best site when the rate sags."""

    acts_early = True

    def __init__(self, simulator: Simulator, dataset: Dataset) -> None:
        settings = simulator.settings
        self._sites = best_sites(radio_map(settings, dataset), simulator)
        rate = mean_rates(settings, dataset)[np.arange(simulator.positions), self._sites - 1]
        snr = np.maximum(2 ** np.minimum(settings.greedy_track.sag * rate, 100) - 1, 1e-9)
        self._sagged_db = (10 * np.log10(snr)).astype(np.float32)

    def step(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        sagged = states[:, SNR_DB] < here(xp, self._sagged_db, states)
        return xp.where(sagged, here(xp, self._sites, states), TRACK), memory
