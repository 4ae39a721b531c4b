from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import mmrl
from mmrl.methods.learners.algorithms.trying import TryingDQN
from mmrl.methods.policy import without_memory
from mmrl.settings.load import changed
from mmrl.simulation.suite import open_split
from mmrl.training.evaluation.play import play
from mmrl.training.evaluation.statistics import minus
from mmrl.training.policies.card import read_card
from mmrl.training.policies.stored import load_policy
from tests.worlds import PROACTIVE, simulator_of

SHORT = {"training.decisions": 2000, "training.rounds": 2}


def train(settings, dataset, seed, folder):
    from mmrl.training.run import Run

    with closing(Run(settings, dataset, seed)) as run:
        while not run.done:
            run.train_round()
        run.save_best(folder)
    return read_card(folder)


def test_it_learns(trained):
    """It starts from a guess like the radio map, so beating that takes learning."""
    rivals = ["radio-map", "multi-connectivity", "always-track", "learned-handover"]
    result = mmrl.evaluate(
        "canyon", [trained["policy"], *rivals], overrides={"realisations.test": 1000}
    )
    for rival in rivals:
        assert result["first_minus"][rival]["score"]["low"] > 0
    handover_only = result["policies"]["learned-handover"]
    assert handover_only["realignments"]["mean"] == 0 < handover_only["handovers"]["mean"]


@pytest.mark.parametrize("name", ["learned-handover", "learned-site"])
def test_a_learned_baseline_learns(canyon, dataset, tmp_path, name):
    """Its first guess is a fair policy already, so it must beat that guess at what it aims for."""
    canyon = changed(canyon, {"link.power_dbm": -10})  # so that there is much to decide
    settings = changed(canyon, {"training.algorithm": name})
    free = open_split(changed(canyon, {"handover.training_fraction": 0}), dataset, "test")
    frozen = changed(settings, {**SHORT, "training.learning_rate": 1e-30})
    walks = []
    for folder, one in (("learned", settings), ("guess", frozen)):
        train(one, dataset, 0, tmp_path / folder)
        walks.append(play(free, load_policy(tmp_path / folder, canyon, dataset)))
    assert minus(*walks)["throughput"]["low"] > 0
    assert walks[0]["realignments"].any() == (name == "learned-site")


def test_a_sweep_shows_what_lambda_does(canyon, dataset, tmp_path):
    free, dear = (
        train(changed(canyon, {"reward.lambda": value}), dataset, 0, tmp_path / str(value))
        for value in (0, 100)
    )
    curve = free["training"]["curve"]
    assert free["validation"]["throughput"] == max(point["throughput"] for point in curve)
    assert free["validation"]["outages"] > 2 * dear["validation"]["outages"]


@pytest.mark.parametrize(
    ("overrides", "kept"),
    [
        ({}, 0),
        ({"training.algorithm": "ppo"}, 0),
        ({"training.algorithm": "learned-handover"}, 1),
        ({"reward.handover_cost": 1}, 2),
        ({"reward.lambda": 0}, 1),
        ({"reward.lambda": 1000}, 2),
    ],
    ids=["dqn", "ppo", "learned-handover", "handover cost", "low λ", "high λ"],
)
def test_the_round_that_meets_its_aim_is_stored(
    canyon, dataset, tmp_path, monkeypatch, overrides, kept
):
    import onnxruntime

    from mmrl.training import run as module

    rounds = iter([(9, 10, 0.01, 5), (1, 11, 0.1, 5), (8, 8, 0, 0), (0, 0, 0, 9)])

    def measured(episodes):
        made_up = zip(("score", "throughput", "outages", "handovers"), next(rounds), strict=True)
        made_up, prices = dict.fromkeys(episodes, 0) | dict(made_up), settings.reward
        paid = (
            prices.outage_penalty * made_up["outages"] + prices.handover_cost * made_up["handovers"]
        )
        return made_up | {"objective": made_up["throughput"] - paid}

    monkeypatch.setattr(module, "means", measured)
    settings = changed(canyon, {"training.decisions": 4000, "training.rounds": 4, **overrides})
    states, values = np.float32([[7, 1, -3, 0], [40, 2, -9, 1]]), []
    with closing(module.Run(settings, dataset, 0)) as run:
        while not run.done:
            run.train_round()
            values.append(
                run.actor.values(torch.from_numpy(run._observer(states))).detach().numpy()
            )
        run.save_best(tmp_path / "policy")
    session = onnxruntime.InferenceSession(tmp_path / "policy" / "policy.onnx")
    (stored,) = session.run(["q_values"], {"state": states})
    assert [np.allclose(stored, one, 1e-5, 1e-5) for one in values] == [i == kept for i in range(4)]


@pytest.mark.parametrize("algorithm", ["dqn", "ppo", "paper-dqn"])
def test_the_same_seed_gives_the_same_policy(canyon, dataset, tmp_path, algorithm):
    settings = changed(canyon, {**SHORT, "training.algorithm": algorithm})
    cards = [train(settings, dataset, seed, tmp_path / str(i)) for i, seed in enumerate([0, 1, 0])]
    first, other, again = (card["model_sha256"] for card in cards)
    assert first == again != other
    policy = load_policy(tmp_path / "0", settings, dataset)
    score = play(open_split(settings, dataset, "validation"), policy)["score"].mean()
    assert score == pytest.approx(cards[0]["validation"]["score"])


