"""The state that a policy sees: one row of floats, whose columns are named here."""

from types import ModuleType
from typing import Any

import numpy as np

Array = Any  # a numpy array or a torch tensor

LOCATION = 0  # the slot along the route, from 0
SERVING_SITE = 1  # from 1
SNR_DB = 2  # on the held beam
TRACKED = 3  # 1 if the previous slot tracked
FIRST_REPORT = 4  # with reports, each site's follows, in dB

SNR_FLOOR_DB = -40.0  # what is observed of anything lower, or of no signal at all


def as_index(xp: ModuleType, values: Array) -> Array:
    return values.astype(int) if xp is np else values.long()


def here(xp: ModuleType, table: np.ndarray, states: Array) -> Array:
    """The row of a table [positions, ...] at each state's location."""
    return xp.asarray(table)[as_index(xp, states[:, LOCATION])]


def column(states: Array, index: int) -> Array:
    """One column [n, 1] of states [n, state size]."""
    return states[:, index : index + 1]


def row(location: Any, serving_site: Any, snr_db: Any, tracked: Any, reports: list) -> list:
    """One value for each column, such as its limit or its description, in the columns' order."""
    named = {LOCATION: location, SERVING_SITE: serving_site, SNR_DB: snr_db, TRACKED: tracked}
    return [named[index] for index in range(FIRST_REPORT)] + reports
