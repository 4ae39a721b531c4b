"""Walks that start anywhere on the route: those of many users, and a phone's with `ue.walk_s`."""

import numpy as np

from mmrl.channels.realisations.draw import SPLITS
from mmrl.settings.schema import Settings

_STARTS = 2  # keeps these random numbers apart from the realisation's own and its reports'


def locations_of(
    settings: Settings, route: np.ndarray, split: str, realisations: int
) -> np.ndarray:
    """Int32 [realisations · users, slots] of indices into `route`, or an empty array if
    each walk is the whole route.

    Each user, or each group, starts anywhere and goes either way. At an end, it turns round.
    """
    users, last = settings.users, len(route) - 1
    duration_s = (
        users.duration_s if settings.is_crowd else settings.has_phone and settings.ue.walk_s
    )
    if not duration_s:
        return np.empty((0, 0), np.int32)
    slots = np.clip(settings.route.slots_in(1000 * duration_s), 2, len(route))
    step_m = np.linalg.norm(np.diff(route, axis=0), axis=1).mean()
    in_groups = int(users.count * users.grouped + 1e-9) // users.group_size * users.group_size
    leader = np.arange(users.count)
    leader[:in_groups] -= leader[:in_groups] % users.group_size
    locations = np.empty((realisations, users.count, slots), np.int32)
    for index in range(realisations):
        seed = [settings.realisations.seed, SPLITS.index(split), index, _STARTS]
        # The way there and back is a ring, on which all go forwards.
        starts, spread = np.random.default_rng(seed).random((2, users.count))
        spread[:in_groups] *= min(users.group_m / max(step_m, 1e-9), last)
        on_ring = (2 * last * starts[leader] + spread).astype(int)[:, None] + np.arange(slots)
        locations[index] = last - np.abs(on_ring % (2 * last) - last)
    return locations.reshape(-1, slots)
