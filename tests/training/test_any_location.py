"""A rule that makes nothing of the location or the street is exported without their limits."""

from pathlib import Path

import numpy as np
import onnxruntime
import pytest

import mmrl
from tests.modes import SUITE, TINY_3GPP

pytestmark = [pytest.mark.usefixtures("ray"), pytest.mark.xdist_group("modes")]
RULES = """
class Strongest:
    def __init__(self, problem):
        self.fields, self.bonus = problem.fields, 0

    def act_batch(self, xp, states, memory):
        now = self.fields(states)
        best = (now.reports_db + (3 + self.bonus) * now.is_serving).argmax(1) + 1
        return xp.where(best == now.serving_site, 0, best), memory

class Late(Strongest):
    def act_batch(self, xp, states, memory):
        return xp.where(states[:, 0] > 200, 1, super().act_batch(xp, states, memory)[0]), memory

class ByStreet(Strongest):
    def __init__(self, problem):
        self.fields, self.bonus = problem.fields, 20 * problem.setting("name").startswith("south")
"""


@pytest.fixture
def stored(own):
    (own / "rules.py").write_text(RULES)

    def train(env, rule, more=None):
        return mmrl.train(env, overrides={"training.algorithm": rule, **(more or {})})["policy"]

    return train


@pytest.mark.parametrize(
    ("rule", "ignores"),
    [
        ("a3", True),
        ("a3-mro", True),
        ("rules:Strongest", True),
        ("a3-map", False),
        ("rules:Late", False),
    ],
)
def test_far_along_the_route_and_at_another_speed(stored, rule, ignores):
    session = onnxruntime.InferenceSession(Path(policy := stored(TINY_3GPP, rule), "policy.onnx"))
    state = mmrl.make_env(TINY_3GPP).reset(seed=0)[0][None]
    state[0, 0] = 1e6
    memory = {one.name: np.zeros((1, one.shape[1]), np.float32) for one in session.get_inputs()[1:]}
    assert (session.run(["action"], {"state": state, **memory})[0][0] >= 0) == ignores
    slower = {"route.speed_m_s": 5}
    if ignores and rule != "a3-mro":  # which would tune itself again
        again, live = mmrl.evaluate(TINY_3GPP, [policy, rule], overrides=slower)[
            "policies"
        ].values()
        assert again == live
    elif not ignores:
        with pytest.raises(mmrl.UserError, match="knows its location by the slot"):
            mmrl.evaluate(TINY_3GPP, [policy], overrides=slower)


def test_another_street_is_still_refused(stored):
    with pytest.raises(mmrl.UserError, match="belongs to other paths"):
        mmrl.evaluate(SUITE.with_name("north-side.yaml"), [stored(TINY_3GPP, "a3")])


@pytest.mark.parametrize(
    ("rule", "file"), [("Strongest", "policy.onnx"), ("ByStreet", "policy.zip")]
)
def test_a_batched_rule_on_a_suite(stored, rule, file):
    policy = stored(SUITE, f"rules:{rule}")
    assert Path(policy, file).exists()
    again, live = mmrl.evaluate(SUITE, [policy, f"rules:{rule}"])["policies"].values()
    assert again == live
