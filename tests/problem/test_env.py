import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mmrl
from mmrl.problem.env import HandoverEnv
from tests.commands import run
from tests.worlds import simulator_of

pytestmark = pytest.mark.usefixtures("dataset")


@pytest.mark.parametrize("step_by", ["decision", "slot"])
@pytest.mark.parametrize("observation", ["raw", "encoded"])
@pytest.mark.filterwarnings("error")
def test_check_env(step_by, observation):
    env = gymnasium.make("mmrl/Canyon-v0", step_by=step_by, observation=observation).unwrapped
    check_env(env)
    assert env.action_space.n == 4


def test_slot_rewards_add_up_to_the_score():
    env = mmrl.make_env("canyon", step_by="slot")
    env.reset(seed=3)
    steps = [env.step(slot % 4) for slot in range(60)]
    assert [ended for _, _, ended, _, _ in steps] == [False] * 59 + [True]
    assert sum(reward for _, reward, *_ in steps) == pytest.approx(steps[-1][4]["score"])


@pytest.mark.parametrize("step_by", ["decision", "slot"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_env_matches_single_ones_across_resets(step_by, mode):
    vector = gymnasium.make_vec("mmrl/Canyon-v0", 3, step_by=step_by, autoreset_mode=mode)
    singles = [mmrl.make_env("canyon", step_by=step_by) for _ in range(3)]
    _, info = vector.reset(seed=0)

    def reset(i):
        return singles[i].reset(options={"realisation": info["realisation"][i]})[0]

    for i in range(3):
        reset(i)
    rng, was_over, endings = np.random.default_rng(0), [False] * 3, 0
    for _ in range(130):
        actions = rng.integers(4, size=3)
        observations, rewards, ended, _, info = vector.step(actions)
        assert observations in vector.observation_space
        for i, single in enumerate(singles):
            observation, reward, over, _, own = (
                (reset(i), 0, False, False, None) if was_over[i] else single.step(actions[i])
            )
            if over and mode == "SameStep":
                assert info["final_obs"][i].tolist() == observation.tolist()
                assert info["final_info"]["score"][i] == own["score"]
                assert info["final_info"]["slots"][i] == own["slots"]
                observation = reset(i)
            assert (observations[i].tolist(), rewards[i], ended[i]) == (
                observation.tolist(),
                reward,
                over,
            )
            was_over[i] = over and mode == "NextStep"
            endings += over
    assert endings >= 6


def test_an_episode_without_decisions_ends_at_its_first_step():
    env = HandoverEnv(simulator_of([(1, i, -90, 0, 0) for i in range(3)], 3, 1))
    observation, _ = env.reset()
    _, reward, ended, _, info = env.step(1)
    assert observation in env.observation_space
    assert (reward, ended, info["slots"], info["realignments"]) == (0, True, 0, 0)
    assert info["throughput"] > 20


@pytest.mark.parametrize("action", [-1, 4, 1.5, [1, 2]])
def test_a_wrong_action_never_reaches_the_kernel(action):
    env = mmrl.make_env("canyon")
    env.reset()
    with pytest.raises(ValueError, match="action"):
        env.step(action)


@pytest.mark.parametrize("realisation", [-1, 200, 1.5])
def test_a_wrong_realisation_never_reaches_the_kernel(realisation):
    with pytest.raises(ValueError, match="0 to 199"):
        mmrl.make_env("canyon").reset(options={"realisation": realisation})


@pytest.mark.long
def test_rllib_workers_know_the_environment():
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.rllib.env.env_runner_group import EnvRunnerGroup
    from ray.tune.registry import ENV_CREATOR, _global_registry

    config = PPOConfig().environment("mmrl/Canyon-v0", env_config={"step_by": "slot"})
    group = EnvRunnerGroup(
        env_creator=_global_registry.get(ENV_CREATOR, "mmrl/Canyon-v0"),
        config=config.env_runners(num_env_runners=1),
    )
    try:
        (episodes,) = group.foreach_env_runner(
            lambda runner: runner.sample(num_episodes=1), local_env_runner=False
        )
    finally:
        group.stop()
    assert len(episodes[0]) == 60


@pytest.mark.slow
def test_tune_still_knows_the_environments_after_a_ray_of_ours():
    code = """
from ray.tune.registry import ENV_CREATOR, _global_registry, register_env
from mmrl.runtime.compute.cluster import need_ray, ray_scope
register_env("theirs", dict)
with ray_scope():
    need_ray(1)
print([_global_registry.contains(ENV_CREATOR, one) for one in ("theirs", "mmrl/MunichCrowd-v2")])
"""
    assert run(sys.executable, "-c", code).stdout == "[True, True]\n"


@pytest.mark.parametrize("imports", ["mmrl, gymnasium", "gymnasium, mmrl"])
def test_registration_in_either_order(imports):
    code = f"import {imports}; print(gymnasium.spec('mmrl/Munich-v0').kwargs)"
    assert run(sys.executable, "-c", code).stdout == "{'env': 'munich'}\n"


@pytest.mark.long
def test_gymnasium_records_a_video(tmp_path):
    from imageio_ffmpeg import count_frames_and_secs

    overrides = {"obstacles.speed_m_s": 3, "realisations.train": 2}
    plain = gymnasium.make(
        "mmrl/Canyon-v0", step_by="slot", render_mode="rgb_array", overrides=overrides
    )
    env = gymnasium.wrappers.RecordVideo(plain, str(tmp_path / "videos"))
    env.reset(seed=0)
    first = plain.render()
    for _ in range(5):
        env.step(0)
    assert (first.shape, first.dtype) == ((480, 640, 3), np.uint8)
    assert (first != plain.render()).mean() > 0.01
    env.close()
    assert count_frames_and_secs(str(next(tmp_path.glob("videos/*.mp4"))))[0] == 6
