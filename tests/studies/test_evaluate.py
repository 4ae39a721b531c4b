import numpy as np
import pytest

import mmrl
from tests.worlds import PROACTIVE

pytestmark = pytest.mark.usefixtures("dataset")


def test_every_way_to_name_a_policy(trained, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_rule.py").write_text("def track(state):\n    return 0\n")
    stored = [trained["policy"], trained["policy"] + "/policy.onnx", trained["run_id"]]
    tracking = ["always-track", "my_rule:track", lambda state: np.int64(0)]
    results = list(mmrl.evaluate("canyon", [*stored, *tracking, "optimum"])["policies"].values())
    assert results[0] == results[1] == results[2] != results[3] == results[4] == results[5]
    assert results[6]["score"]["mean"] > results[0]["score"]["mean"]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("radiomap", "Did you mean radio-map"),
        ("0" * 32, "no finished training run"),
        ("nowhere:f", "Cannot import"),
        ("math:pi", "not callable"),
        (lambda state: 4, "returned 4"),
        (lambda state: 0.5, "returned 0.5"),
        (lambda state: None, "returned None"),
        (lambda state: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_wrong_policies(policy, message):
    with pytest.raises(mmrl.UserError, match=message):
        mmrl.evaluate("canyon", [policy])


def test_a_policy_is_not_asked_beyond_its_threshold(trained):
    with pytest.raises(mmrl.UserError, match="threshold_db = 2"):
        mmrl.evaluate("canyon", [trained["policy"]], overrides={"link.threshold_db": 5})


@pytest.mark.parametrize("key", ["link.decide_every_slot", "reports.sites"])
def test_a_policy_with_other_inputs_or_actions_is_refused(trained, key):
    with pytest.raises(mmrl.UserError, match=f"other inputs or actions.*{key}"):
        mmrl.evaluate("canyon", [trained["policy"]], overrides={key: PROACTIVE[key]})


@pytest.mark.parametrize("name", ["nearest", "a3", "learned-site", "optimum"])
def test_a_function_is_itself_whatever_its_name(name):
    def function(state):
        return 0

    function.__name__ = name
    alone = mmrl.evaluate("canyon", [function, function, "always-track"])["policies"]
    assert list(alone) == [name, f"{name}'", "always-track"]
    assert alone[name] == alone["always-track"]


def test_a_function_and_a_baseline_of_one_name_are_both_shown():
    def a3(state):
        return 0

    for order in ([a3, "a3"], ["a3", a3]):
        both = mmrl.evaluate("canyon", order, overrides=PROACTIVE)["policies"]
        assert both["a3'"]["handovers"]["mean"] == 0 < both["a3"]["handovers"]["mean"]
