"""The interquartile mean and the probability of improvement, with a stratified bootstrap.

They follow Agarwal et al., "Deep reinforcement learning at the edge of the statistical precipice"
(2021). A test walk is one of their tasks, and a seed one of their runs. A stratum is a condition.
Conditions often have the same walks and seeds, so each draw of those serves all of them.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

_REPEATS = 2000
Pair = tuple[np.ndarray, np.ndarray]  # two methods in one condition, each [seeds, walks]


def interquartile_mean(values: np.ndarray) -> float:
    cut = values.size // 4
    return float(np.sort(values, axis=None)[cut : values.size - cut].mean())


def paired_statistics(strata: Sequence[Pair], more_is_better: bool) -> dict[str, dict[str, float]]:
    """The interquartile mean of the first method minus the second, and the probability that the
    first is better on a walk. A tie counts half."""
    rng, sign = np.random.default_rng(0), 1 if more_is_better else -1

    def statistics(pairs: Iterable[Pair]) -> tuple[float, float]:
        gaps = np.concatenate([(first[:, None] - second).ravel() for first, second in pairs])
        return interquartile_mean(gaps), float(np.mean(1 + sign * np.sign(gaps)) / 2)

    def drawn() -> Iterator[Pair]:
        picks = cache(lambda _, count: rng.integers(count, size=count))
        for first, second in strata:
            walks = picks("walks", first.shape[1])
            yield (
                first[picks("first", len(first))][:, walks],
                second[picks("second", len(second))][:, walks],
            )

    repeats = [statistics(drawn()) for _ in range(_REPEATS)]
    spans = np.column_stack([statistics(strata), *np.percentile(repeats, [2.5, 97.5], axis=0)])
    if strata[0][0].shape[1] == 1:  # one walk has no interval
        spans[:, 1:] = np.nan
    return {
        name: dict(zip(("mean", "low", "high"), span, strict=True))
        for name, span in zip(("iqm", "probability_of_improvement"), spans.tolist(), strict=True)
    }
