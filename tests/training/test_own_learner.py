import json
from pathlib import Path

import numpy as np
import pytest

import mmrl
from mmrl.training.policies.card import read_card
from tests.worlds import CROWD, PROACTIVE

pytestmark = pytest.mark.usefixtures("own")
SHORT = {"training.decisions": 1000, "training.rounds": 2}
SMALL = {"training.params.train_batch_size_per_learner": 100}
OFF_POLICY = {**SMALL, "training.params.num_steps_sampled_before_learning_starts": 900}
OBSERVED = {"observation.function": "my_signals:progress_and_snr"}


def train(algorithm, overrides=None, **options):
    overrides = {**SHORT, "training.algorithm": algorithm, **(overrides or {})}
    return mmrl.train("canyon", overrides=overrides, **options)


def validated(run, overrides=None, **options):
    result = mmrl.evaluate(
        "canyon", [run["policy"]], overrides=overrides, split="validation", **options
    )
    return result["policies"][run["policy"]]["score"]["mean"]


@pytest.mark.parametrize(
    ("algorithm", "overrides"),
    [
        ("rllib:DQN", OFF_POLICY),
        ("rllib:SAC", OFF_POLICY),
        ("rllib:APPO", SMALL),
        ("rllib:PPO", {"training.params": {"num_epochs": 1, "model_config": {"use_lstm": True}}}),
        ("my_rllib:recurrent_ppo", {"training.params.num_epochs": 1, **OBSERVED}),
        ("my_sb3:StablePPO", {"training.params.n_epochs": 1, **OBSERVED}),
        ("paper-dqn", {"reward.function": "my_signals:fair_reward", **OBSERVED}),
    ],
)
@pytest.mark.long
def test_a_learner_becomes_onnx_that_needs_no_code(own, algorithm, overrides):
    run = train(algorithm, overrides)
    for file in own.glob("*.py"):
        file.unlink()
    assert Path(run["policy"], "policy.onnx").exists()
    assert validated(run) == pytest.approx(run["validation"]["score"])
    assert run["decisions"] >= 1000


@pytest.mark.parametrize(
    ("algorithm", "decisions"),
    [("my_q_table:QTable", 20_000), ("my_sb3:StablePPO", 12_000), ("paper-dqn", 20_000)],
)
@pytest.mark.long
def test_it_learns_from_a_cold_start(algorithm, decisions):
    run = train(algorithm, {"training.decisions": decisions})
    rival = mmrl.evaluate("canyon", ["multi-connectivity"], split="validation")["policies"]
    assert run["validation"]["score"] > rival["multi-connectivity"]["score"]["mean"]


def test_an_archive_runs_only_the_code_that_is_named(own):
    run = train("my_q_table:QTable")
    with pytest.raises(mmrl.UserError, match="--code my_q_table:QTable"):
        validated(run)
    assert validated(run, code=["my_q_table:QTable"]) == run["validation"]["score"]
    on_test = [mmrl.evaluate("canyon", [run["run_id"]], code=c) for c in ([], "my_q_table:QTable")]
    assert on_test[0] == on_test[1]
    with pytest.raises(mmrl.UserError, match="--code my_q_table:QTable"):
        mmrl.repeat(run["run_id"])
    assert mmrl.repeat(run["run_id"], code=["my_q_table:QTable"])["same"]

    (own / "my_q_table.py").write_text((own / "my_q_table.py").read_text() + "# edited\n")
    with pytest.raises(mmrl.UserError, match="unedited"):
        validated(run, code=["my_q_table:QTable"])


def test_a_run_records_the_source_and_what_it_imports(own, mlflow_client):
    (own / "mine.py").write_text("from my_q_table import QTable\n")
    run = train("mine:QTable")
    (record,) = read_card(Path(run["policy"]))["code"].values()
    assert record["files"] == {
        name: (own / name).read_text() for name in ("mine.py", "my_q_table.py")
    }
    params = mlflow_client.get_run(run["run_id"]).data.params
    assert params["sha256.training.algorithm"] == record["sha256"]
    assert len(mlflow_client.list_artifacts(run["run_id"], "code")) == 2


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def load(self, folder): pass", "acts differently after save"),
        ("def train_round(self): 1 / 0", r"(?s)in round 1.*bad.py.*ZeroDivisionError"),
        ("def train_round(self): self.env.reset(); self.env.step(7)", "action"),
        ("save = None; step_by = 'walk'", "step_by = 'walk'"),
    ],
)
def test_a_fault_in_a_learner_shows_in_the_first_round(own, body, message):
    (own / "bad.py").write_text(f"from my_q_table import QTable\nclass Bad(QTable):\n    {body}\n")
    with pytest.raises(mmrl.UserError, match=message):
        train(
            "bad:Bad",
            {"training.decisions": 10**8, "training.rounds": 1000} if "1 /" in body else {},
        )


@pytest.mark.parametrize("rules", [{}, PROACTIVE], ids=["reactive", "proactive"])
@pytest.mark.long
def test_our_reward_written_by_a_user_trains_the_dqn_as_ours_does(own, rules):
    (own / "r.py").write_text(
        "def f(s):\n    return 5 + 2 * (s['throughput'] - 10 * s['outage'])\n"
    )
    rules = {**rules, "training.decisions": 8000}
    theirs = train("dqn", {**rules, "reward.function": "r:f"})["validation"]
    ours = train("dqn", {**rules, "reward.lambda": 10})["validation"]
    assert theirs["throughput"] == pytest.approx(ours["throughput"], rel=0.02)


