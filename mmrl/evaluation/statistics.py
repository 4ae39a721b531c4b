"""Means and 95% intervals, over realisations alone or over the training seeds too.

An array with seeds is [seeds, realisations]; a policy that is not trained has one row.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit  # Student's quantiles; scipy.stats takes 0.5 s to import

from mmrl.evaluation.measures import Episodes


def means(episodes: Episodes) -> dict[str, float]:
    return {name: float(values.mean()) for name, values in episodes.items()}


def interval(values: np.ndarray) -> dict[str, float]:
    """The mean, with Student's 95% interval."""
    t = stdtrit(len(values) - 1, 0.975)
    half = float(t * np.std(values, ddof=1) / np.sqrt(len(values)))
    return _around(float(np.mean(values)), half)


def intervals(episodes: Episodes) -> dict[str, dict[str, float]]:
    return {name: interval(values) for name, values in episodes.items()}


def minus(first: Episodes, second: Episodes) -> dict[str, dict[str, float]]:
    """The differences on the same realisations."""
    return intervals({name: values - second[name] for name, values in first.items()})


def _half_width(*terms: np.ndarray) -> float:
    """Of the 95% interval for the mean of a sum of policies' measures, paired by realisation.

    Student's half-widths for the realisations and for each policy's seeds add in quadrature
    (Banerjee's interval). That errs wide, where Welch's covers only 92% with three seeds.
    """
    samples = [np.sum([term.mean(axis=0) for term in terms], axis=0)]
    samples += [term.mean(axis=1) for term in terms if len(term) > 1]
    return _combined(samples)


def _combined(samples: Sequence[ArrayLike]) -> float:
    spans = [interval(np.asarray(sample)) for sample in samples]
    return float(np.linalg.norm([span["high"] - span["mean"] for span in spans]))


def seed_noise(first: Sequence[float], second: Sequence[float]) -> float | None:
    """The same half-width for the difference of two means over seeds; None from one seed."""
    return _combined([first, second]) if min(len(first), len(second)) > 1 else None


def _around(mean: float, half: float) -> dict[str, float]:
    return {"mean": float(mean), "low": float(mean - half), "high": float(mean + half)}


def mean_of(*terms: np.ndarray) -> dict[str, float]:
    """`mean_of(a)` is a policy's mean, and `mean_of(a, -b)` a paired difference."""
    return _around(sum(term.mean() for term in terms), _half_width(*terms))


def share_of_way(a: np.ndarray, start: np.ndarray, end: np.ndarray) -> dict[str, float] | None:
    """(a - start) / (end - start), by the delta method. From a start of zeros, it is a ratio."""
    span = end.mean() - start.mean()
    if span == 0:
        return None
    share = (a.mean() - start.mean()) / span
    return _around(share, _half_width(a, (share - 1) * start, -share * end) / abs(span))
