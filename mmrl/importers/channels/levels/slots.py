"""From samples at the logger's times to one for each slot."""

from pathlib import Path

import numpy as np

from mmrl.channels.dataset.recordings import FEWEST_RECORDINGS
from mmrl.channels.place.route import MAX_SLOTS
from mmrl.importers.channels.levels.choices import flag
from mmrl.importers.channels.levels.recording import Findings, Recording, Series
from mmrl.runtime.errors import UserError

_LEAST_BETWEEN_PACKETS_S = 0.01
_SHORTEST_S, _SLOW_S, _DOUBTFUL_S, _LONGEST_S = 0.0009, 2.5, 10, 3600
_REACH = 0.75  # of the time between samples: how far from a slot its sample may be
_LONGEST_GAP = 5  # samples that the logger may miss
_HABIT, _LONGEST_PAUSE = 0.02, 60  # the share of long gaps that makes them usual, and their limit
_PARTS, _FEWEST_SAMPLES = 10, 10  # into which too few recordings are cut, and in each part


def sample_period(recordings: list[Recording], source: Path, findings: Findings) -> float | None:
    """The usual time between two samples of a cell. None if there are no times."""
    steps = [np.diff(s.times_s) for one in recordings for s in one.series if s.times_s is not None]
    if not sum(map(len, steps)):
        steps = [np.diff(one.times_s) for one in recordings if one.times_s is not None]
    if not len(steps_s := np.sort(np.concatenate([[], *steps]))):
        return None
    every_s = float(f"{np.median(steps_s):.3g}")
    low_s, high_s = np.quantile(steps_s, [0.1, 0.9])
    if any(one.by_packet for one in recordings) and (every_s < _SHORTEST_S or high_s > 2 * low_s):
        # Packets come in bursts, so the step that takes up most of the time counts.
        usual_s = steps_s[np.searchsorted(steps_s.cumsum(), steps_s.sum() / 2)]
        every_s = max(
            _LEAST_BETWEEN_PACKETS_S, float(f"{min(usual_s, np.quantile(steps_s, 0.99)):.1g}")
        )
        findings.remark(
            f"Note: the rows come at no steady pace, so one was taken for every {every_s:g} s."
        )
    clock = next((one.clock for one in recordings if one.clock), "")
    apart = f"The samples of {source} are {every_s:g} s apart."
    if clock and every_s >= _DOUBTFUL_S:
        raise UserError(
            f"{apart} But {clock!r} states no unit. Add {flag('time', clock, 'ms')}, or end that "
            "with :s, :us or :ns."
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
) -> list[Recording]:
    """Nothing is known of a long gap, so a new recording starts after it."""
    pieces, longest_s = [], _longest_gap_s(recordings, every_s, findings)
    for one in recordings:
        if one.times_s is None:
            pieces.append(one)
            continue
        starts = np.flatnonzero(np.diff(one.times_s) > longest_s) + 1
        if len(starts):
            gap_s = one.times_s[starts[0]] - one.times_s[starts[0] - 1]
            findings.remark(
                "Warning: recordings were cut where nothing was logged for over "
                f"{longest_s:.3g} s. Such gaps: {{count}}.",
                f"{gap_s:.3g} s long, in {one.name}",
                len(starts),
            )
        pieces += _cut(one, starts)
    long = [one.times_s is None or np.ptp(one.times_s) >= _REACH * every_s for one in pieces]
    message = "Note: recordings of a single slot were left out: {count}."
    findings.count(message, ~np.array(long), lambda index: pieces[index].name)
    return [one for one, kept in zip(pieces, long, strict=True) if kept]


def _longest_gap_s(recordings: list[Recording], every_s: float, findings: Findings) -> float:
    """That is bridged. Some loggers write only after a change, and pause all the time."""
    steps = [np.diff(one.times_s) for one in recordings if one.times_s is not None]
    steps_s, longest_s = np.concatenate([[], *steps]), (_LONGEST_GAP + 1.5) * every_s
    if (steps_s > longest_s).sum() > max(20, _HABIT * len(steps_s)):
        usual_s = float(np.quantile(steps_s, 1 - _HABIT / 2))
        longest_s = min(2 * usual_s, _LONGEST_PAUSE * every_s)
        findings.remark(
            f"Warning: the logger often pauses. In gaps of up to {longest_s:.3g} s, each slot "
            "takes the nearest sample."
        )
    return longest_s