def test_a_reward_changes_the_policy_and_not_the_score(own, trained):
    (own / "r.py").write_text(
        "def f(slot):\n    return slot['throughput'] - 500 * slot['handover']\n"
    )
    run = train("dqn", {"reward.function": "r:f", "training.decisions": 8000})["validation"]
    assert run["handovers"] < trained["validation"]["handovers"] / 2
    assert run["score"] == pytest.approx(run["throughput"] - 100 * run["outages"])


def test_a_reward_is_discounted_slot_by_slot(own):
    (own / "r.py").write_text("def f(slot):\n    return slot['reward']\n")
    envs = [
        mmrl.make_vector_env("canyon", 8, overrides=one) for one in ({}, {"reward.function": "r:f"})
    ]
    assert np.array_equal(*(env.reset(seed=0)[0] for env in envs))
    for actions in np.random.default_rng(0).integers(4, size=(40, 8)):
        ours, theirs = (env.step(actions)[1] for env in envs)
        assert theirs == pytest.approx(ours)


@pytest.mark.parametrize(
    ("key", "body", "message"),
    [
        ("reward", "np.where(x['outage'], np.nan, 1)", "is NaN for the slot {'throughput"),
        ("reward", "1.0", "one number for each slot"),
        ("reward", "x['rate']", r"(?s)f.py.*KeyError: 'rate'"),
        ("observation", "x[0]", "Return a row for each state"),
        ("observation", "np.log(x - 3)", "has a NaN"),
    ],
)
@pytest.mark.parametrize("algorithm", ["paper-dqn", "ppo"])
def test_a_wrong_reward_or_observation_is_named(own, algorithm, key, body, message):
    (own / "f.py").write_text(f"import numpy as np\ndef f(x):\n    return {body}\n")
    with pytest.raises(mmrl.UserError, match=message):
        train(algorithm, {f"{key}.function": "f:f"})


@pytest.mark.parametrize(
    ("algorithm", "overrides", "message"),
    [
        ("dqn", OBSERVED, "observation.function would do nothing for dqn"),
        ("dqn", {"training.params.lr": 1}, "training.params would do nothing"),
        ("my_rule:Patient", {"reward.function": "my_signals:fair_reward"}, "would do nothing"),
        ("rllib:ppo", {}, "Did you mean rllib:PPO"),
        ("rllib:CQL", {}, "recorded data"),
        ("rllib:PPO", {"training.params.clip_parm": 1}, "Did you mean clip_param"),
        ("rllib:PPO", {"training.params.gamma": 0.5}, "set training.discount"),
        ("rllib:DQN", {"training.params.replay_buffer_config.type": "os.system"}, "plain word"),
        ("absent:Learner", {}, "no Python file for absent"),
    ],
)
def test_what_cannot_work_is_refused_at_the_start(algorithm, overrides, message):
    with pytest.raises(mmrl.UserError, match=message):
        train(algorithm, overrides)


@pytest.mark.parametrize("key", ["training.algorithm", "reward.function", "observation.function"])
def test_an_environment_file_cannot_name_code(own, canyon, key):
    (own / "trap.py").write_text("open('ran', 'w')\n")
    section, leaf = key.split(".")
    (own / "env.yaml").write_text(json.dumps({**canyon.dump(), section: {leaf: "trap:f"}}))
    for function in (mmrl.train, mmrl.make_env, mmrl.evaluate):
        with pytest.raises(mmrl.UserError, match="names code"):
            function("env.yaml")
    assert not (own / "ran").exists()


@pytest.mark.parametrize("buffer", ["PrioritizedEpisodeReplayBuffer", "EpisodeReplayBuffer"])
def test_rllibs_dqn_discounts_by_the_slots_that_passed(monkeypatch, buffer):
    from ray.rllib.algorithms.dqn.torch.dqn_torch_learner import DQNTorchLearner

    seen, loss = set(), DQNTorchLearner.compute_loss_for_module

    def watched(self, *, batch, **rest):
        seen.update(batch["n_step"].tolist())
        return loss(self, batch=batch, **rest)

    monkeypatch.setattr(DQNTorchLearner, "compute_loss_for_module", watched)
    train("rllib:DQN", {**OFF_POLICY, "training.params.replay_buffer_config.type": buffer})
    assert len(seen) > 3


def test_a_rule_that_leaves_torch_is_not_stored_as_onnx(own, capfd):
    body = "return xp.zeros_like(states[:, 0]) + (2 if states[0, 0] < 0 else 1), memory"
    source = f"class R:\n    def act_batch(self, xp, states, memory):\n        {body}\n"
    (own / "branch.py").write_text(source)
    assert Path(train("branch:R")["policy"], "policy.zip").exists()
    assert "turns a tensor into a Python" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("algorithm", "overrides"),
    [
        ("rllib:DQN", {**OFF_POLICY, "reward.function": "my_signals:fair_reward"}),
        ("my_rllib:recurrent_ppo", {"training.params.num_epochs": 1}),
    ],
)
def test_many_users_share_a_policy_of_rllibs(algorithm, overrides):
    run = train(algorithm, {**CROWD, **SHORT, **overrides})
    assert Path(run["policy"], "policy.onnx").exists()
    assert validated(run, CROWD) == pytest.approx(run["validation"]["score"])
