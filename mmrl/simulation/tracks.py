"""Where each user is in each slot."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.spatial import KDTree

from mmrl.channels.dataset.drops import Drops
from mmrl.channels.dataset.read import Dataset
from mmrl.channels.grid.drop import USER, draw_drop, places_of
from mmrl.channels.grid.layout import Layout, as_xy
from mmrl.channels.place.area import recorded_tracks
from mmrl.channels.place.roaming import Roaming, replayed
from mmrl.channels.realisations.draw import SPLITS
from mmrl.runtime.storage.cache import cached_array
from mmrl.runtime.storage.files import digest
from mmrl.runtime.storage.home import home
from mmrl.settings.schema import Settings

_MOST_MOVES = 10_000_000
_STARTS = 2  # keeps these random numbers apart from the realisation's own and its reports'
_SPEEDS = 3
SPEED_EVERY_MS = 1000


class Tracks(NamedTuple):
    """A row is one user in one realisation."""

    points: np.ndarray  # [locations, 3]
    locations: np.ndarray  # int32 [rows, slots]; empty if each walk is the whole route
    shifts: np.ndarray  # complex64 [rows, slots], east + j·north in metres; empty on a route
    layout: Layout | None = None  # this and the next are a grid's
    users: np.ndarray = np.empty(0, USER)  # [rows]

    def places(self, row: Any) -> np.ndarray:
        """Return the user's antenna in each slot, [slots, 3]; or those of several rows."""
        places = self.points[self.locations[row]] if len(self.locations) else self.points
        if not len(self.shifts):
            return places
        return places + np.stack([(shift := self.shifts[row]).real, shift.imag, 0 * shift.real], -1)

    def steps(self, row: int) -> np.ndarray:
        """Return the user's move from each slot to the next, as east + j·north. Where a grid wraps
        around, that is the step that the user took."""
        steps = np.diff(self.places(row)[:, :2] @ [1, 1j])
        return self.layout.shortest(steps) if self.layout else steps

    def step_lengths_m(self, slots: np.ndarray) -> np.ndarray:
        """Return how far users move from these slots to the next, [rows or 1, slots]."""
        both = np.stack([slots, slots + 1])
        places = self.points[self.locations[:, both] if len(self.locations) else both[None]]
        flat = places[..., :2] @ [1, 1j] + (self.shifts[:, both] if len(self.shifts) else 0)
        steps = flat[:, 1] - flat[:, 0]
        return np.abs(self.layout.shortest(steps) if self.layout else steps)

    def distances_m(self, sites: np.ndarray) -> np.ndarray:
        """Return the distance from each location to each of the sites [n, 3], [locations, n]."""
        offsets = self.points[:, None] - sites
        if self.layout:
            offsets[..., :2] = as_xy(self.layout.shortest(offsets[..., :2] @ [1, 1j]))
        return np.linalg.norm(offsets, axis=2)

    def moves(self) -> csr_array:
        """Return the chance of going from each location to each other one in a slot. One that
        nobody visits leads to itself."""
        count, some = (
            len(self.points),
            self.locations[: max(_MOST_MOVES // self.locations.shape[1], 1)],
        )
        pairs = some[:, :-1].ravel(), some[:, 1:].ravel()
        seen = csr_array((np.ones(len(pairs[0])), pairs), (count, count)) + 1e-9 * eye_array(count)
        return csr_array(seen / seen.sum(axis=1)[:, None])

    def locations_at(self, rows: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return self.locations[rows, slots] if len(self.locations) else slots


def tracks_of(
    settings: Settings, points: np.ndarray, split: str, realisations: int, dataset: Dataset | None
) -> Tracks:
    """Each realisation's tracks depend only on the seed, its set and its number."""
    seeds = [
        [settings.realisations.seed, SPLITS.index(split), n, _STARTS] for n in range(realisations)
    ]
    if settings.route.is_area:
        return _over_an_area(settings, points, seeds, split, dataset)
    rngs = map(np.random.default_rng, seeds)
    return Tracks(points, _along_the_route(settings, points, rngs), np.empty((0, 0), np.complex64))


def estimated_speeds(settings: Settings, tracks: Tracks, split: str, rows: int) -> np.ndarray:
    """Return each user's speed in m/s at the start of each second, with the lognormal error of
    `reports.speed_error`, [rows, seconds]. Recorded levels have no places, and get 0."""
    slots = tracks.locations.shape[1] or len(tracks.points)
    if slots < 2:
        return np.zeros((rows, 1), np.float32)
    starts = np.arange(0, slots, speed_every(settings)).clip(max=slots - 2)
    speeds = np.nan_to_num(tracks.step_lengths_m(starts)) / settings.route.interval_s
    rng = np.random.default_rng([settings.realisations.seed, SPLITS.index(split), 0, _SPEEDS])
    errors = rng.lognormal(0, settings.reports.speed_error, (rows, len(starts)))
    return (speeds * errors).astype(np.float32)


def speed_every(settings: Settings) -> int:
    return max(settings.route.slots_in(SPEED_EVERY_MS), 1)


def leaders_of(settings: Settings) -> np.ndarray:
    """Return for each user the first of its group. One who moves alone leads itself."""
    users = settings.users
    in_groups = int(users.count * users.grouped + 1e-9) // users.group_size * users.group_size
    leader = np.arange(users.count)
    leader[:in_groups] -= leader[:in_groups] % users.group_size
    return leader


def _along_the_route(
    settings: Settings, route: np.ndarray, rngs: Iterator[np.random.Generator]
) -> np.ndarray:
    """Each user, or each group, starts anywhere and goes either way. At an end, it turns round."""
    users, last, leader = settings.users, len(route) - 1, leaders_of(settings)
    duration_s = (
        users.duration_s if settings.is_crowd else settings.has_phone and settings.ue.walk_s
    )
    if not duration_s:
        return np.empty((0, 0), np.int32)
    slots = np.clip(settings.route.slots_in(1000 * duration_s), 2, len(route))
    step_m = np.linalg.norm(np.diff(route, axis=0), axis=1).mean()
    in_a_group, locations = np.bincount(leader)[leader] > 1, []
    for rng in rngs:
        # The way there and back is a ring, on which all go forwards.
        starts, spread = rng.random((2, users.count))
        spread[in_a_group] *= min(users.group_m / max(step_m, 1e-9), last)
        on_ring = (2 * last * starts[leader] + spread).astype(int)[:, None] + np.arange(slots)
        locations.append((last - np.abs(on_ring % (2 * last) - last)).astype(np.int32))
    return np.concatenate(locations)


def _over_an_area(
    settings: Settings,
    points: np.ndarray,
    seeds: list[list[int]],
    split: str,
    dataset: Dataset | None,
) -> Tracks:
    """A user's location is the nearest of the points."""
    route, users = settings.route, settings.users
    layout, drops = Layout(settings) if route.drop else None, []
    if isinstance(dataset, Drops):
        drops = list(dataset.drops(split, len(seeds)))
    elif layout:
        drops = [draw_drop(settings, layout, split, index) for index in range(len(seeds))]
    times_s = np.arange(route.slots_in(1000 * users.duration_s)) * route.interval_s
    shape, traced = (len(seeds) * users.count, len(times_s)), KDTree(points[:, :2])

    def places() -> Iterator[np.ndarray]:
        rngs = map(np.random.default_rng, seeds)
        if layout:
            return (as_xy(places_of(drop, route, layout, times_s)) for drop in drops)
        if route.tracks:
            recorded = recorded_tracks(route, dataset.folder.parent.parent if dataset else home())
            return (replayed(recorded, users.count, times_s, rng) for rng in rngs)
        roaming = Roaming(route)
        return (roaming.draw(leaders_of(settings), users.group_m, times_s, rng) for rng in rngs)

    def table(name: str, kind: type, parts: Iterator[np.ndarray]) -> np.ndarray:
        typed: Iterator[np.ndarray] = (part.astype(kind) for part in parts)
        if dataset is None:
            return np.concatenate(list(typed))
        recipe = digest([settings.dump("route", "users"), shape])
        return cached_array(dataset.cache / f"{name}-{split}-{recipe}.npy", kind, shape, typed)

    def shifts() -> Iterator[np.ndarray]:
        for xy, nearest in zip(
            places(), locations.reshape(len(seeds), users.count, -1), strict=True
        ):
            yield (xy - points[nearest, :2]) @ [1, 1j]

    def nearest() -> Iterator[np.ndarray]:
        yield from (traced.query(xy)[1] for xy in places())

    locations = table("locations", np.int32, nearest())
    dropped = np.concatenate([np.empty(0, USER), *(drop.users for drop in drops)])
    return Tracks(points, locations, table("shifts", np.complex64, shifts()), layout, dropped)