def test_the_best_checkpoint_is_kept_and_restores(canyon, dataset, tmp_path):
    from ray.rllib.algorithms import Algorithm

    from mmrl.training.run import Run

    with closing(Run(canyon, dataset, 0)) as run:
        good = run.train_round()["score"]
        run.actor.algorithm._q_function.local_advantage.data[:, 0] += 50  # it now always tracks
        assert run.train_round()["score"] < good - 100
        run.save_best(tmp_path / "policy")
    restored = Algorithm.from_checkpoint(str(tmp_path / "policy" / "checkpoint"))

    def from_checkpoint(states):
        batch = {"obs": torch.from_numpy(states)}
        return restored.get_module().forward_inference(batch)["actions"].numpy()

    simulator = open_split(canyon, dataset, "validation")
    for policy in (
        without_memory(from_checkpoint),
        load_policy(tmp_path / "policy", canyon, dataset),
    ):
        assert play(simulator, policy)["score"].mean() == pytest.approx(good)
    assert np.isfinite(restored.train()["loss"])
    restored.stop()


def test_replay_discounts_by_the_slots_that_passed():
    # Site 1 is lost in slot 1; site 2 lasts through slots 1 to 3, and site 3 to the end.
    paths = [(1, 0, -90, 0, 0)] + [(2, i, -90, 0, 0) for i in (1, 2, 3)]
    paths += [(3, i, -90, 0, 0) for i in range(1, 6)]
    simulator = simulator_of(paths, 6, 3, {"training.discount": 0.5, "training.tries": 4})
    learner = SimpleNamespace(
        simulator=simulator,
        training=simulator.settings.training,
        rng=np.random.default_rng(0),
        walkers=simulator.start(np.zeros(1, int), True).walkers,
        actions_to_try=lambda _: (np.arange(4)[None], {}),
        outcomes=lambda rewards, discounts, _: {"rewards": rewards, "discounts": discounts},
    )
    batch = TryingDQN.step_users(learner)
    assert batch["discounts"][0].tolist() == [0.5, 0.5, 0.125, 0]
    rate = np.log2(1 + 64 * 10 ** ((104 + 8 - 90) / 10))
    expected = [-100, -100, rate * (2 / 3 + 0.75), rate * (2 / 3 + 0.9375)]
    assert batch["rewards"][0].tolist() == pytest.approx(expected)


def test_values_are_discounted_per_slot(canyon, dataset, tmp_path):
    """The value of the first decision is the discounted reward that follows it."""
    import onnxruntime

    settings = changed(canyon, {"training.discount": 0.9, "reward.lambda": 0})
    train(settings, dataset, 0, tmp_path / "policy")
    session = onnxruntime.InferenceSession(tmp_path / "policy" / "policy.onnx")
    simulator = open_split(settings, dataset, "train")
    walkers = simulator.start(np.arange(200), to_decision=True).walkers
    walkers = walkers[~simulator.finished(walkers)]
    promised = session.run(None, {"state": simulator.observe(walkers)})[0].max(axis=1)
    earned, weight = 0, 1
    while not simulator.finished(walkers).all():
        actions = session.run(None, {"state": simulator.observe(walkers)})[1].clip(0)
        walkers, rewards, slots = simulator.step(walkers, actions, to_decision=True)
        earned, weight = earned + weight * rewards, weight * 0.9**slots
    assert promised.mean() == pytest.approx(earned.mean(), rel=0.1)


def test_a_run_is_tracked(trained, mlflow_client, dataset):
    run = mlflow_client.get_run(trained["run_id"])
    assert run.info.status == "FINISHED"
    assert (run.data.params["reward.lambda"], run.data.params["dataset"]) == ("100", dataset.name)
    curve = mlflow_client.get_metric_history(run.info.run_id, "validation_curve/score")
    assert len(curve) == 8
    assert max(point.value for point in curve) == run.data.metrics["validation.score"]
    assert curve[-1].step == trained["decisions"] >= 16_000
    assert (Path(trained["policy"]) / "checkpoint").is_dir()


@pytest.mark.long
def test_it_learns_to_act_before_the_link_fails(canyon, dataset, trained, tmp_path):
    overrides = {**PROACTIVE, "training.discount": 0.9, "training.decisions": 40_000}
    card = train(changed(canyon, overrides), dataset, 0, tmp_path / "policy")
    assert card["validation"]["throughput"] > 1.2 * trained["validation"]["throughput"]
    result = mmrl.evaluate(
        "canyon", [tmp_path / "policy", "a3", "greedy-track"], overrides=overrides
    )
    assert min(gaps["score"]["low"] for gaps in result["first_minus"].values()) > 0

    dear = changed(canyon, {**overrides, "reward.handover_cost": 100})
    fewer = train(dear, dataset, 0, tmp_path / "dear")["validation"]["handovers"]
    assert fewer < card["validation"]["handovers"] / 2


@pytest.mark.parametrize(
    "overrides",
    [
        {**PROACTIVE, "training.algorithm": "ppo"},
        {**PROACTIVE, "training.algorithm": "learned-handover"},
        {"link.decide_every_slot": True, "handover.interruption_ms": 1500},
        {"reports.sites": 2},
    ],
    ids=["ppo", "learned-handover", "no reports", "reports alone"],
)
def test_every_kind_of_policy_is_stored_as_it_was_measured(canyon, dataset, tmp_path, overrides):
    settings = changed(canyon, {**SHORT, **overrides})
    card = train(settings, dataset, 0, tmp_path / "policy")
    policy = load_policy(tmp_path / "policy", settings, dataset)
    score = play(open_split(settings, dataset, "validation"), policy)["score"].mean()
    assert score == pytest.approx(card["validation"]["score"])
