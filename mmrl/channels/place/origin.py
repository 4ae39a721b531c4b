"""An origin near the street, for whatever computes in single precision.

Single precision resolves half a metre at a UTM northing. So coordinates are kept as doubles, and
only their distance from this origin is rounded.
"""

import numpy as np

_GRID_M = 4096  # within half of this, single precision resolves 0.1 mm


def local_origin(points: np.ndarray) -> np.ndarray:
    """A round point [3] near the middle of points [n, 3]. It is zero for most scenes."""
    middle = (points.min(axis=0).astype(float) + points.max(axis=0)) / 2
    return np.round(middle / _GRID_M) * _GRID_M + 0.0


def coordinate_type(route: np.ndarray) -> type:
    """The smallest float that can store the coordinates along a route [slots, 3]."""
    return np.float64 if local_origin(route).any() else np.float32
