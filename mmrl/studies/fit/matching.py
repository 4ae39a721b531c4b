"""Which settings of A3 would have made each logged handover.

A stay is the time on one serving cell. A3 explains a stay if it first fires when the stay ends, and
for the cell that the user went to. So each stay allows an interval of margins, for each filter,
number of samples that the lead must last, and delay.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.signal import lfilter

from mmrl.channels.dataset.recordings import changes_in

MARGINS_DB = np.arange(-6, 15.01, 0.25)
_BLOCKS = 200  # stays are counted in at most so many groups, which bounds the memory


class Drive(NamedTuple):
    levels_db: np.ndarray  # [samples, cells], with NaN for no signal
    serving: np.ndarray  # [samples], from 1, or NaN


class Matches(NamedTuple):
    """Counts [blocks of stays, weights, lengths, delays, margins]."""

    exact: np.ndarray  # A3 fires in just the right sample
    near: np.ndarray  # within one sample of it
    unasked: np.ndarray  # it fires in a stay that lasts to the end of the drive


def filtered(levels_db: np.ndarray, weight: float) -> np.ndarray:
    """Return the levels through the layer-3 filter, which starts afresh after a gap."""
    heard, samples = np.isfinite(levels_db), np.arange(len(levels_db))[:, None]
    starts = heard & ~np.pad(heard[:-1], ((1, 0), (0, 0)))
    since = np.maximum.accumulate(np.where(starts, samples, 0))
    unbroken = lfilter([weight], [1, weight - 1], np.nan_to_num(levels_db), axis=0)
    missed = np.take_along_axis(levels_db - unbroken, since, 0) * (1 - weight) ** (samples - since)
    return np.where(heard, unbroken + missed, np.nan)


def leads_db(drive: Drive, weight: float) -> np.ndarray:
    """Return each neighbour's filtered level less the serving cell's, or -inf, [samples, cells]."""
    levels_db = filtered(drive.levels_db, weight)
    is_serving = np.arange(1, levels_db.shape[1] + 1) == drive.serving[:, None]
    own_db = np.fmax.reduce(np.where(is_serving, levels_db, np.nan), axis=1, keepdims=True)
    return np.nan_to_num(np.where(is_serving, np.nan, levels_db - own_db), nan=-np.inf)


def count_matches(
    drives: Sequence[Drive], weights: Sequence[float], lengths: Sequence[int], delays: Sequence[int]
) -> Matches:
    """Count the stays that each setting explains.

    Args:
        drives: The log.
        weights: Those of a new measurement in the filter.
        lengths: For how many samples in a row a neighbour must lead.
        delays: How many samples after the last of those the log has the new cell.
    """
    stays = [len(changes_in(drive.serving)) + 1 for drive in drives]
    blocks = np.split(
        np.arange(sum(stays)) * min(_BLOCKS, sum(stays)) // sum(stays), np.cumsum(stays)
    )
    shape = 3, min(_BLOCKS, sum(stays)), len(weights), len(lengths), len(delays), len(MARGINS_DB)
    counts = np.zeros(shape, np.int32)
    for drive, block in zip(drives, blocks, strict=False):
        for index, found in _intervals(drive, weights, lengths, delays):
            margins_db = MARGINS_DB + 1e-6  # a lead must exceed the margin
            allowed = (found[..., :1] <= margins_db) & (margins_db < found[..., 1:])
            for kind in range(3):
                np.add.at(counts[(kind, slice(None), *index)], block, allowed[kind])
    return Matches(*counts)


def _intervals(
    drive: Drive, weights: Sequence[float], lengths: Sequence[int], delays: Sequence[int]
) -> Iterator[tuple[tuple[int, int, int], np.ndarray]]:
    """Yield a setting's indices, and for each of `Matches` the margins [3, stays, 2] from which and
    under which a stay counts."""
    is_used = np.isfinite(drive.levels_db).any(axis=0)
    is_used[drive.serving[drive.serving > 0].astype(int) - 1] = True
    serving = np.r_[np.nan, np.cumsum(is_used)][np.nan_to_num(drive.serving).astype(int)]
    drive, ends = Drive(drive.levels_db[:, is_used], serving), changes_in(serving)
    starts, samples = np.r_[0, ends], np.arange(len(serving))
    stay = np.searchsorted(ends, samples, "right")
    targets = serving[ends].astype(int) - 1
    for i, weight in enumerate(weights):
        leads = leads_db(drive, weight)
        # A log that changes its cell in the very sample of the trigger shows the old one's there.
        levels_db = filtered(drive.levels_db, weight)
        left = serving[np.maximum.accumulate(np.where(serving > 0, samples, 0))[ends - 1]].astype(
            int
        )
        last_db = np.nan_to_num(levels_db[ends, targets] - levels_db[ends, left - 1], nan=-np.inf)
        for j, length in enumerate(lengths):
            held = _held(leads, length, samples - starts[stay])
            before = _held(leads, length - 1, samples - starts[stay])[ends - 1, targets]
            at_the_end = np.minimum(last_db, before)
            highest = _running_maximum(held.max(axis=1), stay)

            def until(ago: int, highest: np.ndarray = highest) -> np.ndarray:
                """Return the highest lead of any cell, up to so many samples before each end."""
                return np.where(ends - ago >= starts[:-1], highest[(ends - ago).clip(0)], -np.inf)

            def of_target(
                ago: int, held: np.ndarray = held, last: np.ndarray = at_the_end
            ) -> np.ndarray:
                fits = (ends - ago >= starts[:-1]) & (ago > 0)
                earlier = np.where(
                    fits, held[(ends - ago).clip(0, len(held) - 1), targets], -np.inf
                )
                return last if ago == 0 else earlier

            for k, delay in enumerate(delays):
                found = np.full((3, len(starts), 2), np.inf)
                found[0, :-1] = np.c_[until(delay + 1), of_target(delay)]
                around = np.max([of_target(delay + step) for step in (-1, 0, 1)], axis=0)
                found[1, :-1] = np.c_[until(delay + 2), around]
                found[2, -1] = -np.inf, highest[max(len(serving) - delay - 2, starts[-1])]
                yield (i, j, k), found


def _held(leads: np.ndarray, length: int, since_start: np.ndarray) -> np.ndarray:
    """Return the lead that each cell has kept for so many samples, within the stay."""
    if not length:
        return np.full(leads.shape, np.inf)
    least = minimum_filter1d(leads, length, axis=0, origin=(length - 1) // 2)
    return np.where(since_start[:, None] >= length - 1, least, -np.inf)


def _running_maximum(values: np.ndarray, stay: np.ndarray) -> np.ndarray:
    """Return the highest value so far, which starts afresh in each stay."""
    lifted = values.clip(-100, 100) + 1000.0 * stay
    return np.maximum.accumulate(lifted) - 1000.0 * stay
