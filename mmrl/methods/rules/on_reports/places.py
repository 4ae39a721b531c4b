"""A hidden Markov model of a street, learned from logs alone.

Its states are places along the logged walks, one for each report, and speeds. From one report to
the next, a walk moves on at its speed or, rarely, jumps to any other place. Each place has a
histogram of each site's level. Neither a clock nor a start is known.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mmrl.simulation.slot.records import HEARD_DB
from mmrl.simulation.state import Array

_BIN_DB, _BINS = 2.5, 32  # the first bin is for a site that is not heard
_JUMP = 1e-4  # the chance of one, in each report
_ROUNDS = 2  # of expectation and maximisation
SPEEDS = 1.5 ** np.arange(-3, 4)  # in places for each report, so 1 is that of the longest walk
_PACE = gaussian_filter1d(np.eye(len(SPEEDS), dtype=np.float32), 0.3)  # from one speed to the next
# At each speed, the chance of moving on by 0, 1, 2 and more places.
_MOVES = (1 - abs(np.arange(5) - SPEEDS[:, None])).clip(0).astype(np.float32)
_MOVES = gaussian_filter1d(_MOVES, 0.4, axis=1)
_TEMPER = 0.5  # what a report counts for, in aligning a walk


class Places(NamedTuple):
    likelihoods: np.ndarray  # their logarithms, [sites · bins, places]
    values: np.ndarray  # the mean at each place of what was logged beside the levels


def in_bins(xp: ModuleType, levels_db: Array) -> Array:
    """From levels [n, sites] to a 1 in the bin of each, [n, sites · bins]."""
    bins = xp.floor((levels_db - HEARD_DB) / _BIN_DB + 1).clip(0, _BINS - 1)
    ones = (bins[:, :, None] == xp.arange(_BINS)) + 0 * levels_db[:, :, None]
    return ones.reshape(-1, levels_db.shape[1] * _BINS)


def believed(xp: ModuleType, belief: Array, fits: Array) -> Array:
    """The belief [n, speeds, places] after one more report, whose `evidence` is `fits`. A belief of
    zeros knows nothing."""
    after = _moved_on(xp, belief) * fits[:, None]
    return after / after.sum((1, 2))[:, None, None]


def _moved_on(xp: ModuleType, belief: Array) -> Array:
    count, steps = belief.shape[2], _MOVES.shape[1]
    padded = xp.concat([0 * belief[..., :steps], belief], 2)
    shifted = xp.concat(
        [padded[..., steps - step : steps - step + count] for step in range(steps)], 1
    )
    moves = (_PACE[:, None, :] * _MOVES.T[None]).reshape(len(SPEEDS), -1)
    return xp.asarray(moves) @ shifted + _JUMP / (count * len(SPEEDS))


def evidence(xp: ModuleType, bins: Array, likelihoods: Array, temper: float) -> Array:
    """How well each place explains the levels, [n, places], with 1 for the best."""
    logarithms = temper * (bins @ likelihoods)
    return xp.exp((logarithms - xp.amax(logarithms, 1)[:, None]).clip(min=-30))


def learn_places(levels_db: list[np.ndarray], values: list[np.ndarray], most: int) -> Places:
    """Both lists have [reports, sites] for each walk."""
    bins = [in_bins(np, one) for one in levels_db]
    usual = _histograms(np.concatenate(bins).mean(axis=0, keepdims=True), 0, 1 / _BINS)[0]
    counts = _first_places(bins, usual, most)
    for _ in range(_ROUNDS):
        likelihoods = np.log(_histograms(counts, 1, usual)).T
        counts, sums, weights = 0 * counts, 0.0, 1e-6
        for seen, logged in zip(bins, values, strict=True):
            where = _aligned(seen, likelihoods).T
            counts, sums = counts + where @ seen, sums + where @ logged
            weights = weights + where.sum(axis=1, keepdims=True)
    likelihoods = np.log(_histograms(counts, 1, usual)).T
    return Places(np.ascontiguousarray(likelihoods, np.float32), np.divide(sums, weights))


def _first_places(bins: list[np.ndarray], usual: np.ndarray, most: int) -> np.ndarray:
    """Return the places of the longest walk, and of each other that they cannot explain."""
    counts, *others = sorted(bins, key=len, reverse=True)
    counts = counts[:most]
    for seen in others:
        if len(counts) + len(seen) <= most:
            likelihoods = np.log(_histograms(counts, 2, usual)).T
            gains = (_aligned(seen, likelihoods) * (seen @ likelihoods)).sum(axis=1)
            if np.median(gains - seen @ np.log(usual)) <= 0:
                counts = np.concatenate([counts, seen])
    return counts


def _histograms(counts: np.ndarray, blur: float, usual: np.ndarray | float) -> np.ndarray:
    """Smoothed over levels and over `blur` places, and drawn a little towards the usual ones."""
    counts = gaussian_filter1d(counts, blur, axis=0) if blur else counts.copy()
    by_site = counts.reshape(len(counts), -1, _BINS)
    by_site[..., 1:] = gaussian_filter1d(by_site[..., 1:], 1, axis=2)
    by_site = (counts + 0.2 * usual).reshape(by_site.shape)
    return (by_site / by_site.sum(axis=2, keepdims=True)).reshape(counts.shape).astype(np.float32)


def _aligned(seen: np.ndarray, likelihoods: np.ndarray) -> np.ndarray:
    """Where a whole walk was at each report, [reports, places], by the forward-backward method."""
    fits = evidence(np, seen, likelihoods, _TEMPER)

    def before_each(fits: np.ndarray) -> np.ndarray:
        belief, each = np.zeros((1, len(SPEEDS), fits.shape[1]), np.float32), []
        for now in fits:
            each.append((belief := _moved_on(np, belief)).sum(axis=(0, 1)))
            belief *= now / (each[-1] @ now)
        return np.array(each)

    where = before_each(fits).astype(float) * fits * before_each(fits[::-1, ::-1])[::-1, ::-1]
    return (where / where.sum(axis=1, keepdims=True)).astype(np.float32)
