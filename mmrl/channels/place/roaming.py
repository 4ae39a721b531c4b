"""Drawing the tracks of one realisation, over an area's streets or from recorded ones."""

from collections import defaultdict

import numpy as np

from mmrl.channels.place.area import TimedTrack, beside, offsets_m, sampled
from mmrl.settings.sections.place import Route

_STEP_M = 0.5
_STREET_SPREAD = 0.1  # by how much a user's speed differs from one street to the next
_CREEP_M_S = 0.3  # the least speed of a user who is not standing
_CROSSES = 0.3  # the chance that a walker takes the other pavement of the next street
_BEFORE_M = 100  # the most that a user has come when its walk begins


class Roaming:
    """A user starts anywhere, and takes any other street at each junction. A driver keeps to the
    right, and a walker to either pavement."""

    def __init__(self, route: Route) -> None:
        self._route, self._leaving = route, defaultdict[tuple, list[int]](list)
        self._ends: list[tuple] = []  # of each way; street i has the ways 2i and 2i + 1
        self._lines: list[list[np.ndarray]] = []  # its lane, and its right and left pavement
        for street in route.streets or ():
            lane_m, pavement_m = offsets_m(street)
            for corners in (street.corners, street.corners[::-1]):
                self._leaving[corners[0]].append(len(self._ends))
                self._ends.append(corners[-1])
                offsets = lane_m, pavement_m, -pavement_m
                self._lines.append([_lane(np.array(corners), right_m) for right_m in offsets])
        self._lengths_m = np.array([max(len(lines[0]) - 1, 1) * _STEP_M for lines in self._lines])

    def draw(
        self, leaders: np.ndarray, group_m: float, times_s: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Return x and y [users, times, 2]. The others of a group follow their leader's track."""
        route, places = self._route, np.empty((len(leaders), len(times_s), 2))
        for leader in np.unique(leaders):
            walks = rng.random() < route.walking
            speed_m_s = route.walk_m_s if walks else route.speed_m_s
            speed_m_s *= 1 + route.speed_spread * rng.uniform(-1, 1)
            starts_s = rng.uniform(0, _BEFORE_M / speed_m_s)
            starts_s += rng.uniform(0, group_m / speed_m_s, np.sum(leaders == leader))
            track = self._track(walks, speed_m_s, starts_s.max() + times_s[-1], rng)
            places[leaders == leader] = _at(track, starts_s[:, None] + times_s)
        return places

    def _track(
        self, walks: bool, speed_m_s: float, duration_s: float, rng: np.random.Generator
    ) -> TimedTrack:
        route, lines, speeds, waits = self._route, list[np.ndarray](), [], []
        way = rng.choice(len(self._lines), p=self._lengths_m / self._lengths_m.sum())
        side, first, taken_s = walks * (1 + rng.integers(2)), rng.random(), 0.0
        while taken_s <= duration_s or len(lines) < 2:
            line = self._lines[way][side]
            lines.append(line[int(first * len(line)) :])
            speeds.append(
                speed_m_s * (1 + _STREET_SPREAD * bool(route.speed_spread) * rng.uniform(-1, 1))
            )
            onward = [other for other in self._leaving[self._ends[way]] if other != way ^ 1]
            stops = len(onward) > 1 and rng.random() < route.stop_chance
            waits.append(rng.uniform(0, 2 * route.stop_s) if stops else np.nan if onward else 0.0)
            # Its time between the streets comes on top, so the track is never too short.
            taken_s += np.linalg.norm(np.diff(lines[-1], axis=0), axis=1).sum() / speeds[-1] + 1e-3
            way, first = onward[rng.integers(len(onward))] if onward else way ^ 1, 0.0
            side = 3 - side if walks and rng.random() < _CROSSES else side
        return _timed(lines, np.array(speeds), np.array(waits), route.acceleration_m_s2)


def _lane(corners: np.ndarray, right_m: float) -> np.ndarray:
    """Return a lane's points. It ends short of the junctions, where it would cross the others."""
    points = sampled(beside(corners, right_m), _STEP_M)
    short = min(round(abs(right_m) / _STEP_M), (len(points) - 1) // 3)
    return points[short : len(points) - short]


def _timed(
    lines: list[np.ndarray], speeds: np.ndarray, waits_s: np.ndarray, acceleration: float
) -> TimedTrack:
    """A user brakes for the end of a line at which it waits, and pulls away again. `waits_s` has
    NaN where it goes on."""
    counts, xy = list(map(len, lines)), np.concatenate(lines)
    steps_m = np.linalg.norm(np.diff(xy, axis=0), axis=1)
    along_m, limit = np.r_[0, steps_m.cumsum()], np.repeat(speeds, counts)
    stops = np.cumsum(counts)[np.isfinite(waits_s)] - 1
    middles_m = (along_m[1:] + along_m[:-1]) / 2
    apart_m = np.abs(middles_m[:, None] - along_m[stops]).min(axis=1, initial=np.inf)
    speed = np.minimum(limit[:-1], np.sqrt(2 * acceleration * apart_m + _CREEP_M_S**2))
    taken_s = np.insert(steps_m / speed, stops, waits_s[np.isfinite(waits_s)])
    return TimedTrack(np.r_[0, taken_s.cumsum()], np.insert(xy, stops, xy[stops], axis=0))


def _at(track: TimedTrack, times_s: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(times_s, track.times_s, axis) for axis in track.xy.T], -1)


def replayed(
    tracks: list[TimedTrack], users: int, times_s: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return x and y [users, times, 2]. The walk begins at a random moment of the tracks' clock,
    so those who met in the recording meet here. Before and after its own time, a track is played
    back and forth. With more users than tracks, each further round begins at another moment."""
    first_s = min(track.times_s[0] for track in tracks)
    last_s = max(track.times_s[-1] for track in tracks)
    # A walk that is as long as the recording still starts anywhere in its first half.
    latest_s = max(last_s - times_s[-1], (first_s + last_s) / 2)
    starts_s = rng.uniform(first_s, latest_s, -(-users // len(tracks)))
    order, places = rng.permutation(len(tracks)), []
    for user in range(users):
        track = tracks[order[user % len(tracks)]]
        begins_s, span_s = track.times_s[0], np.ptp(track.times_s)
        since_s = (starts_s[user // len(tracks)] + times_s - begins_s) % (2 * span_s)
        places.append(_at(track, begins_s + span_s - np.abs(since_s - span_s)))
    return np.array(places)
