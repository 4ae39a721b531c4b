"""PPO on arrays is RLlib's PPO: the same advantages and the same loss from the same steps."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import torch
import tree
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mmrl
from mmrl.methods.learners.algorithms.rollout import as_batch, sequences_of
from mmrl.methods.lookup import method_of
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import changed, load_settings
from mmrl.settings.migrations import algorithm_in
from mmrl.training.run import Run
from tests.commands import ROOT
from tests.worlds import CROWD, DRIVEN

pytestmark = pytest.mark.usefixtures("own")
CONFIGS = """
from ray.rllib.algorithms.ppo import PPOConfig
from my_rllib import recurrent_ppo

def plain():
    return PPOConfig()

def with_callback():
    return PPOConfig().callbacks(on_episode_end=lambda **_: None)
"""


def run_of(settings, dataset, overrides):
    settings = changed(settings, overrides)
    return Run(settings, dataset, 0, Code.named(references(settings)))


def episodes_of(rollout, after):
    """The same steps as RLlib's runner would hand them on. `after` is what each walk sees next."""
    from ray.rllib.env.single_agent_episode import SingleAgentEpisode

    columns = tree.map_structure(torch.Tensor.numpy, rollout.columns)
    steps, walks = rollout.ended.shape
    seen = np.concatenate([columns["obs"], after["obs"].numpy()[None]])
    for walk in range(walks):
        ends = {*(np.flatnonzero(rollout.ended[:, walk]) + 1).tolist(), steps}
        for first, end in zip([0, *sorted(ends)], sorted(ends), strict=False):
            outputs = {
                key: list(columns[key][first:end, walk])
                for key in ("action_logp", "action_dist_inputs")
            }
            if "state_in" in columns:
                memory = np.concatenate([columns["state_in"]["h"], after["state_in"]["h"][None]])
                outputs["state_out"] = [{"h": h} for h in memory[first + 1 : end + 1, walk]]
            yield SingleAgentEpisode(
                observations=list(seen[first : end + 1, walk]),
                actions=list(columns["actions"][first:end, walk]),
                rewards=list(rollout.rewards[first:end, walk]),
                extra_model_outputs=outputs,
                terminated=bool(rollout.ended[end - 1, walk]),
                len_lookback_buffer=0,
            ).to_numpy()


@pytest.mark.parametrize("config", ["plain", "recurrent_ppo"])
def test_the_advantages_and_the_loss_are_rllibs(canyon, dataset, own, config):
    (own / "configs.py").write_text(CONFIGS)
    params = {"train_batch_size_per_learner": 160, "num_envs_per_env_runner": 4, "lambda_": 0.8}
    params |= {"minibatch_size": 160, "entropy_coeff": 0.1}
    overrides = {"training.algorithm": f"configs:{config}", "training.params": params}
    with closing(run_of(canyon, dataset, overrides)) as run:
        algorithm, learner = run.actor.algorithm, run.actor.algorithm.learner
        rollout = algorithm.sample()
        assert rollout.ended[:-1].any()
        episodes = list(episodes_of(rollout, algorithm._inputs(algorithm._walkers)))
        theirs = learner._learner_connector(rl_module=learner.module, batch={}, episodes=episodes)
        ours = as_batch(rollout, 0.8, algorithm._sequence)

        def counted(batch, key):
            values = batch[key][batch["loss_mask"]] if "loss_mask" in batch else batch[key]
            return np.sort(values.numpy())

        batch = theirs["default_policy"]
        targets = counted(ours, "value_targets")
        assert targets == pytest.approx(counted(batch, "value_targets"), abs=1e-5)
        # RLlib's mean and deviation take in the dummy step that it adds to each episode.
        raw = counted(batch, "advantages")
        assert counted(ours, "advantages") == pytest.approx(
            (raw - raw.mean()) / raw.std(), abs=1e-3
        )
        batch["advantages"] = (batch["advantages"] - raw.mean()) / raw.std()
        for weights in algorithm.module.parameters() if config == "plain" else ():
            weights.data += 0.1 * torch.randn_like(weights)  # so that some ratios are clipped
        stock = learner.compute_losses(fwd_out=learner.module.forward_train(theirs), batch=theirs)
        loss = algorithm.losses(ours)["default_policy"].item()
        assert loss == pytest.approx(stock["default_policy"].item(), rel=1e-4)


