"""RLlib's checkpoints restore, whichever Python wrote them. `make test-newest` runs this too."""

import shutil
from pathlib import Path

import onnxruntime
import pytest
import torch

import mmrl
from mmrl.runtime.compute.cluster import need_ray, ray_scope

pytestmark = pytest.mark.slow


@pytest.fixture(scope="session", autouse=True)
def any_ray():
    with ray_scope():
        need_ray(cpus=1)
        yield


@pytest.fixture
def old(request, tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(folder))
    return folder


def restored_and_stored(policy, seen, state):
    from ray.rllib.algorithms import Algorithm

    algorithm = Algorithm.from_checkpoint(str(policy / "checkpoint"))
    with torch.no_grad():
        output = algorithm.get_module().forward_inference({"obs": torch.as_tensor(seen)})
    algorithm.stop()
    session = onnxruntime.InferenceSession(policy / "policy.onnx")
    return output, session.run(None, {"state": state})[0]


@pytest.mark.parametrize(("old", "size"), [("1", 4), ("1-map", 6), ("2", 4)], indirect=["old"])
def test_a_dqn(old, size):
    (checkpoint,) = old.glob("sweeps/*lambda*/trials/*/checkpoint")
    state = torch.tensor([[7.0, 1, -3, 0, 5, 9]])[:, :size].numpy()
    restored, stored = restored_and_stored(checkpoint.parent, state, state)
    assert restored["q_values"].numpy() == pytest.approx(stored, rel=1e-4)


@pytest.mark.parametrize("old", ["1"], indirect=True)
def test_a_ppo(old):
    (policy,) = old.glob("policies/*")
    state, seen = (
        mmrl.make_env(old / "tiny.yaml", observation=kind).reset(seed=1)[0][None]
        for kind in ("raw", "encoded")
    )
    restored, stored = restored_and_stored(policy, seen, state)
    assert restored["action_dist_inputs"].numpy() == pytest.approx(stored, abs=1e-5)
