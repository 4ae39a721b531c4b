"""The vector and the parallel environment keep their libraries' contracts."""

from functools import partial

import gymnasium
import numpy as np
import pytest

import mmrl
from tests.worlds import CROWD

pytestmark = pytest.mark.usefixtures("dataset")


def same(ours, theirs):
    *arrays, info = ours
    for one, other in zip(arrays, theirs, strict=False):
        np.testing.assert_array_equal(one, other)
    present = theirs[-1]["_score"]
    assert info["_score"].tolist() == present.tolist()
    assert info["score"][present].tolist() == theirs[-1]["score"][present].tolist()


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_it_does_what_gymnasiums_own_does(mode):
    ours = mmrl.make_vector_env("canyon", 3, autoreset_mode=mode)
    single = partial(mmrl.make_env, "canyon")
    theirs = gymnasium.vector.SyncVectorEnv([single] * 3, autoreset_mode=mode)
    same(ours.reset(seed=[1, 2, 3]), theirs.reset(seed=[1, 2, 3]))
    rng, endings = np.random.default_rng(0), 0
    for step in range(120):
        actions = rng.integers(4, size=3)
        same(result := ours.step(actions), theirs.step(actions))
        mask = (result[2] & (mode == "Disabled")) | ((np.arange(3) == 0) & (step % 40 == 5))
        if mask.any():
            seed = {5: 7, 45: [9, 9, 9], 85: [None, 4, None]}.get(step)
            same(*(one.reset(seed=seed, options={"reset_mask": mask}) for one in (ours, theirs)))
        endings += result[2].sum()
    assert endings > 3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"seed": [1, 2]}, "a list of 12"),
        ({"options": {"reset_mask": np.ones(12, int)}}, "12 booleans"),
        ({"options": {"reset_mask": np.arange(12) < 3}}, "the same for all 6 users"),
    ],
)
def test_a_wrong_reset(given, message):
    with pytest.raises(ValueError, match=message):
        mmrl.make_vector_env("canyon", 12, overrides=CROWD).reset(**given)


def test_the_users_of_a_walk_start_again_together():
    envs = mmrl.make_vector_env("canyon", 12, overrides=CROWD, step_by="slot")
    first, _ = envs.reset(seed=list(range(12)))
    later, *_ = [envs.step(np.zeros(12, int)) for _ in range(5)][-1]
    again, _ = envs.reset(seed=0, options={"reset_mask": np.arange(12) >= 6})
    np.testing.assert_array_equal(again, np.vstack([later[:6], first[6:]]))


@pytest.mark.parametrize(
    ("overrides", "truncated"),
    [(CROWD, True), (CROWD | {"users.count": 1}, False)],
)
def test_only_a_time_limit_truncates(overrides, truncated):
    users, options = overrides["users.count"], {"overrides": overrides}
    env = mmrl.make_parallel_env("canyon", **options)
    envs = mmrl.make_vector_env("canyon", users, step_by="slot", **options)
    env.reset(seed=0), envs.reset(seed=0)
    while env.agents:
        endings = [list(one.values()) for one in env.step({})[2:4]]
        assert [one.tolist() for one in envs.step(np.zeros(users, int))[2:4]] == endings
    assert endings == [[not truncated] * users, [truncated] * users]
