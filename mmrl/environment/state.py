"""The state that a policy sees: one row of floats, whose columns are named here."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

Array = Any  # a numpy array or a torch tensor

LOCATION = 0  # the slot along the route, from 0
SERVING_SITE = 1  # from 1
SNR_DB = 2  # on the held beam
TRACKED = 3  # 1 if the previous slot tracked
FIRST_REPORT = 4  # with reports, each site's follows, in dB

# Under a 3GPP procedure and in the local view, details follow the reports. First come those of the
# link, and then blocks with a column for each site. `detail_columns` describes them.
HISTORY = 4
PHASE, TARGET, T310, CAME_FROM, STAY, REPORT_AGE, EARLIER_SNR_DB = range(7)
LINK_COLUMNS = EARLIER_SNR_DB + HISTORY
PREPARED, LEVELS_DB = 0, 1
AZIMUTHS_DEG, ELEVATIONS_DEG, SITE_BLOCKS = (LEVELS_DB + i * HISTORY for i in (1, 2, 3))
USERS, LABEL, CROWD_BLOCKS = range(3)  # with many users, these blocks follow the others
LONGEST_STAY = 1000  # slots; a longer one reads as this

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


class Column(NamedTuple):
    meaning: str
    low: float
    high: float
    scale: float  # dividing by it brings the usual values within ±1


def detail_columns(sites: int, most_db: float, is_crowd: bool) -> list[Column]:
    """For a state that shows so many sites."""
    phases = "phase: 0 connected, 1 preparing a handover, 2 executing it, 3 recovering"
    link = [
        Column(phases, 0, 3, 3),
        Column("the site that a handover is under way to, or 0", 0, sites, sites),
        Column("slots for which T310 has run, or 0", 0, 10**8, 50),
        Column("the site of the last handover's start, or 0", 0, sites, sites),
        Column(f"slots since joining the site, up to {LONGEST_STAY}", 0, LONGEST_STAY, 100),
        Column("slots since the latest report", 0, 10**8, 10),
    ]
    ages = range(HISTORY)
    link += [Column(f"SNR {age + 1} slots ago in dB", SNR_FLOOR_DB, most_db, 60) for age in ages]
    blocks = [Column("1 if site {} is a prepared candidate, else 0", 0, 1, 1)]
    for meaning, *limits in (
        ("unfiltered measurement of site {} in dB", SNR_FLOOR_DB, most_db, 60),
        ("azimuth of the measured beam of site {} in degrees", -90, 90, 90),
        ("elevation of the measured beam of site {} in degrees", -90, 90, 90),
    ):
        blocks += [Column(f"{meaning}, {age} reports ago", *limits) for age in ages]
    if is_crowd:
        label = "the network's own number for site {}, the same for all users; 0 if there is none"
        blocks += [Column("users that site {} serves", 0, 10**6, 20), Column(label, 0, 500, 500)]
    numbers = range(1, sites + 1)
    return link + [one._replace(meaning=one.meaning.format(n)) for one in blocks for n in numbers]


def reports_in(states: Array, sites: int) -> Array:
    return states[:, FIRST_REPORT : FIRST_REPORT + sites]


def link_details(states: Array, sites: int) -> Array:
    """[n, LINK_COLUMNS]"""
    return states[:, FIRST_REPORT + sites : FIRST_REPORT + sites + LINK_COLUMNS]


def site_details(states: Array, sites: int) -> Array:
    """[n, SITE_BLOCKS, sites]"""
    first = FIRST_REPORT + sites + LINK_COLUMNS
    return states[:, first : first + SITE_BLOCKS * sites].reshape(-1, SITE_BLOCKS, sites)


def crowd_details(states: Array, sites: int) -> Array:
    """[n, CROWD_BLOCKS, sites]"""
    return states[:, -CROWD_BLOCKS * sites :].reshape(-1, CROWD_BLOCKS, sites)
