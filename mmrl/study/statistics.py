"""Intervals that count both the test realisations and the training seeds as samples.

Every array here is [seeds, realisations]; a policy that is not trained has one row.
"""

import numpy as np
from scipy.special import stdtrit


def _half_width(*terms: np.ndarray) -> float:
    """Of the 95% interval for the mean of a sum of policies' measures, paired by realisation.

    The variances between realisations and between each policy's seeds add, with the degrees of
    freedom of Welch and Satterthwaite. Their interaction is counted twice, which errs wide.
    """
    samples = [np.sum([term.mean(axis=0) for term in terms], axis=0)]
    samples += [term.mean(axis=1) for term in terms if len(term) > 1]
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    if not variances.any():
        return 0.0
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(one) - 1 for one in samples])
    return float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum()))


def _interval(mean: float, half: float) -> dict[str, float]:
    return {"mean": float(mean), "low": float(mean - half), "high": float(mean + half)}


def mean_of(*terms: np.ndarray) -> dict[str, float]:
    """`mean_of(a)` is a policy's mean, and `mean_of(a, -b)` a paired difference."""
    return _interval(sum(term.mean() for term in terms), _half_width(*terms))


def share_of_way(a: np.ndarray, start: np.ndarray, end: np.ndarray) -> dict[str, float] | None:
    """(a - start) / (end - start), by the delta method. From a start of zeros, it is a ratio."""
    span = end.mean() - start.mean()
    if span == 0:
        return None
    share = (a.mean() - start.mean()) / span
    return _interval(share, _half_width(a, (share - 1) * start, -share * end) / abs(span))
