"""A budget of simulated slots."""

from contextlib import closing
from pathlib import Path

import pytest

import mmrl
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import load_settings
from mmrl.simulation.crowd import Crowd
from mmrl.simulation.simulator import Simulator
from mmrl.studies.engine.datasets import dataset_for
from mmrl.training.policies.card import read_card
from mmrl.training.run import Run
from tests.modes import MODES, TINY

SLOTS = 120_000


def run_for(mode, algorithm, checkpoint=None, slots=SLOTS):
    file, overrides = MODES[mode]
    budget = {"training.algorithm": algorithm, "training.slots": slots, "training.rounds": 10}
    settings = load_settings(file, overrides | budget)
    code = Code.named(references(settings))
    return closing(Run(settings, dataset_for(settings), 0, code, checkpoint))


def training_of(run, folder):
    while not run.done:
        run.train_round()
    run.save_best(folder)
    return read_card(folder)["training"]


@pytest.mark.parametrize(
    ("mode", "algorithm", "slots"),
    [
        ("paper", "dqn", SLOTS),
        ("paper", "ppo", SLOTS),
        ("paper", "paper-dqn", 12_000),
        ("paper", "my_q_table:QTable", 12_000),
        ("suite", "dqn", 24_000),
        ("suite-users", "learned-gain", 12_000),
    ],
)
def test_a_learner_simulates_its_slots_and_few_more(own, monkeypatch, mode, algorithm, slots):
    kind = Crowd if "users" in mode else Simulator
    played, play = [], kind._play

    def watched(simulator, *arrays):
        result = play(simulator, *arrays)
        played.append(arrays[-1].sum() * (simulator.split == "train"))
        return result

    monkeypatch.setattr(kind, "_play", watched)
    with run_for(mode, algorithm, slots=slots) as run:
        training = training_of(run, own / "policy")
    assert training["slots"] == pytest.approx(slots, rel=0.1)
    assert training["slots"] == sum(played)


def test_a_learner_that_ignores_its_share_sits_rounds_out(own):
    (own / "eager.py").write_text(
        "from my_q_table import QTable\n\nclass Eager(QTable):\n    def train_round(self):\n"
        "        self.problem.steps_per_round = 1000\n        super().train_round()\n"
    )
    with run_for("reports", "eager:Eager", slots=6000) as run:
        assert 6000 <= training_of(run, own / "policy")["slots"] < 7100


def test_the_count_survives_a_checkpoint(own):
    with run_for("paper", "dqn") as whole:
        for _ in range(4):
            whole.train_round()
        whole.save_checkpoint(own / "saved.zip")
        expected = training_of(whole, own / "whole")
    with run_for("paper", "dqn", own / "saved.zip") as resumed:
        assert len(resumed.curve) == 4
        assert training_of(resumed, own / "resumed")["slots"] == expected["slots"]
    assert resumed.best == whole.best


def test_a_comparison_gives_its_learners_equal_slots_or_says_that_it_has_not(
    trials_here, no_figures, monkeypatch
):
    def compare(**overrides):
        study = mmrl.compare(TINY, ["dqn", "ppo"], trials=1, confirm=1, overrides=overrides)
        return study["results"], Path(study["report"]).read_text()

    (dqn, ppo), page = compare()
    assert dqn["slots"] > 2 * ppo["slots"] and "times the slots of ppo" in page
    monkeypatch.setattr("mmrl.studies.engine.tuning.decision_budget", lambda *_: SLOTS // 6)
    results, page = compare(**{"training.decisions": None, "training.rounds": 10})
    assert [result["slots"] for result in results] == pytest.approx([SLOTS] * 2, rel=0.1)
    assert "times the slots" not in page
