"""A link's power and its spreads at one place, by TR 38.901, 7.4, 7.5 and 7.6.3.

A mast's fields go by the offset from its nearest image, so they wrap around with the grid.
"""

import math
from typing import Any

import numpy as np

from mmrl.channels.grid.model import (
    ALWAYS,
    AZIMUTH_IN,
    AZIMUTH_OUT,
    DELAY,
    HARD,
    IN_SIGHT,
    INDOORS,
    K_FACTOR,
    NEVER,
    OUT_OF_SIGHT,
    PARAMETERS,
    QUANTILES,
    RMA,
    SHADOW,
    SIGHT_FIELD,
    UMA,
    ZENITH_IN,
    ZENITH_OUT,
    Model,
)
from mmrl.channels.grid.path_loss import breakpoint_m, path_losses_db, sight_chance
from mmrl.channels.grid.random_fields import field_at
from mmrl.runtime.compiled import subroutine

DB = math.log(10) / 10  # exp(DB · x) is the ratio of x decibels
# The columns of a link's figures. From DELAY to ZENITH_IN they are the logarithms of its spreads.
DIRECT, SCATTERED = SHADOW, K_FACTOR  # the power gains of the direct path, and of all clusters
TILT, CLUSTER_SPREADS = PARAMETERS, PARAMETERS + 1  # in degrees; the second is three wide
FIGURES = PARAMETERS + 4
_RMA_FAR_SHADOW_DB = 6.0  # in sight, beyond the breakpoint
# Points that are spread evenly over a disc whose diameter is 1.
_DISC = np.sqrt((np.arange(24) + 0.5) / 24) / 2 * np.exp(2.39996j * np.arange(24))


@subroutine
def offset_from(model: Model, mast: int, place: complex) -> complex:
    """Return the way to a place from the mast's nearest image."""
    nearest = offset = place - model.masts[mast]
    for wrap in model.wraps:
        other = offset - wrap
        if other.real**2 + other.imag**2 < nearest.real**2 + nearest.imag**2:
            nearest = other
    return nearest


@subroutine
def sight_share(model: Model, mast: int, offset: complex, chance: float) -> float:
    """Return how far a link is in sight, from 0 to 1. That is the square of LOS_soft in 7.6.3.3,
    or with `scene.transition_m` its mean over a disc of that diameter."""
    if model.sight in (NEVER, ALWAYS) or chance >= 1:
        return 1.0 * (model.sight != NEVER)
    rank = int(chance * QUANTILES)
    below, above = model.quantiles[rank], model.quantiles[rank + 1]
    threshold = below + (above - below) * (chance * QUANTILES - rank)
    count, total = len(_DISC) if model.transition_m else 1, 0.0
    for point in range(count):
        place = (offset + model.transition_m * _DISC[point]) * (1 / model.sight_m)
        margin = field_at(model.rough, model.views[mast, SIGHT_FIELD], place, 0) + threshold
        if model.sight == HARD:
            total += margin > 0
        else:
            total += (0.5 + math.atan(math.sqrt(20 * model.ghz / 0.3) * margin) / math.pi) ** 2
    return total / count


@subroutine
def _departure(
    model: Model, is_seen: bool, distance_m: float, mast_m: float, user_m: float
) -> tuple[float, float]:
    """Return the mean logarithm of the spread of the zenith of departure, and by how many degrees
    the clusters leave above the direct path. They are from tables 7.5-7 to 7.5-9."""
    km, raised_m, tilt = distance_m / 1000, user_m - 1.5, 0.0
    if model.kind == UMA:
        spread = max(-0.5, -2.1 * km - 0.01 * raised_m + (0.75 if is_seen else 0.9))
        if not is_seen:
            carrier = math.log10(max(model.ghz, 6))
            decades = (0.208 * carrier - 0.782) * math.log10(max(distance_m, 25))
            tilt = 10 ** (decades + 2.03 - 0.13 * carrier - 0.07 * raised_m) + 5.96 - 7.66 * carrier
    elif model.kind == RMA:
        spread = max(-1, (0.22 - 0.17 * km if is_seen else 0.28 - 0.19 * km) - 0.01 * raised_m)
        if not is_seen:
            tilt = math.degrees(math.atan2(33.5, distance_m) - math.atan2(31.5, distance_m))
    elif is_seen:
        spread = max(-0.21, -14.8 * km + 0.01 * abs(user_m - mast_m) + 0.83)
    else:
        spread = max(-0.5, -3.1 * km + 0.01 * max(user_m - mast_m, 0) + 0.2)
        tilt = 10**3.3 / max(distance_m, 10) ** 1.5
    return spread, tilt


