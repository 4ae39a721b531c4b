"""From samples at the logger's times to one for each slot."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmrl.channels.dataset.recordings import FEWEST_RECORDINGS
from mmrl.channels.place.route import MAX_SLOTS
from mmrl.importers.channels.levels.choices import Unsettled
from mmrl.importers.channels.levels.recording import Findings, Recording, Series
from mmrl.importers.tables.times import SECONDS_IN
from mmrl.runtime.errors import UserError

_LEAST_BETWEEN_PACKETS_S = 0.01
_SHORTEST_S, _SLOW_S, _DOUBTFUL_S, _LONGEST_S = 0.0009, 2.5, 10, 3600
_REACH = 0.75  # of the time between samples: how far from a slot its sample may be
_MOSTLY_HEARD = (
    0.6  # with fewer steps of cells than this for each of the rows, the rows set the pace
)
_NEW_DRIVE_S = 600  # after a gap this long
_FIX_S = 5  # for how long a position holds
_LONGEST_GAP = 5  # samples that the logger may miss
_HABIT, _LONGEST_PAUSE = 0.02, 60  # the share of long gaps that makes them usual, and their limit
_PARTS, _FEWEST_SAMPLES = 10, 10  # into which too few recordings are cut, and in each part


class Part(NamedTuple):
    """A stretch of a recording without a long gap."""

    name: str
    times_s: np.ndarray  # of its samples


def sample_period(recordings: list[Recording], source: Path, findings: Findings) -> float:
    """Return the usual time between two samples of a cell."""
    steps = [np.diff(series.times_s) for recording in recordings for series in recording.series]
    whole = [np.diff(recording.times_s) for recording in recordings]
    if sum(map(len, steps)) < sum(map(len, whole)) * _MOSTLY_HEARD:
        steps = whole
    if not len(steps_s := np.sort(np.concatenate([[], *steps]))):
        raise UserError(
            f"No user in {source} has samples at two times in a row. Give a longer log."
        )
    every_s = float(f"{np.median(steps_s):.3g}")
    low_s, high_s = np.quantile(steps_s, [0.1, 0.9])
    if any(r.in_bursts for r in recordings) and (every_s < _SHORTEST_S or high_s > 2 * low_s):
        # Packets come in bursts, so the step that takes up most of the time counts.
        usual_s = steps_s[np.searchsorted(steps_s.cumsum(), steps_s.sum() / 2)]
        every_s = max(
            _LEAST_BETWEEN_PACKETS_S, float(f"{min(usual_s, np.quantile(steps_s, 0.99)):.1g}")
        )
        findings.remark(
            f"Note: the rows come at no steady pace, so one was taken for every {every_s:g} s."
        )
    clock = max(recording.clock for recording in recordings)
    apart = f"The samples of {source} are {every_s:g} s apart."
    if clock and every_s >= _DOUBTFUL_S:
        units = (unit for unit, seconds in SECONDS_IN.items() if every_s * seconds < _DOUBTFUL_S)
        raise Unsettled(
            f"{apart} But {clock!r} states no unit, and may be in {', '.join(SECONDS_IN)}.",
            {"time": f"{clock}:{next(units, 'ns')}"},
        )
    if every_s < _SHORTEST_S:
        raise UserError(
            f"{apart} If its times are a spreadsheet's days, format them as times. Otherwise keep "
            "one sample in each millisecond."
        )
    if every_s > _LONGEST_S:
        raise UserError(f"{apart} Name the right times and their unit, as in --column time=t:ns.")
    if every_s > _SLOW_S:
        findings.remark(
            f"Warning: the samples are {every_s:g} s apart, and a handover takes far less. If that "
            "is not so, name the times and their unit, as in --column time=t:ms."
        )
    return every_s


def without_gaps(
    recordings: list[Recording], every_s: float, findings: Findings
) -> list[list[Part]]:
    """Return the parts of each recording. A new one starts after each long gap."""
    longest_s, found = _longest_gap_s(recordings, every_s, findings), list[list[Part]]()
    for name, _, times_s, *_ in recordings:
        if len(starts := np.flatnonzero(np.diff(times_s) > longest_s) + 1):
            findings.remark(
                "Warning: recordings were cut where nothing was logged for over "
                f"{longest_s:.3g} s. Such gaps: {{count}}.",
                f"{times_s[starts[0]] - times_s[starts[0] - 1]:.3g} s long, in {name}",
                len(starts),
            )
        found.append([])
        for part in _cut(Part(name, times_s), starts):
            if np.ptp(part.times_s) >= _REACH * every_s:
                found[-1].append(part)
            else:
                findings.remark(
                    "Note: recordings of a single slot were left out: {count}.", part.name
                )
    return found


def _longest_gap_s(recordings: list[Recording], every_s: float, findings: Findings) -> float:
    """That is bridged. Some loggers write only after a change, and pause all the time."""
    steps = [np.diff(recording.times_s) for recording in recordings]
    steps_s, longest_s = np.concatenate([[], *steps]), (_LONGEST_GAP + 1.5) * every_s
    if (steps_s > longest_s).sum() > max(20, _HABIT * len(steps_s)):
        usual_s = float(np.quantile(steps_s, 1 - _HABIT / 2))
        longest_s = min(2 * usual_s, _LONGEST_PAUSE * every_s)
        findings.remark(
            f"Warning: the logger often pauses. In gaps of up to {longest_s:.3g} s, each slot "
            "takes the nearest sample."
        )
    return longest_s


def drives_in(parts: list[list[Part]]) -> int:
    """Parts of a recording are of one drive, unless a long time lies between them."""
    gaps_s = [b.times_s[0] - a.times_s[-1] for own in parts for a, b in itertools.pairwise(own)]
    return sum(map(bool, parts)) + int(np.sum(np.array(gaps_s) > _NEW_DRIVE_S))


def cut_into_sets(parts: list[list[Part]], source: Path) -> list[list[Part]]:
    """Return about ten parts in all, which is enough for three sets."""
    each = max(sum(len(part.times_s) for own in parts for part in own) / _PARTS, _FEWEST_SAMPLES)

    def pieces(part: Part) -> list[Part]:
        count = max(1, int(len(part.times_s) / each + 1e-6))
        return _cut(part, np.arange(1, count) * len(part.times_s) // count)

    parts = [[piece for part in own for piece in pieces(part)] for own in parts]
    if sum(map(len, parts)) < FEWEST_RECORDINGS:
        raise UserError(f"{source} has too few samples to cut into {FEWEST_RECORDINGS} parts.")
    return parts


def _cut(part: Part, starts: np.ndarray) -> list[Part]:
    pieces = enumerate(np.split(part.times_s, starts), 1)
    return [Part(f"{part.name}, part {n}", own_s) for n, own_s in pieces] if len(starts) else [part]


def slot_count(part: Part, interval_s: float) -> int:
    count = int(min(np.ptp(part.times_s) / interval_s + 1.25, 1e15))
    if not 2 <= count <= MAX_SLOTS:
        raise UserError(
            f"The recording {part.name} has {count:,} slots of {interval_s:g} s. Give 2 to "
            f"{MAX_SLOTS:,}, or change scene.sample_s."
        )
    return count


def moments_of(part: Part, interval_s: float) -> np.ndarray:
    """Return for each slot the nearest time of a sample, which bridges short gaps."""
    slots_s = part.times_s[0] + interval_s * np.arange(slot_count(part, interval_s))
    return part.times_s[_nearest(part.times_s, slots_s)]


def sampled(
    recording: Recording, moments_s: np.ndarray, every_s: float
) -> Iterator[tuple[Series, np.ndarray]]:
    """Yield each series with its level at these moments. A scanner visits one carrier at a time,
    so there a cell goes by the nearest scan of its own carrier."""
    heard = [series for series in recording.series if len(series.times_s)]
    carriers = defaultdict(list)
    for series in heard:
        carriers[series.cell.carrier].append(series.times_s)
    scans = {carrier: np.unique(np.concatenate(times)) for carrier, times in carriers.items()}
    is_scanner = len(scans) > 1 and sum(map(len, scans.values())) < 1.5 * len(recording.times_s)
    for series in heard:
        scan_s = moments_s
        if is_scanner and "serving" not in recording.tracks:
            own_s = scans[series.cell.carrier]
            scan_s = _at(own_s, own_s, moments_s, _LONGEST_PAUSE * every_s)
        yield series, _at(series.times_s, series.levels_db, scan_s, _REACH * every_s)


def tracked(name: str, track: pd.Series, moments_s: np.ndarray, every_s: float) -> np.ndarray:
    reach_s = max(_REACH * every_s, _FIX_S * (name in ("latitude", "longitude")))
    return _at(track.index.to_numpy(), track.to_numpy(float), moments_s, reach_s)


def _at(
    times_s: np.ndarray, values: np.ndarray, moments_s: np.ndarray, reach_s: float
) -> np.ndarray:
    nearest = _nearest(times_s, moments_s)
    return np.where(np.abs(times_s[nearest] - moments_s) <= reach_s, values[nearest], np.nan)


def _nearest(ascending: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, values)
