"""What a search hands over. This file needs no Sionna."""

from typing import NamedTuple

import numpy as np


class Found(NamedTuple):
    """One entry for each path that Sionna solved, however weak and however often it was found."""

    receiver: np.ndarray
    amplitude: np.ndarray  # complex, without the phase of propagation
    delay_s: np.ndarray
    departure_deg: np.ndarray  # [paths, 2]: azimuth and elevation
    arrival_deg: np.ndarray  # the same
    kinds: np.ndarray  # [paths, depth]: Sionna's type of each interaction, or 0 after the last
    bounces: np.ndarray  # [paths, depth, 3], in metres from the site
