"""What the stages of a slot share: the world, and the record of each user."""

from typing import Any, NamedTuple

import numpy as np

from mmrl.environment.channel import Antenna

TRACK = 0
NO_ACTION = -1

# A walker is one user in one realisation. It is about to play the slot at `position`, and has
# measured `snr` on the held beam.
WALKER = np.dtype(
    [
        ("realisation", "i8"),
        ("position", "i8"),
        ("site", "i8"),
        ("beam", "i8"),
        ("snr", "f8"),
        ("throughput", "f8"),
        ("outages", "i8"),
        ("handovers", "i8"),
        ("realignments", "i8"),
        ("interruption", "f8"),  # slots left of it
        ("old_site", "i4"),  # and its beam, before the last handover
        ("old_beam", "i4"),
        ("tracked", "?"),
    ],
    align=True,
)
Walker = Any  # one record of WALKER
# What a slot came to, after its action.
SLOT = np.dtype(
    [
        ("snr", "f4"),
        ("throughput", "f4"),
        ("beam", "i4"),
        ("site", "i2"),
        ("action", "i2"),
        ("outage", "?"),
    ],
    align=True,
)
# What a user's reward function is told of a slot. docs/methods.md describes each field.
PLAYED = np.dtype(
    [
        ("throughput", "f8"),
        ("snr_db", "f8"),
        ("reward", "f8"),
        ("location", "i8"),
        ("site", "i8"),
        ("previous_site", "i8"),
        ("outage", "?"),
        ("handover", "?"),
        ("realignment", "?"),
        ("tracking", "?"),
    ],
    align=True,
)


class World(NamedTuple):
    """The channels of some realisations, and the settings of the rules."""

    antenna: Antenna
    loss_phase: np.ndarray  # [realisations, paths, 2]: a byte of loss and one of phase; or levels
    ends: np.ndarray  # [realisations]: how many slots each has. Only recordings differ in that.
    positions: int
    sites: int
    threshold: float
    every_slot: bool
    track_until: float  # tracking stops at this SNR: the threshold, or infinity
    offsets: np.ndarray  # [beams, 2], in the order that tracking tries them
    beam_cost: float  # share of a slot
    training_cost: float  # share of a slot
    fallback_sites: np.ndarray  # [positions, sites searched], nearest first; none if it is off
    interruption: float  # slots
    make_before_break: bool
    report_every: int  # slots
    report_cost: float  # share of the time from one slot to the next
    outage_throughput: float
    outage_penalty: float
    handover_cost: float
    discount: float
    log: np.ndarray  # [realisations, positions] of SLOT, or empty to keep none
