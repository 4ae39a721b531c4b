"""Recorded levels, from their files to one sample for each slot."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmrl.channels.dataset.recordings import FEWEST_RECORDINGS
from mmrl.channels.place.route import MAX_SLOTS
from mmrl.maps.imports.level_tables import QUANTITIES, Series, from_mat, from_sheet, quantities_in
from mmrl.maps.imports.matrices import mat_shapes
from mmrl.maps.imports.sheet import Sheet, natural
from mmrl.settings.schema import MAX_SITES
from mmrl.support.errors import UserError
from mmrl.support.progress import say

MOST_LEVELS, MOST_BEAMS = 100_000_000, 256
_ASSUMED_S, _SHORTEST_S = 0.01, 0.0009
_REACH = 0.75  # of the time between samples: how far from a slot its sample may be
_LONGEST_GAP = 5  # samples that the logger may miss


class Levels(NamedTuple):
    quantity: str
    interval_s: float
    cells: list[str]
    recordings: dict[str, np.ndarray]  # [slots, cells, beams] each, with NaN for no signal


def read_levels(
    sources: list[Path | Sheet], source: Path, quantity: str | None, interval_s: float | None
) -> Levels:
    """`sources` are tables, and the paths of MATLAB files."""
    quantity, series = _series(sources, source, quantity)
    cells = sorted({one.cell for one in series}, key=natural)
    beams = sorted({one.beam for one in series}, key=natural)
    recordings: dict[str, list[Series]] = defaultdict(list)
    for one in series:
        recordings[one.recording].append(one if one.times_s is None else _in_order(one))
    if len(recordings) < FEWEST_RECORDINGS:
        raise UserError(
            f"{source} has {len(recordings)} recording{'s' * (len(recordings) != 1)}. Training, "
            f"validation and test need {FEWEST_RECORDINGS} or more between them. Give a folder of "
            "files, or cut a long drive into parts with a column `recording`."
        )
    if len(cells) > MAX_SITES or len(beams) > MOST_BEAMS:
        raise UserError(
            f"{source} has {len(cells):,} cells and {len(beams):,} beams. The limits are "
            f"{MAX_SITES} and {MOST_BEAMS}."
        )
    every_s = _sample_period(series)
    if every_s and every_s < _SHORTEST_S:
        raise UserError(
            f"The samples of {source} are {every_s:g} s apart. If its times are a spreadsheet's "
            "days, format them as times. Otherwise keep one sample in each millisecond."
        )
    if all(np.isnan(one.levels_db).all() for one in series):
        raise UserError(f"Every {quantity.upper()} in {source} is empty.")
    if not (interval_s or every_s):
        say(
            f"Warning: {source} has no times, so its samples were taken to be {_ASSUMED_S:g} s "
            "apart. If they are not, set route.interval_s."
        )
    interval_s = interval_s or every_s or _ASSUMED_S
    slots = {name: _slots(some, interval_s) for name, some in recordings.items()}
    if (size := max(slots.values()) * len(slots) * len(cells) * len(beams)) > MOST_LEVELS:
        raise UserError(
            f"{source} makes {size:,} levels, with each recording as long as the longest. The "
            f"limit is {MOST_LEVELS:,}. Use fewer, or raise route.interval_s."
        )
    filled = {}
    for name, some in recordings.items():
        filled[name] = np.full((slots[name], len(cells), len(beams)), np.nan, np.float32)
        moments_s = _moments(some, slots[name], interval_s, every_s or interval_s)
        for one in some:
            level_db = _sampled(one, moments_s, every_s or interval_s)
            filled[name][:, cells.index(one.cell), beams.index(one.beam)] = level_db
    return Levels(quantity, interval_s, cells, filled)


def _series(
    sources: list[Path | Sheet], source: Path, quantity: str | None
) -> tuple[str, list[Series]]:
    def held(one: Path | Sheet) -> list[str]:
        path, names = (one, mat_shapes(one)) if isinstance(one, Path) else (one.path, one.headers)
        return quantities_in(*names) or quantities_in(path.stem)

    holds = [held(one) for one in sources]
    quantity = quantity or next((q for q in QUANTITIES if any(q in some for some in holds)), None)
    if quantity is None:
        raise UserError(
            f"{source} does not say what its levels are. Add --set scene.levels=sinr, or =rsrp."
        )
    told = any(holds)
    chosen = [one for one, some in zip(sources, holds, strict=True) if quantity in some or not told]
    if not chosen:
        raise UserError(f"{source} has no {quantity.upper()}. Leave out scene.levels.")
    if others := sorted({one for some in holds for one in some} - {quantity}):
        other = f"--set scene.levels={others[0]}"
        say(f"Note: the {quantity.upper()} was read. For the {others[0].upper()}, add {other}.")
    if left := len(sources) - len(chosen):
        say(f"Note: {left:,} of the files have no {quantity.upper()}, and were left out.")
    series: list[Series] = []
    files: dict[str, Path] = {}
    for one in chosen:
        if isinstance(one, Path):
            path, found = one, from_mat(one, quantity)
        else:
            prefix = f"{one.path.stem}/" * (len(chosen) > 1)
            path, found = one.path, from_sheet(one, quantity, prefix)
        if files.setdefault(path.stem, path) != path:
            raise UserError(f"{files[path.stem]} and {path} look like one recording. Remove one.")
        series += found
        if sum(len(one.levels_db) for one in series) > MOST_LEVELS:
            raise UserError(f"{source} has over {MOST_LEVELS:,} levels. Use a part of it.")
    return quantity, series


def _in_order(series: Series) -> Series:
    assert series.times_s is not None
    order = np.argsort(series.times_s, kind="stable")
    times_s, levels_db = series.times_s[order], series.levels_db[order]
    if (clash := (np.diff(times_s) == 0) & (np.abs(np.diff(levels_db)) > 0)).any():
        raise UserError(
            f"{series.where(order[clash.argmax() + 1])}: cell {series.cell} has another level at "
            "that very time. Tell them apart with a column `recording` or `beam`, or finer times."
        )
    return series._replace(
        times_s=times_s, levels_db=levels_db, where=lambda sample: series.where(order[sample])
    )


def _sample_period(series: list[Series]) -> float | None:
    steps = [np.diff(np.unique(one.times_s)) for one in series if one.times_s is not None]
    steps_s = np.concatenate([[], *steps])
    return float(f"{np.median(steps_s):.3g}") if len(steps_s) else None


def _all_times(recording: list[Series]) -> np.ndarray | None:
    times = [one.times_s for one in recording if one.times_s is not None]
    return np.unique(np.concatenate(times)) if times else None


def _slots(recording: list[Series], interval_s: float) -> int:
    times_s = _all_times(recording)
    count = len(recording[0].levels_db)
    if times_s is not None:
        count = int(min(np.ptp(times_s) / interval_s + 1.25, 1e15))
    if not 2 <= count <= MAX_SLOTS:
        raise UserError(
            f"{recording[0].where(0)}: the recording {recording[0].recording} has {count:,} slots "
            f"of {interval_s:g} s. Give 2 to {MAX_SLOTS:,}, or change route.interval_s."
        )
    return count


def _moments(
    recording: list[Series], slots: int, interval_s: float, every_s: float
) -> np.ndarray | None:
    """For each slot, the nearest time at which anything was logged. That bridges short gaps."""
    if (times_s := _all_times(recording)) is None:
        return None
    if (long := np.diff(times_s) > (_LONGEST_GAP + 1.5) * every_s).any():
        before_s, after_s = times_s[long.argmax() :][:2]
        later = (one for one in recording if one.times_s is not None and after_s in one.times_s)
        one = next(later)
        raise UserError(
            f"{one.where(int(np.argmax(one.times_s == after_s)))}: nothing was recorded for "
            f"{after_s - before_s:.3g} s before this. Start a new recording here, or add rows with "
            "an empty level if there was no signal."
        )
    return times_s[_nearest(times_s, times_s[0] + interval_s * np.arange(slots))]


def _sampled(series: Series, moments_s: np.ndarray | None, every_s: float) -> np.ndarray:
    if series.times_s is None or moments_s is None:
        return series.levels_db
    nearest = _nearest(series.times_s, moments_s)
    heard = np.abs(series.times_s[nearest] - moments_s) <= _REACH * every_s
    return np.where(heard, series.levels_db[nearest], np.nan)


def _nearest(ascending: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, values)
