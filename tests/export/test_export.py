import json
import sys
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch

import mmrl
from mmrl.methods.policy import without_memory
from mmrl.simulation.suite import open_split
from mmrl.training.evaluation.play import play
from tests.commands import run

ALONE = """
import sys
for name in ("mmrl", "torch", "ray", "onnx"):
    sys.modules[name] = None
import numpy, onnxruntime
session = onnxruntime.InferenceSession("policy.onnx")
states = numpy.load("states.npy")
print([int(session.run(["action"], {"state": state[None]})[0][0]) for state in states])
"""


@pytest.fixture
def out(swept, tmp_path):
    mmrl.export_policy(swept["name"], out=tmp_path)
    return tmp_path


def test_onnxruntime_alone_acts_as_the_trained_module(swept, out, canyon, dataset):
    from ray.rllib.core.rl_module import RLModule

    checkpoint = Path(swept["best"]["policy"], "checkpoint")
    module = RLModule.from_checkpoint(checkpoint / "learner_group/learner/rl_module/default_policy")
    states, actions = [], []

    def recorded(batch):
        states.append(batch)
        actions.append(
            module.forward_inference({"obs": torch.from_numpy(batch)})["actions"].numpy()
        )
        return actions[-1]

    score = play(open_split(canyon, dataset, "test"), without_memory(recorded))["score"].mean()
    np.save(out / "states.npy", np.concatenate(states))
    assert (
        json.loads(run(sys.executable, "-c", ALONE, cwd=out).stdout)
        == np.concatenate(actions).tolist()
    )
    card = json.loads((out / "policy.json").read_text())
    assert card["test"]["score"]["mean"] == pytest.approx(score)
    assert (card["format"], card["paths_checksum"]) == (3, dataset.paths_checksum)


def test_states_out_of_range_get_no_action(out):
    good = [[0, 1, 2, 0], [59, 3, -40, 1], [59, 3, -np.inf, 1]]
    wrong = {0: [-1, 60, 0.5, np.inf], 1: [0, 4, 1.5], 2: [2.1, np.inf], 3: [-1, 2, 0.5]}
    states = np.array(good + [good[0]] * 16, np.float32)
    cells = [(column, value) for column, values in wrong.items() for value in [*values, np.nan]]
    for row, (column, value) in enumerate(cells, len(good)):
        states[row, column] = value
    values, actions = onnxruntime.InferenceSession(out / "policy.onnx").run(None, {"state": states})
    assert actions[:3].tolist() == values[:3].argmax(axis=1).tolist()
    assert values[1].tolist() == values[2].tolist()
    assert np.all(actions[3:] == -1)
    assert np.isnan(values[3:]).all()


def test_a_swapped_model_is_refused(out):
    (out / "policy.onnx").write_bytes(b"something else")
    with pytest.raises(mmrl.UserError, match="not the model"):
        mmrl.evaluate("canyon", [out])


def test_an_unknown_sweep(swept, tmp_path):
    with pytest.raises(mmrl.UserError, match="There is no sweep nothing"):
        mmrl.export_policy("nothing", out=tmp_path)


def test_a_stored_policy_is_never_overwritten(swept):
    with pytest.raises(mmrl.UserError, match="another folder"):
        mmrl.export_policy(swept["name"], out=swept["best"]["policy"])
