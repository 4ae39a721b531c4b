import runpy

import numpy as np
import pytest

import mmrl
from mmrl.problem.problem import Problem
from mmrl.simulation.suite import open_split
from tests.commands import call, mmrl_json

pytestmark = pytest.mark.usefixtures("own")
WEAK = {"link.power_dbm": -5}


def score_by_hand(new_rule, step_by="decision"):
    env, scores = mmrl.make_env("canyon", overrides=WEAK, split="test", step_by=step_by), []
    for realisation in range(env.unwrapped._episodes.simulator.realisations):
        (state, _), act = env.reset(options={"realisation": realisation}), new_rule()
        while state[0] < 60 and not (step := env.step(act(state)))[2]:
            state = step[0]
        scores.append(step[-1]["score"])
    return np.mean(scores)


def score(policy, **params):
    overrides = WEAK | {f"training.params.{key}": value for key, value in params.items()}
    (measures,) = mmrl.evaluate("canyon", [policy], overrides=overrides)["policies"].values()
    return measures["score"]["mean"]


def test_a_rule_with_memory_scores_as_it_does_by_hand(canyon, dataset):
    from mmrl.settings.load import changed

    problem = Problem(open_split(changed(canyon, WEAK), dataset, "test"), dataset)
    rule = runpy.run_path("my_rule.py")["Patient"]
    by_hand = score_by_hand(lambda: rule(problem, patience=2).act)
    for name in ("my_rule:Patient", "my_rule.py:PatientBatch", rule):
        assert score(name, patience=2) == pytest.approx(by_hand)
    assert score("my_rule:Patient") != pytest.approx(by_hand)


def test_a_rule_may_see_every_slot():
    class Counting:
        step_by = "slot"

        def __init__(self):
            self.slots = 0

        def act(self, state):
            assert state[0] == self.slots
            self.slots += 1
            return 1 + self.slots // 21

    assert score(Counting) == pytest.approx(score_by_hand(lambda: Counting().act, "slot"))


def test_a_function_may_remember_only_the_walk_that_it_is_on():
    def alternating(forgets):
        calls, last = [0], [0]

        def act(state):
            calls[0] = 1 if forgets and state[0] <= last[0] else calls[0] + 1
            last[0] = state[0]
            return calls[0] % 7 % 4

        return act

    assert score(alternating(True)) == pytest.approx(score_by_hand(lambda: alternating(True)), 0.02)
    with pytest.raises(mmrl.UserError, match="remembers other walks"):
        score(alternating(False))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def act(self, state): return 9", r"bad:Rule returned 9 for the state \["),
        ("def act(self, state): return [1]", r"returned \[1\]"),
        ("def act(self, state): return float('nan')", "returned nan"),
        ("def act(self, state): return {}['x']", r"(?s)bad.py.*, line 2, in act.*KeyError"),
        ("def act(self, state) return 0", r"(?s)line 2.*SyntaxError"),
        ("def step(self, state): return 0", r"no method act\(state\)"),
        ("def act_batch(self, xp, states, memory): return states[:, 1]", "Return a pair"),
        ("def act_batch(self, xp, s, memory): return s[:, 1] + 7, memory", "Return 0 to track"),
    ],
)
@pytest.mark.parametrize("command", ["evaluate", "train"])
def test_a_fault_in_a_rule_is_named(own, body, message, command):
    (own / "bad.py").write_text(f"class Rule:\n    {body}\n")
    with pytest.raises(mmrl.UserError, match=message) as raised:
        if command == "train":
            mmrl.train("canyon", overrides={"training.algorithm": "bad:Rule"})
        else:
            mmrl.evaluate("canyon", [f"{own}/bad.py:Rule"] if "9" not in body else ["bad:Rule"])
    assert "method.py" not in str(raised.value)


def test_a_wrong_parameter_is_named():
    result = call("evaluate", "canyon", "--policy=my_rule:Patient", "--set=training.params.wait=1")
    assert result.returncode == 2
    assert "'wait'. It takes patience, floor_db." in result.stderr


@pytest.mark.parametrize(
    ("name", "file"), [("Patient", "policy.zip"), ("PatientBatch", "policy.onnx")]
)
def test_a_stored_rule_is_the_rule(name, file):
    flags = "--set=training.params.patience=2", "--set=link.power_dbm=-5"
    run = mmrl_json("train", "canyon", f"--set=training.algorithm=my_rule:{name}", *flags)
    for stored in (f"{run['policy']}/{file}", run["run_id"]):
        assert score(stored) == score("my_rule:Patient", patience=2)
