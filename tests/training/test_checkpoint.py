"""A training that goes on from a checkpoint, or follows a schedule."""

import json
import zipfile
from contextlib import closing

import numpy as np
import pytest

import mmrl
from mmrl.methods.checks import check_algorithms
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import changed
from mmrl.training.policies.card import read_card
from mmrl.training.run import Run

pytestmark = pytest.mark.usefixtures("own")
SHORT = {"training.decisions": 1200, "training.rounds": 3}
# It tells what it met. It leaves the global generators and its environments to mmrl.
PROBE = """
import json, random
import numpy as np, torch

class Probe:
    changeable = ("site", "reward.lambda")

    def __init__(self, problem, site=1):
        self.problem, self.site, self.rounds = problem, site, 0
        self.one, self.many = problem.make_env(), problem.make_vector_env(3)
        self.one.reset()
        self.many.reset(seed=[4, None, 5])

    def train_round(self):
        self.rounds += 1
        new = self.problem.make_vector_env(2)
        met = new.reset()[1]["realisation"].sum() + new.step(np.zeros(2, int))[1].sum()
        for _ in range(40):
            met += self.many.step(np.random.randint(3, size=3))[1].sum()
            _, reward, ended, _, _ = self.one.step(random.randrange(3))
            met += reward + (ended and self.one.reset()[1]["realisation"]) + torch.rand(1).item()
        return {"met": met, "site": self.site, "price": self.problem.setting("reward.lambda")}

    def act(self, state):
        return self.site

    def save(self, folder): pass
    def load(self, folder): pass

    def save_state(self, folder):
        (folder / "rounds").write_text(str(self.rounds))

    def load_state(self, folder):
        self.rounds = int((folder / "rounds").read_text())
"""


@pytest.fixture
def start(own, canyon, dataset):
    (own / "probe.py").write_text(PROBE)

    def start(algorithm, overrides=None, seed=0):
        settings = changed(canyon, {**SHORT, "training.algorithm": algorithm, **(overrides or {})})
        check_algorithms([settings], code := Code.named(references(settings)))
        return closing(Run(settings, dataset, seed, code, own / "saved.zip"))

    return start


def finished(run):
    while not run.done:
        run.train_round()
    return [{**point, "seconds": None} for point in run.curve]


@pytest.mark.parametrize("algorithm", ["paper-dqn", "my_q_table:QTable", "probe:Probe"])
def test_it_ends_as_it_would_have(start, own, algorithm):
    with start(algorithm) as whole:
        curve = finished(whole)
        whole.save_best(own / "whole")
    for done in (0, 1):
        with start(algorithm) as run:
            assert len(run.curve) == done
            run.train_round()
            run.save_checkpoint(own / "saved.zip")
    with start(algorithm) as run:
        assert finished(run) == curve
        assert run.curve[2]["seconds"] > run.curve[1]["seconds"]
        run.save_best(own / "resumed")
    before, now = (read_card(own / name) for name in ("whole", "resumed"))
    assert (now["model_sha256"], now["validation"]) == (before["model_sha256"], whole.best)


def test_the_checkpoint_of_another_training_is_not_used(start, own, monkeypatch):
    def rounds_had(*arguments, **options):
        with start("probe:Probe", *arguments, **options) as run:
            return len(run.curve)

    with start("probe:Probe") as run:
        run.train_round()
        run.save_checkpoint(file := own / "saved.zip")
    assert rounds_had() == 1
    assert rounds_had(seed=1) == rounds_had({"reward.lambda": 3}) == 0
    with monkeypatch.context() as patch:
        patch.setattr("mmrl.training.run.code_version", lambda: "9.9")
        assert rounds_had() == 0
    (own / "probe.py").write_text(PROBE + "# edited")
    assert rounds_had() == 0
    (own / "probe.py").write_text(PROBE)
    whole = file.read_bytes()
    with zipfile.ZipFile(file) as archive:
        record = json.loads(archive.read("checkpoint.json"))
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("checkpoint.json", json.dumps(record | {"format": record["format"] + 1}))
    assert rounds_had() == 0
    file.write_bytes(whole[:-100])
    assert rounds_had() == 0


def test_a_schedule_is_followed_and_keeps_a_round_at_the_last_prices(start, own):
    early = {"training.params.site": 2, "reward.lambda": 0}
    with start("probe:Probe", {"training.schedule": {2: early}}) as run:
        curve = finished(run)
        run.save_best(own / "policy")
    assert [(one["site"], one["price"]) for one in curve] == [(2, 0), (2, 0), (1, 100)]
    card = read_card(own / "policy")
    assert card["settings"]["training"]["schedule"] == {"2": early}
    assert card["training"]["kept_at_decisions"] == curve[2]["decisions"]

    with start("probe:Probe", early) as parent:
        parent.train_round()
        parent.train_round()
        parent.save_checkpoint(own / "saved.zip")
    with start("probe:Probe", {"training.schedule": {2: early}}) as child:
        assert len(child.curve) == 2
        assert (finished(child), child.best) == (curve, run.best)


def test_a_round_of_an_earlier_stage_is_stored_with_its_own_settings(start, own):
    kept_rounds = []
    for first, last in ((1, 3), (3, 1)):
        sites = {"training.params.site": last}
        schedule = {"training.schedule": {1: {"training.params.site": first}}}
        with start("probe:Probe", sites | schedule) as run:
            kept = int(np.argmax([one["score"] for one in finished(run)]))
            run.save_best(own / "policy")
            assert run.actor.site == run.curve[kept]["site"]
        kept_rounds.append(kept)
    assert sorted(kept_rounds) == [0, 1]


@pytest.mark.parametrize(
    ("algorithm", "schedule", "message"),
    [
        ("paper-dqn", {1: {"training.hidden": 8}}, "cannot change training.hidden"),
        ("paper-dqn", {3: {"training.batch": 8}}, "Raise training.rounds above 3"),
        ("paper-dqn", {1: {"training.batch": 0}}, "training.batch is 0"),
        ("paper-dqn", {"training.batch": 8}, "settings by round"),
        ("nearest", {1: {"training.batch": 8}}, "nearest is a rule"),
    ],
)
def test_wrong_schedules(start, algorithm, schedule, message):
    with pytest.raises(mmrl.UserError, match=message):
        start(algorithm, {"training.schedule": schedule})
