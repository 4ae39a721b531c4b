import numpy as np
import pytest
from scipy.stats import chisquare

from mmrl.channels.dataset.tasks import realiser


def test_obstacles_and_phases_follow_the_model(canyon, dataset):
    drawn = [realiser(dataset, canyon).draw("train", index) for index in range(300)]
    x, y, _, height, width, loss_db = np.concatenate([one.obstacles for one in drawn]).T
    distance_m = np.hypot(x - np.clip(x, -30, 29), y)
    assert np.all((distance_m > width / 2) & (distance_m < 10.4))
    assert set(zip(height.tolist(), width.tolist(), strict=True)) == {(1, 2), (3, 4)}
    assert np.mean(height == 3) == pytest.approx(0.5, abs=0.02)
    assert np.percentile(loss_db, [0, 50, 100]) == pytest.approx([10, 25, 40], abs=0.6)
    # The street is 18 m wide between its walls, 20 m at two crossings, and has round ends.
    area_m2 = 59 * 18.2 + 2 * 15 * 1.8 + 0.95 * np.pi * 100
    assert len(x) / 300 == pytest.approx(0.02 * area_m2, rel=0.04)
    assert chisquare(np.bincount(np.concatenate([one.phase for one in drawn]))).pvalue > 0.001


def test_no_two_realisations_are_alike(canyon, dataset):
    draw = realiser(dataset, canyon).draw
    drawn = [draw(split, i) for split in ("train", "validation", "test") for i in range(20)]
    assert len({one.obstacles.tobytes() for one in drawn}) == 60
    assert len({one.phase.tobytes() for one in drawn}) == 60
