"""The path loss and the chance of a line of sight, from TR 38.901, tables 7.4.1-1 and 7.4.2-1.

Distances are in metres over the ground, and heights in metres above it.
"""

import math

from mmrl.channels.grid.model import RMA, UMA
from mmrl.runtime.compiled import subroutine

_NEAREST_M = 10.0  # the formulas begin here, and a user who passes closer has this distance
_GHZ_PER_M = 0.3  # the speed of light, as the notes of the table round it
_BUILDINGS_M, _STREETS_M = 5.0, 20.0  # RMa's mean height and width


@subroutine
def breakpoint_m(kind: int, ghz: float, mast_m: float, user_m: float) -> float:
    """Return the distance beyond which the loss in sight grows by 40 dB a decade."""
    if kind == RMA:
        return 2 * math.pi * mast_m * user_m * ghz / _GHZ_PER_M
    return 4 * (mast_m - 1) * (user_m - 1) * ghz / _GHZ_PER_M


@subroutine
def path_losses_db(
    kind: int, ghz: float, distance_m: float, mast_m: float, user_m: float
) -> tuple[float, float]:
    """Return the loss with a line of sight, and that without.

    Examples:
        >>> [round(loss_db, 1) for loss_db in path_losses_db(UMA, 4, 200, 25, 1.5)]
        [90.7, 115.6]
    """
    distance_m, rise_m = max(distance_m, _NEAREST_M), mast_m - user_m
    straight_m, bend_m = (
        math.sqrt(distance_m**2 + rise_m**2),
        breakpoint_m(kind, ghz, mast_m, user_m),
    )
    decades, carrier = math.log10(straight_m), math.log10(ghz)
    if kind == RMA:
        near_m = straight_m if distance_m <= bend_m else bend_m
        roofs = _BUILDINGS_M**1.72
        seen = 20 * math.log10(40 * math.pi * near_m * ghz / 3) + 0.03 * roofs * math.log10(near_m)
        seen += 0.002 * math.log10(_BUILDINGS_M) * near_m - 0.044 * roofs
        seen += 40 * math.log10(straight_m / near_m)
        hidden = 161.04 - 7.1 * math.log10(_STREETS_M) + 7.5 * math.log10(_BUILDINGS_M)
        hidden -= (24.37 - 3.7 * (_BUILDINGS_M / mast_m) ** 2) * math.log10(mast_m)
        hidden += (43.42 - 3.1 * math.log10(mast_m)) * (decades - 3) + 20 * carrier
        hidden -= 3.2 * math.log10(11.75 * user_m) ** 2 - 4.97
        return seen, max(seen, hidden)
    if kind == UMA:
        at_one_m, slope = 28.0, 22.0
        hidden = 13.54 + 39.08 * decades + 20 * carrier - 0.6 * (user_m - 1.5)
    else:
        at_one_m, slope = 32.4, 21.0
        hidden = 22.4 + 35.3 * decades + 21.3 * carrier - 0.3 * (user_m - 1.5)
    seen = at_one_m + slope * decades + 20 * carrier
    if distance_m > bend_m:
        seen += (40 - slope) * (decades - math.log10(bend_m**2 + rise_m**2) / 2)
    return seen, max(seen, hidden)


@subroutine
def sight_chance(kind: int, outdoor_m: float, user_m: float) -> float:
    """Return the probability of a line of sight. `outdoor_m` is the distance to the user's wall."""
    if kind == RMA:
        return min(math.exp((10 - outdoor_m) / 1000), 1.0)
    if outdoor_m <= 18:
        return 1.0
    near = 18 / outdoor_m
    chance = near + math.exp(-outdoor_m / (63 if kind == UMA else 36)) * (1 - near)
    if kind == UMA and user_m > 13:
        above = ((user_m - 13) / 10) ** 1.5
        chance *= 1 + above * 1.25 * (outdoor_m / 100) ** 3 * math.exp(-outdoor_m / 150)
    return min(chance, 1.0)
