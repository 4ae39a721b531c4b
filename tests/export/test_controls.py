"""Storing and exporting the methods that leave the trigger to A3."""

import html
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mmrl
from mmrl.export.controller.contract import Refusal
from mmrl.export.controller.vectors import Caller
from tests.commands import ROOT
from tests.modes import TINY_3GPP, USERS

pytestmark = [pytest.mark.usefixtures("ray"), pytest.mark.xdist_group("modes")]
CROWD = USERS | {"xapp.period_s": 0.2, "a3.offset_db": 0, "a3.hysteresis_db": 0}
REMEMBERING = """
class Waits:
    def __init__(self, problem):
        self.fields, self.slots = problem.fields, 0

    def candidates(self, state):
        self.slots += 1
        return [1, 2, 3] if self.slots % 40 < 20 else []

class Learns:
    control, observation = "offsets", "encoded"

    def __init__(self, problem):
        self.problem, self.env = problem, problem.make_env()
        self.env.reset()

    def train_round(self):
        for _ in range(self.problem.steps_per_round):
            if self.env.step(self.env.action_space.sample())[3]:
                self.env.reset()

    def act(self, observation):
        assert abs(observation).max() <= 1
        return [2 * observation[0]] * self.problem.sites**2

    def save(self, folder): pass
    def load(self, folder): pass
"""


def test_an_xapps_controller_sets_what_it_does_in_the_environment(tmp_path):
    method = {"training.algorithm": f"{ROOT}/examples/my_xapp.py:Robust"}
    run = mmrl.train(TINY_3GPP, overrides=CROWD | method | {"training.params.step_db": 4})
    exported = mmrl.export_policy(run["run_id"], out=tmp_path)
    assert exported["registered"]
    caller, total = Caller(Path(exported["controller"]).read_bytes()), np.zeros((3, 3))
    env = mmrl.make_env(TINY_3GPP, overrides=CROWD, control="offsets")
    counters = env.fields(env.reset(seed=0)[0])
    for _ in range(40):
        answer = caller({name: values.ravel() for name, values in counters._asdict().items()})
        assert np.abs(answer["offsets_db"].reshape(3, 3) - total).max() <= 0.5
        counters = env.fields(env.step(answer["offsets_db"])[0])
        excess = counters.too_late - counters.too_early - counters.wrong_cell
        total = (total + 4 * excess - counters.ping_pongs).clip(-6, 6)
    assert total.any()
    wrong = caller({name: -1 - values.ravel() for name, values in counters._asdict().items()})
    assert wrong["refusal"] == Refusal.RANGE
    assert wrong["offsets_db"].tolist() == answer["offsets_db"].tolist()

    page = re.search('<pre id="python">(.*?)</pre>', (tmp_path / "README.html").read_text(), re.S)
    for program in (["-c", html.unescape(page[1])], [ROOT / "examples/run_export.py", tmp_path]):
        subprocess.run([sys.executable, *program], cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("name", "rules"), [("Waits", {"handover.procedure": "cho"}), ("Learns", CROWD)]
)
def test_one_that_is_not_onnx_repeats_its_test_without_its_code(name, rules, tmp_path):
    (tmp_path / "mine.py").write_text(REMEMBERING)
    method = f"{tmp_path}/mine.py:{name}"
    run = mmrl.train(TINY_3GPP, overrides=rules | {"training.algorithm": method})
    assert json.loads(Path(run["policy"], "policy.json").read_text())["model"] == "policy.zip"
    repeated, revived = (
        mmrl.evaluate(TINY_3GPP, [run["policy"], "a3"], overrides=rules, code=code)["policies"]
        for code in ([], [method])
    )
    assert repeated == revived
    assert repeated[run["policy"]] != repeated["a3"]
