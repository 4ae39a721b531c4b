"""The statistics, by simulation of a known truth."""

import numpy as np
import pytest
from scipy import stats

from mmrl.studies.engine.ranking import BY_SCORE
from mmrl.studies.sweep.result import best_trial, rank_points
from mmrl.training.evaluation.bootstrap import paired_statistics
from mmrl.training.evaluation.measures import pooled
from mmrl.training.evaluation.statistics import interval, mean_of, over_seeds

REPEATS, WALKS = 3000, 100


def coverage(draw, truth):
    rng = np.random.default_rng(0)
    spans = [draw(rng) for _ in range(REPEATS)]
    return np.mean([one["low"] <= truth <= one["high"] for one in spans])


def method(rng, walks, seeds, seed_sd, noise=1.0):
    """[seeds, walks], around what each walk gives any method."""
    return walks + rng.normal(0, seed_sd, (seeds, 1)) + rng.normal(0, noise, (seeds, WALKS))


def counts(rng, handovers, seeds, seed_sd):
    """A fifth of the handovers are ping-pongs, but far more of them in a walk that has many."""
    share = 0.2 * handovers * 10 / 130 * rng.normal(1, seed_sd, (seeds, 1))
    each = rng.poisson(share.clip(0) * handovers)
    return [{"handovers": handovers, "ping_pongs": one.astype(float)} for one in each]


def handovers_of(rng):
    return rng.gamma(10 / 3, 3, WALKS)  # with a mean of 10, and a mean square of 130


@pytest.mark.parametrize(("seeds", "seed_sd"), [(1, 0), (3, 0), (3, 0.15), (3, 1), (5, 0.3)])
def test_a_mean_and_a_paired_difference(seeds, seed_sd):
    def mean(rng):
        return mean_of(method(rng, rng.exponential(size=WALKS), seeds, seed_sd))

    def difference(rng, their_seeds):
        walks = 10 * rng.exponential(size=WALKS)
        theirs = method(rng, walks, their_seeds, seed_sd * (their_seeds > 1))
        return mean_of(method(rng, walks + 2, seeds, seed_sd), -theirs)

    assert 0.93 <= coverage(mean, 1) <= 0.97
    assert 0.93 <= coverage(lambda rng: difference(rng, 1), 2) <= 0.97
    assert 0.93 <= coverage(lambda rng: difference(rng, seeds), 2) <= 0.97


@pytest.mark.parametrize(("seeds", "seed_sd"), [(1, 0), (3, 0.05), (3, 0.3)])
def test_a_ratio_and_a_difference_of_ratios(seeds, seed_sd):
    def ratio(rng):
        return over_seeds(counts(rng, handovers_of(rng), seeds, seed_sd))["ping_pong_rate"]

    def difference(rng):
        ours = counts(rng, handovers := handovers_of(rng), seeds, seed_sd)
        return over_seeds(ours, counts(rng, handovers, 1, 0))["ping_pong_rate"]

    assert 0.93 <= coverage(ratio, 0.2) <= 0.97
    assert 0.93 <= coverage(difference, 0) <= 0.97


def test_a_rate_is_a_ratio_of_sums():
    rate = pooled({"handovers": np.array([1.0, 9]), "ping_pongs": np.array([1.0, 0])})
    assert interval(rate["ping_pong_rate"])["mean"] == pytest.approx(0.1)


def test_a_setting_that_does_nothing_has_a_lucky_winner_and_no_confirmed_gain():
    rng, lucky, confirmed = np.random.default_rng(0), [], []
    for _ in range(1000):
        luck = rng.normal(size=(8, 3))  # of each point's seeds, which shows in both sets
        points = [
            {"point": i, "validation": {"score": one.mean()}, "seeds": [{"score": s} for s in one]}
            for i, one in enumerate(luck)
        ]
        winner = best_trial(rank_points(points, BY_SCORE)[0], BY_SCORE)
        rival = method(rng, walks := rng.normal(size=WALKS), 1, 0)
        lucky.append(mean_of(method(rng, walks + luck[winner], 1, 0), -rival)["low"] > 0)
        confirmed.append(mean_of(method(rng, walks, 3, 1), -rival)["low"] > 0)
    assert np.mean(lucky) > 0.9
    assert np.mean(confirmed) < 0.04


def test_the_bootstrap_has_the_published_definitions():
    rng = np.random.default_rng(0)
    strata = [(rng.poisson(5, (3, 30)), rng.poisson(4, (seeds, 30))) for seeds in (2, 2)]
    found = paired_statistics(strata, more_is_better=True)
    first, second = (np.hstack(one) for one in zip(*strata, strict=True))
    by_task = stats.mannwhitneyu(first, second, axis=0).statistic / 6
    assert found["probability_of_improvement"]["mean"] == pytest.approx(by_task.mean())
    gaps = first[:, None] - second
    assert found["iqm"]["mean"] == pytest.approx(stats.trim_mean(gaps, 0.25, axis=None))
    assert all(one["low"] < one["mean"] < one["high"] for one in found.values())
    worse = paired_statistics(strata, more_is_better=False)["probability_of_improvement"]
    assert worse["mean"] == pytest.approx(1 - by_task.mean())
