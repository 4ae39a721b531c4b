"""A link's paths at one place: the direct one, and two rays for each cluster.

As in procedure B of TR 38.901, 7.6.3.2, each cluster's delay and angles are random fields, so they
move smoothly with the user. The standard has up to 20 clusters of unequal power. A few of equal
power stand for them here, and are scaled so that they have the link's spreads. A cluster's two rays
lie one cluster spread to either side of it and arrive together, so it fades at any bandwidth.
"""

import math
from typing import Any

import numpy as np

from mmrl.channels.grid.large_scale import (
    CLUSTER_SPREADS,
    DB,
    DIRECT,
    SCATTERED,
    TILT,
    draw_large_scale,
    offset_from,
)
from mmrl.channels.grid.model import (
    AZIMUTH_IN,
    AZIMUTH_OUT,
    DELAY,
    SIGHT_FIELD,
    ZENITH_IN,
    ZENITH_OUT,
    Model,
)
from mmrl.channels.grid.random_fields import CLUSTER_FIELDS, field_at
from mmrl.runtime.compiled import subroutine

# A path's columns are its amplitude, and from DELAY to ZENITH_IN its delay after the direct path in
# seconds and its angles in degrees. The last two are elevations, which go up from the horizon.
AMPLITUDE = 0
_WIDEST_DEG = 104.0, 104.0, 52.0, 52.0  # of each spread of angles, by step 4 of 7.5


@subroutine
def draw_paths(
    model: Model, mast: int, place: complex, user: Any, work: np.ndarray, paths: np.ndarray
) -> None:
    """Fill `paths` [1 + 2 · clusters, PARAMETERS]. `draw_large_scale` describes the rest."""
    draw_large_scale(model, mast, place, user, work)
    figures, offset, count = work[0], offset_from(model, mast, place), model.clusters
    total = figures[DIRECT] + figures[SCATTERED]
    rise_m, distance_m = user.height_m - model.heights_m[mast], math.hypot(offset.real, offset.imag)
    paths[0, AMPLITUDE], paths[0, DELAY] = math.sqrt(figures[DIRECT] if count else total), 0.0
    paths[0, AZIMUTH_OUT] = math.degrees(math.atan2(offset.imag, offset.real))
    paths[0, ZENITH_OUT] = math.degrees(math.atan2(rise_m, distance_m))
    paths[0, AZIMUTH_IN], paths[0, ZENITH_IN] = paths[0, AZIMUTH_OUT] + 180, -paths[0, ZENITH_OUT]
    if not count:
        return
    spot = offset * (1 / (model.indoor_clusters_m if user.indoor_m else model.outdoor_clusters_m))
    for cluster in range(count):
        view, ray = model.views[mast, SIGHT_FIELD + 1 + cluster], 1 + 2 * cluster
        paths[ray, AMPLITUDE] = math.sqrt(figures[SCATTERED] / (2 * count))
        paths[ray + 1, AMPLITUDE] = paths[ray, AMPLITUDE]
        for channel in range(CLUSTER_FIELDS):
            paths[ray, DELAY + channel] = field_at(model.smooth, view, spot, channel)
    share = figures[SCATTERED] / total
    _spread_delays(paths, share, math.exp(10 * DB * figures[DELAY]))
    for column in range(AZIMUTH_OUT, ZENITH_IN + 1):
        spread_deg = min(math.exp(10 * DB * figures[column]), _WIDEST_DEG[column - AZIMUTH_OUT])
        middle_deg, own_deg = (
            paths[0, column],
            figures[CLUSTER_SPREADS + min(column - AZIMUTH_OUT, 2)],
        )
        if column == ZENITH_OUT:
            middle_deg, own_deg = middle_deg + figures[TILT], 3 / 8 * spread_deg  # 7.5-20
        _spread_angles(paths, column, middle_deg, spread_deg**2 / share, own_deg)


@subroutine
def _spread_delays(paths: np.ndarray, share: float, spread_s: float) -> None:
    """Turn each cluster's normal number into a delay with nearly an exponential distribution, by
    Wilson and Hilferty's cube. `share` is the clusters' part of the power."""
    mean = square = 0.0
    for ray in range(1, len(paths), 2):
        paths[ray, DELAY] = max(8 / 9 + paths[ray, DELAY] / 3, 0.1) ** 3
        mean += share * paths[ray, DELAY] / (len(paths) // 2)
        square += share * paths[ray, DELAY] ** 2 / (len(paths) // 2)
    scale = spread_s / math.sqrt(square - mean**2 + 1e-12)
    for ray in range(1, len(paths), 2):
        paths[ray + 1, DELAY] = paths[ray, DELAY] = scale * paths[ray, DELAY]


@subroutine
def _spread_angles(
    paths: np.ndarray, column: int, middle_deg: float, variance: float, own_deg: float
) -> None:
    """Turn each cluster's normal number into the angles of its two rays. All the rays then have
    this middle, and this variance unless the clusters' own spread is wider."""
    mean = square = 0.0
    for ray in range(1, len(paths), 2):
        mean += paths[ray, column] / (len(paths) // 2)
        square += paths[ray, column] ** 2 / (len(paths) // 2)
    scale = math.sqrt(max(variance - own_deg**2, 0) / (square - mean**2 + 1e-12))
    for ray in range(1, len(paths), 2):
        angle_deg = middle_deg + scale * (paths[ray, column] - mean)
        side_deg = own_deg if (ray // 2 >> (column & 1)) & 1 or column == AZIMUTH_OUT else -own_deg
        paths[ray, column], paths[ray + 1, column] = angle_deg + side_deg, angle_deg - side_deg
