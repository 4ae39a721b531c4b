"""The state that a policy sees, raw or encoded for a stock learner."""

import numpy as np
from gymnasium.spaces import Box

from mmrl.environment.rules import SNR_FLOOR_DB

_SNR_CEILING_DB = 400  # above anything that the settings allow
_BUMP_EVERY = 5  # slots


def state_space(positions: int, sites: int) -> Box:
    low, high = [0, 1, SNR_FLOOR_DB, 0], [positions - 1, max(sites, 2), _SNR_CEILING_DB, 1]
    return Box(np.array(low, np.float32), np.array(high, np.float32))


class Encoder:
    """Location as Gaussian bumps, the serving site one-hot, the SNR in [-1, 1], and the flag."""

    def __init__(self, positions: int, sites: int) -> None:
        offsets = np.arange(positions)[:, None] / _BUMP_EVERY - np.arange(
            positions // _BUMP_EVERY + 1
        )
        # Cut to zero far out, where subnormal floats would slow a network down.
        self.bumps = (np.exp(-(offsets**2) / 2) * (np.abs(offsets) < 5)).astype(np.float32)
        self.one_hot = np.eye(sites, dtype=np.float32)
        self.snr_scale_db = 30.0
        self.space = Box(-1, 1, (self.bumps.shape[1] + sites + 2,))

    def __call__(self, states: np.ndarray) -> np.ndarray:
        location, site = states[:, :2].astype(int).T
        snr = np.clip(states[:, 2:3] / self.snr_scale_db, -1, 1)
        return np.hstack([self.bumps[location], self.one_hot[site - 1], snr, states[:, 3:]])