def enough(
    recordings: list[Recording], every_s: float, source: Path, findings: Findings
) -> list[Recording]:
    """Too few recordings for three sets are cut into parts, if they are long enough."""
    if (count := len(recordings)) >= FEWEST_RECORDINGS:
        return recordings
    if not count:
        raise UserError(
            f"No user in {source} has samples at two times in a row. Give a longer log."
        )
    spans = [
        _samples(one) if one.times_s is None else np.ptp(one.times_s) / every_s
        for one in recordings
    ]
    each = max(sum(spans) / _PARTS, _FEWEST_SAMPLES)
    parts = []
    for one, span in zip(recordings, spans, strict=True):
        number = max(1, int(span / each + 1e-6))
        parts += _cut(one, np.arange(1, number) * _samples(one) // number)
    has = f"{source} has {count} recording{'s' * (count != 1)}"
    if len(parts) < FEWEST_RECORDINGS:
        raise UserError(
            f"{has}, and too few samples to cut. Training, validation and test need "
            f"{FEWEST_RECORDINGS} or more between them. Give a folder of files, or name the column "
            "of the users or runs with --column recording=HEADER."
        )
    findings.remark(
        f"Warning: {has}, and three sets need {FEWEST_RECORDINGS}. So there are now {len(parts)} "
        "parts. Parts of one walk resemble each other, so a test on them flatters a learner."
    )
    return parts


def _samples(recording: Recording) -> int:
    return len(recording.series[0].levels_db if recording.times_s is None else recording.times_s)


def _cut(recording: Recording, starts: np.ndarray) -> list[Recording]:
    """A new part starts at each of these samples."""
    if not len(starts):
        return [recording]
    parts: list[list[Series]] = [[] for _ in range(len(starts) + 1)]
    times_s = recording.times_s
    for one in recording.series:
        at = (
            starts
            if one.times_s is None or times_s is None
            else one.times_s.searchsorted(times_s[starts])
        )
        for part, own in zip(parts, np.split(np.arange(len(one.levels_db)), at), strict=True):
            if len(own):
                own_s = None if one.times_s is None else one.times_s[own]
                part.append(one._replace(times_s=own_s, levels_db=one.levels_db[own]))
    clocks = [None] * len(parts) if times_s is None else np.split(times_s, starts)
    return [
        recording._replace(name=f"{recording.name}, part {number}", times_s=own_s, series=part)
        for number, (own_s, part) in enumerate(zip(clocks, parts, strict=True), 1)
    ]


def slot_count(recording: Recording, interval_s: float) -> int:
    count = _samples(recording)
    if recording.times_s is not None:
        count = int(min(np.ptp(recording.times_s) / interval_s + 1.25, 1e15))
    if not 2 <= count <= MAX_SLOTS:
        raise UserError(
            f"{recording.where}: the recording {recording.name} has {count:,} slots of "
            f"{interval_s:g} s. Give 2 to {MAX_SLOTS:,}, or change scene.sample_s."
        )
    return count


def sampled(
    recording: Recording, slots: int, interval_s: float, every_s: float
) -> list[np.ndarray]:
    """The level of each series in each slot. A slot looks at the nearest time at which anything
    was logged, which bridges short gaps."""
    if (times_s := recording.times_s) is None:
        return [one.levels_db for one in recording.series]
    moments_s = times_s[_nearest(times_s, times_s[0] + interval_s * np.arange(slots))]
    levels = []
    for one in recording.series:
        assert one.times_s is not None
        nearest = _nearest(one.times_s, moments_s)
        heard = np.abs(one.times_s[nearest] - moments_s) <= _REACH * every_s
        levels.append(np.where(heard, one.levels_db[nearest], np.nan))
    return levels


def _nearest(ascending: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, values)
