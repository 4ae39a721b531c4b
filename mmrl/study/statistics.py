"""Intervals that count both the test realisations and the training seeds as samples.

Every array here is [seeds, realisations]; a policy that is not trained has one row.
"""

import numpy as np

from mmrl.evaluation.play import interval


def _half_width(*terms: np.ndarray) -> float:
    """Of the 95% interval for the mean of a sum of policies' measures, paired by realisation.

    Student's half-widths for the realisations and for each policy's seeds add in quadrature
    (Banerjee's interval). That errs wide, where Welch's covers only 92% with three seeds.
    """
    samples = [np.sum([term.mean(axis=0) for term in terms], axis=0)]
    samples += [term.mean(axis=1) for term in terms if len(term) > 1]
    halves = [interval(sample)["high"] - sample.mean() for sample in samples]
    return float(np.linalg.norm(halves))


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
