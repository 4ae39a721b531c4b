"""Means and 95% intervals, over realisations alone or over the training seeds too.

An array with seeds is [seeds, realisations]; a policy that is not trained has one row.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit  # Student's quantiles; scipy.stats takes 0.5 s to import

from mmrl.training.evaluation.measures import Counts, Episodes, pooled

# Found by simulation. With three seeds, Welch's interval covers as little as 92%, and the sum of
# Student's half-widths in quadrature (Banerjee's) as much as 99%. This one covers 93 to 97%.
_SEEDS_POWER = 1.7


def means(episodes: Episodes) -> dict[str, float]:
    return {name: float(values.mean()) for name, values in episodes.items()}


def interval(values: np.ndarray) -> dict[str, float]:
    """The mean, with Student's 95% interval. For a single value, its ends are NaN."""
    if len(values) == 1:
        return _around(values[0], np.nan)
    t = stdtrit(len(values) - 1, 0.975)
    half = float(t * np.std(values, ddof=1) / np.sqrt(len(values)))
    return _around(float(np.mean(values)), half)


def intervals(episodes: Episodes) -> dict[str, dict[str, float]]:
    return {name: interval(values) for name, values in episodes.items()}


def minus(first: Episodes, second: Episodes) -> dict[str, dict[str, float]]:
    """The differences on the same realisations, in the measures that both have."""
    return intervals({name: first[name] - second[name] for name in first if name in second})


def _half_width(*terms: np.ndarray) -> float:
    """Of the 95% interval for the mean of a sum of policies' measures, paired by realisation.

    Seeds and realisations are crossed random effects. The variances of their means both include
    that of their interaction, so it is taken off once. The quantile lies between Student's for
    the realisations and those for the seeds, by the seeds' share of the variance.
    """
    by_walk = np.sum([term.mean(axis=0) for term in terms], axis=0)
    seeded = [term for term in terms if len(term) > 1]
    of_seeds = np.array([_variance_of_mean(term.mean(axis=1)) for term in seeded])
    of_walks = _variance_of_mean(by_walk)
    if not (both := of_walks + of_seeds.sum()):
        return 0.0
    square = stdtrit(len(by_walk) - 1 if of_walks else np.inf, 0.975) ** 2
    if of_seeds.any():  # several policies pool their degrees of freedom, as Satterthwaite has it
        shares = of_seeds / of_seeds.sum()
        degrees = 1 / np.sum(shares**2 / [len(term) - 1 for term in seeded])
        square += (of_seeds.sum() / both) ** _SEEDS_POWER * (stdtrit(degrees, 0.975) ** 2 - square)
    variance = max(both - sum(map(_interaction, seeded)), both / 2)
    return float(np.sqrt(variance * square))


def _variance_of_mean(values: np.ndarray) -> float:
    return float(np.var(values, ddof=1) / len(values))


def _interaction(term: np.ndarray) -> float:
    residuals = term - term.mean(axis=0) - term.mean(axis=1, keepdims=True) + term.mean()
    return float(np.sum(residuals**2) / np.prod(np.subtract(term.shape, 1)) / term.size)


def seed_noise(first: Sequence[float], second: Sequence[float]) -> float | None:
    """The same half-width for the difference of two means over seeds; None from one seed."""
    if min(len(first), len(second)) < 2:
        return None
    return _half_width(np.c_[first, first], -np.c_[second, second])


def _around(mean: float, half: float) -> dict[str, float]:
    return {"mean": float(mean), "low": float(mean - half), "high": float(mean + half)}


def mean_of(*terms: np.ndarray) -> dict[str, float]:
    """`mean_of(a)` is a policy's mean, and `mean_of(a, -b)` a paired difference."""
    return _around(sum(term.mean() for term in terms), _half_width(*terms))


def stacked(runs: Sequence[Counts]) -> Counts:
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def over_seeds(first: Sequence[Counts], less: Sequence[Counts] = ()) -> dict[str, dict[str, float]]:
    """Return a method's intervals from the counts of each seed, or those of it less another."""
    if len(first) == 1 and len(less) <= 1:
        return minus(pooled(first[0]), pooled(less[0])) if less else intervals(pooled(first[0]))
    ours, theirs = pooled(stacked(first)), pooled(stacked(less)) if less else {}
    if less:
        return {name: mean_of(ours[name], -theirs[name]) for name in ours if name in theirs}
    return {name: mean_of(one) for name, one in ours.items()}


def share_of_way(a: np.ndarray, start: np.ndarray, end: np.ndarray) -> dict[str, float] | None:
    """(a - start) / (end - start), by the delta method. From a start of zeros, it is a ratio."""
    span = end.mean() - start.mean()
    if span == 0:
        return None
    share = (a.mean() - start.mean()) / span
    return _around(share, _half_width(a, (share - 1) * start, -share * end) / abs(span))
