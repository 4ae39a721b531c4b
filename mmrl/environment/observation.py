"""The state that a policy sees, raw or encoded for a stock learner."""

import numpy as np
from gymnasium.spaces import Box

from mmrl.environment.simulator import Simulator
from mmrl.environment.state import FIRST_REPORT, LOCATION, SERVING_SITE, SNR_DB, SNR_FLOOR_DB, row

_SNR_CEILING_DB = 400  # above anything that the settings allow
_BUMP_EVERY = 5  # slots


def state_space(simulator: Simulator) -> Box:
    reports = simulator.state_size - FIRST_REPORT
    low = row(0, 1, SNR_FLOOR_DB, 0, [SNR_FLOOR_DB] * reports)
    last, sites = simulator.positions - 1, max(simulator.sites, 2)
    high = row(last, sites, _SNR_CEILING_DB, 1, [_SNR_CEILING_DB] * reports)
    return Box(np.array(low, np.float32), np.array(high, np.float32))


class Encoder:
    """Location as Gaussian bumps, the serving site one-hot, and the rest scaled into [-1, 1]."""

    def __init__(self, simulator: Simulator) -> None:
        positions, sites = simulator.positions, simulator.sites
        offsets = np.arange(positions)[:, None] / _BUMP_EVERY - np.arange(
            positions // _BUMP_EVERY + 1
        )
        # Cut to zero far out, where subnormal floats would slow a network down.
        self.bumps = (np.exp(-(offsets**2) / 2) * (np.abs(offsets) < 5)).astype(np.float32)
        self.one_hot = np.eye(sites, dtype=np.float32)
        # Of the SNR, the flag and the reports. Above the threshold there is more to tell apart.
        snr_db = 60 if simulator.world.every_slot else 30
        scales = row(None, None, snr_db, 1, [60] * (simulator.state_size - FIRST_REPORT))
        self.scales = np.array(scales[SNR_DB:], np.float32)
        self.space = Box(-1, 1, (self.bumps.shape[1] + sites + len(self.scales),))

    def __call__(self, states: np.ndarray) -> np.ndarray:
        location, site = states[:, [LOCATION, SERVING_SITE]].astype(int).T
        rest = np.clip(states[:, SNR_DB:] / self.scales, -1, 1)
        return np.hstack([self.bumps[location], self.one_hot[site - 1], rest])
