"""Actions as the kernels take them. With a phone, one number also holds the beam to listen on."""

import numpy as np

from mmrl.simulation.slot.records import LISTEN_SHIFT
from mmrl.simulation.state import Layout

_BEAM = 1 << LISTEN_SHIFT


def joined(actions: np.ndarray, beams: np.ndarray) -> np.ndarray:
    return actions.astype(int) + beams.astype(int) * _BEAM


def from_pairs(pairs: np.ndarray, layout: Layout) -> np.ndarray:
    most = layout.actions - 1, layout.beams
    if pairs.dtype.kind not in "iu" or np.any((pairs < 0) | (pairs > most)):
        raise ValueError(
            f"An action is a whole number from 0 to {most[0]}, and a beam to listen on one from 0 "
            f"to {most[1]}; got {np.unique(pairs, axis=0).tolist()}."
        )
    return joined(pairs[:, 0], pairs[:, 1])


def check_actions(actions: np.ndarray, layout: Layout) -> None:
    last, is_whole = layout.actions - 1, actions.dtype.kind in "iu"
    beams, first = (
        np.divmod(actions.astype(int), _BEAM) if layout.beams and is_whole else (0, actions)
    )
    if not is_whole or np.any((actions < 0) | (first > last) | (beams > layout.beams)):
        raise ValueError(f"An action is a whole number from 0 to {last}; got {np.unique(actions)}.")