@given(arrays(bool, st.tuples(st.integers(1, 12), st.integers(1, 4))), st.integers(1, 5))
def test_sequences_hold_each_step_once_and_end_with_their_walk(ended, longest):
    steps, walks, counts = sequences_of(ended, longest)
    numbers = (steps * ended.shape[1] + walks)[counts]
    assert sorted(numbers) == list(range(ended.size))
    goes_on = counts[:, 1:]
    assert not ended[steps, walks][:, :-1][goes_on].any()
    assert (np.diff(steps)[goes_on] == 1).all()


def test_a_time_limit_is_no_end_and_masked_actions_are_not_taken(canyon):
    settings = load_settings(
        "canyon", {**CROWD, "users.duration_s": 0.2, "training.algorithm": "ppo"}
    )
    from mmrl.channels.dataset.build import build_dataset

    with closing(Run(settings, build_dataset(settings), 0)) as run:
        rollout = run.actor.algorithm.sample()
    assert rollout.ended.any()
    assert (rollout.next_values[rollout.ended] != 0).all()
    mask, actions = rollout.columns["action_mask"], rollout.columns["actions"]
    assert not mask.all()
    assert mask.gather(2, actions[..., None]).all()


@pytest.mark.parametrize(
    "overrides",
    [
        {"training.algorithm": "my_rllib:GRUModule", **DRIVEN},
        {"training.algorithm": "ppo", "training.params.model_config.use_lstm": True},
    ],
)
def test_a_recurrent_policy_is_stored_as_it_was_measured(overrides):
    overrides = {**overrides, "training.decisions": 2000, "training.rounds": 2}
    run = mmrl.train("canyon", overrides=overrides)
    assert Path(run["policy"], "policy.onnx").exists()
    world = {key: one for key, one in overrides.items() if not key.startswith("training")}
    result = mmrl.evaluate("canyon", [run["policy"]], overrides=world, split="validation")
    score = result["policies"][run["policy"]]["score"]["mean"]
    assert score == pytest.approx(run["validation"]["score"])


def test_it_learns(canyon, dataset):
    overrides = {"training.algorithm": "ppo", "training.decisions": 40_000}
    with closing(run_of(canyon, dataset, overrides)) as run:
        while not run.done:
            run.train_round()
    rule = mmrl.evaluate("canyon", ["multi-connectivity"], split="validation")["policies"]
    assert run.best["score"] > rule["multi-connectivity"]["score"]["mean"]


@pytest.mark.parametrize(
    ("algorithm", "on_arrays"),
    [("configs:plain", True), ("configs:with_callback", False), ("rllib:PPO", False)],
)
def test_what_needs_rllibs_runners_keeps_them(canyon, own, algorithm, on_arrays):
    (own / "configs.py").write_text(CONFIGS)
    settings = changed(canyon, {"training.algorithm": algorithm})
    learner = method_of(settings, Code.named(references(settings))).thing
    assert hasattr(learner, "save_state") == on_arrays


@pytest.mark.parametrize(
    ("params", "message"),
    [({"clip_parm": 1}, "Did you mean clip_param"), ({"clip_rewards": 1}, "Use rllib:PPO")],
)
def test_a_parameter_that_cannot_hold_is_refused(params, message):
    with pytest.raises(mmrl.UserError, match=message):
        mmrl.train("canyon", overrides={"training.algorithm": "ppo", "training.params": params})


def test_a_released_checkpoint_is_loaded_into_the_network_that_it_had():
    (checkpoint,) = ROOT.glob("tests/formats/1/policies/*/checkpoint")
    assert algorithm_in(checkpoint, "ppo") == "rllib:PPO"


def test_the_hooks_of_a_users_learner_class_are_called(own):
    (own / "hooked.py").write_text("""
from pathlib import Path
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner

class Hooked(PPOTorchLearner):
    def update(self, *args, **kwargs):
        Path("update").touch()
        return super().update(*args, **kwargs)

    def before_gradient_based_update(self, **kwargs):
        Path("before").touch()
        return super().before_gradient_based_update(**kwargs)

def config():
    small = {"train_batch_size_per_learner": 500, "num_epochs": 1}
    return PPOConfig().learners(learner_class=Hooked).training(**small)
""")
    short = {"training.decisions": 1000, "training.rounds": 1}
    mmrl.train("canyon", overrides={"training.algorithm": "hooked:config", **short})
    assert (own / "update").exists()
    assert (own / "before").exists()
