"""The users' states, taken apart, and what needs no look at the other users."""

from types import ModuleType
from typing import NamedTuple

from mmrl.environment.slot.records import CONNECTED, TRACK
from mmrl.environment.state import (
    LABEL,
    LEVELS_DB,
    PHASE,
    REPORT_AGE,
    SERVING_SITE,
    SNR_DB,
    TARGET,
    Array,
    as_index,
    crowd_details,
    link_details,
    reports_in,
    site_details,
)
from mmrl.settings.schema import Moves


class Seen(NamedTuple):
    """The last axis of a table is the places."""

    held_db: Array
    link: Array
    reports_db: Array
    details: Array  # [networks, users, SITE_BLOCKS, places]
    labels: Array
    serving: Array  # true for the serving site
    bound_for: Array  # true for the site that a handover is under way to, or else the serving one


def seen_in(xp: ModuleType, states: Array, sites: int) -> Seen:
    flat = states.reshape(-1, states.shape[2])
    link, reports_db, details, crowd = (
        part.reshape(states.shape[0], states.shape[1], *part.shape[1:])
        for part in (
            of(flat, sites) for of in (link_details, reports_in, site_details, crowd_details)
        )
    )
    numbers, serving, target = xp.arange(1, sites + 1), states[..., SERVING_SITE], link[..., TARGET]
    places = (one[..., None] == numbers for one in (serving, xp.where(target > 0, target, serving)))
    return Seen(states[..., SNR_DB], link, reports_db, details, crowd[:, :, LABEL], *places)


def is_due(seen: Seen) -> Array:
    """Whether each user has a new report and no handover under way, and so may move."""
    return (seen.link[..., REPORT_AGE] == 0) & (seen.link[..., PHASE] == CONNECTED)


def beam_actions(xp: ModuleType, seen: Seen, rule: Moves) -> Array:
    """Each user tracks, or realigns if its beam has fallen far behind."""
    own_db = (seen.details[:, :, LEVELS_DB] * seen.serving).sum(2)
    realigns = (own_db - seen.held_db > rule.realign_db) & (seen.link[..., PHASE] == CONNECTED)
    return xp.where(realigns, as_index(xp, seen.serving).argmax(2) + 1, TRACK)
