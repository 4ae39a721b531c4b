"""Paths that Sionna found more than once. This file needs no Sionna.

Sionna tells paths apart by a hash of their rounded planes and edges. Rounding, or a wall made of
facets that are all but level with each other, gives one path several hashes. Its power would then
count several times.
"""

import numpy as np
from scipy.spatial import KDTree

_SAME_PLACE_M = 0.2  # about the first Fresnel zone's radius, 5 m from an antenna at 28 GHz
_SAME_GAIN_DB = 1.0


def repeated(
    link: np.ndarray, gain: np.ndarray, vertex_count: np.ndarray, vertices: np.ndarray
) -> np.ndarray:
    """Which paths [n] have the gain and the vertices of an earlier one of their link.

    `vertices` [sum of vertex_count, 3] holds those of one path after another.
    """
    found = np.zeros(len(link), bool)
    if len(link):
        steps = np.minimum(np.arange(vertex_count.max()), vertex_count[:, None] - 1)
        corners = vertices[(np.cumsum(vertex_count) - vertex_count)[:, None] + steps].astype(float)
        gain_db = 20 * np.log10(np.abs(gain))
        ways = (corners - corners[:, :1]).reshape(len(link), -1) / _SAME_PLACE_M
        points = np.column_stack([10 * link, 10 * vertex_count, gain_db / _SAME_GAIN_DB, ways])
        found[KDTree(points).query_pairs(1, p=np.inf, output_type="ndarray")[:, 1]] = True
    return found
