from types import SimpleNamespace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from mmrl.channels.realisations.knife_edge import REACH_M, path_loss_db, split_paths
from mmrl.channels.tracing.backend import start

WAVELENGTH_M = 0.0107


def loss_db(paths, obstacles):
    segments = split_paths(np.concatenate(paths), np.array([len(path) for path in paths]))
    return path_loss_db(segments, np.array(obstacles, float).reshape(-1, 6), WAVELENGTH_M)


def sionnas_loss_db(site, user, obstacle):
    start()
    from sionna.phy.channel.tr38901 import BlockageModelB

    x, y, z, height, width, _ = obstacle
    scenario = SimpleNamespace(
        precision="double",
        device="cpu",
        lambda_0=WAVELENGTH_M,
        ut_loc=torch.tensor(user)[None, None],
        bs_virtual_loc=torch.tensor(site)[None, None, None],
    )
    model = BlockageModelB(scenario, [[x, y, z + height / 2]], [width], [height])
    dx, dy, dz = site - user
    angles = torch.tensor(np.degrees([np.arctan2(dy, dx), np.arctan2(np.hypot(dx, dy), dz)]))
    return float(model(*angles.view(2, 1, 1, 1, 1, 1), *angles.view(2, 1, 1, 1))[1])


@settings(max_examples=200)
@given(st.integers(0, 10**6))
def test_against_sionnas_model_b(seed):
    rng = np.random.default_rng(seed)
    site, user = np.r_[rng.uniform(-150, 150, 2), 6], np.r_[rng.uniform(-5, 5, 2), 1.5]
    x, y, _ = user + rng.uniform(-0.1, 1.1) ** 3 * (site - user) + rng.normal(0, 2, 3)
    obstacle = (x, y, 0, *[(1, 2), (3, 4)][seed % 2], 100)
    expected = sionnas_loss_db(site, user, obstacle)
    assert loss_db([np.array([site, user])], [obstacle]) == pytest.approx([expected], abs=0.03)


def test_losses_are_capped_and_add_over_obstacles_and_segments():
    there_and_back = np.array([[0, 0, 1.5], [20, 0, 1.5], [0, 0.1, 1.5]])
    screens = [(5, 0, 0, 3, 4, 10), (15, 0, 0, 3, 4, 12), (25, 0, 0, 3, 4, 40)]
    assert loss_db([there_and_back[:2], there_and_back], screens) == pytest.approx(
        [22, 44], abs=1e-3
    )
    assert loss_db([there_and_back], []) == [0]


def test_obstacles_out_of_reach_are_negligible():
    for length_m in (20, 100, 400):
        site, user = np.array([length_m, 0, 1.5]), np.array([0, 0, 1.5])
        assert sionnas_loss_db(site, user, (length_m / 2, REACH_M + 2, 0, 3, 4, 40)) < 0.04


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_blocks_hide_no_obstacle(seed):
    rng = np.random.default_rng(seed)
    paths = [rng.uniform(0, [200, 200, 4], (rng.integers(2, 5), 3)) for _ in range(150)]
    obstacles = np.c_[rng.uniform(0, 200, (40, 2)), np.tile([0, 3, 4, 20], (40, 1))]
    alone = [loss_db([path], obstacles)[0] for path in paths]
    assert loss_db(paths, obstacles) == pytest.approx(alone, abs=1e-3)
    assert max(alone) > 15