@subroutine
def _draw_normals(
    model: Model, mast: int, state: int, place: complex, offset: complex, normals: np.ndarray
) -> None:
    """Fill `normals` with a state's standard normal parameters, which are correlated."""
    for i in range(PARAMETERS):
        view = model.views[mast, state * PARAMETERS + i]
        normals[i] = field_at(model.rough, view, offset * model.per_m[state, i], 0)
    if model.shared_shadow:
        view = model.views[len(model.masts), state * PARAMETERS]
        shared = field_at(model.rough, view, place * model.per_m[state, SHADOW], 0)
        normals[SHADOW] *= math.sqrt(1 - model.shared_shadow)
        normals[SHADOW] += math.sqrt(model.shared_shadow) * shared
    for i in range(PARAMETERS - 1, 0, -1):
        normals[i] *= model.mixing[state, i, i]
        for j in range(i):
            normals[i] += model.mixing[state, i, j] * normals[j]


@subroutine
def draw_large_scale(model: Model, mast: int, place: complex, user: Any, work: np.ndarray) -> None:
    """Put the figures of a mast's link to a user at this place into `work[0]`.

    A link that is partly in sight mixes the two states. Their powers add up, or over a transition
    their decibels do. Each state's spreads count by the power that it scatters.

    Args:
        model: The network.
        mast: Its number, from 0.
        place: Where the user is.
        user: A record of `USER`.
        work: Working space, [2, FIGURES].
    """
    figures, normals = work[0], work[1]
    offset, mast_m = offset_from(model, mast, place), model.heights_m[mast]
    distance_m = math.sqrt(offset.real**2 + offset.imag**2)
    chance = sight_chance(model.kind, distance_m - user.indoor_m, user.height_m)
    seen = sight_share(model, mast, offset, chance)
    seen_db, hidden_db = path_losses_db(model.kind, model.ghz, distance_m, mast_m, user.height_m)
    is_far = distance_m > breakpoint_m(model.kind, model.ghz, mast_m, user.height_m)
    for i in range(FIGURES):
        figures[i] = 0.0
    mean_db = 0.0
    for outdoors in range(2):
        is_seen = outdoors == IN_SIGHT
        share = seen if is_seen else 1 - seen
        if not share:
            continue
        state = INDOORS if user.indoor_m else outdoors
        _draw_normals(model, mast, state, place, offset, normals)
        shadow_db = model.deviations[state, SHADOW]
        if model.shadow_db >= 0:
            shadow_db = model.shadow_db
        elif model.kind == RMA and state == IN_SIGHT and is_far:
            shadow_db = _RMA_FAR_SHADOW_DB
        gain_db = shadow_db * normals[SHADOW] - (seen_db if is_seen else hidden_db) - user.loss_db
        mean_db += share * gain_db
        power = scattered = share * math.exp(DB * gain_db)
        if state == IN_SIGHT:
            k_db = model.means[state, K_FACTOR]
            scattered /= 1 + math.exp(
                DB * (k_db + model.deviations[state, K_FACTOR] * normals[K_FACTOR])
            )
        figures[DIRECT] += power - scattered
        figures[SCATTERED] += scattered
        for i in (DELAY, AZIMUTH_OUT, AZIMUTH_IN, ZENITH_IN):
            figures[i] += scattered * (
                model.means[state, i] + model.deviations[state, i] * normals[i]
            )
        spread, tilt = _departure(model, is_seen, distance_m, mast_m, user.height_m)
        spread += (
            model.deviations[IN_SIGHT if is_seen else OUT_OF_SIGHT, ZENITH_OUT]
            * normals[ZENITH_OUT]
        )
        figures[ZENITH_OUT] += scattered * spread
        figures[TILT] += scattered * tilt
        for i in range(3):
            figures[CLUSTER_SPREADS + i] += scattered * model.cluster_deg[state, i]
    for i in range(DELAY, FIGURES):
        figures[i] /= figures[SCATTERED]
    if model.transition_m:
        scale = math.exp(DB * mean_db) / (figures[DIRECT] + figures[SCATTERED])
        figures[DIRECT] *= scale
        figures[SCATTERED] *= scale
