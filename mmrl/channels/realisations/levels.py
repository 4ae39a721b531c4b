"""A recorded level as three bytes, so that it can stand where a path's loss and phase do."""

import numpy as np

from mmrl.runtime.compiled import subroutine

LEVEL_BYTES = 3
_STEPS_PER_DB, _LOWEST_DB = 2**14, -512


def level_bytes(levels_db: np.ndarray) -> np.ndarray:
    """[all levels, LEVEL_BYTES]. NaN, for no signal, becomes the lowest level."""
    above_db = np.fmax(levels_db.astype(float).ravel() - _LOWEST_DB, 0)
    steps = np.rint(above_db * _STEPS_PER_DB).astype("<u4")
    return steps.view(np.uint8).reshape(-1, 4)[:, :LEVEL_BYTES].copy()


@subroutine
def level_db(levels: np.ndarray, index: int) -> float:
    steps = levels[index, 0] + 256.0 * levels[index, 1] + 65536.0 * levels[index, 2]
    return steps / _STEPS_PER_DB + _LOWEST_DB
