"""Our RLlib algorithms go on from a saved training, and their checkpoints open."""

from contextlib import closing

import numpy as np
import pytest
import torch

from mmrl.channels.dataset.build import build_dataset
from mmrl.settings.load import changed, load_settings
from mmrl.training.run import Run
from tests.modes import MODES

LEARNERS = [
    ("paper", "dqn"),
    ("paper", "ppo"),
    ("suite", "dqn"),
    ("suite-phone", "dqn"),
    ("suite-users", "ppo"),
    ("suite-users", "learned-gain"),
]


def settings_for(mode, algorithm):
    file, overrides = MODES[mode]
    short = {"training.algorithm": algorithm, "training.decisions": 1200, "training.rounds": 3}
    return load_settings(file, overrides | short)


def weights_of(run):
    return torch.cat([one.flatten().float() for one in run.actor.module.state_dict().values()])


@pytest.mark.parametrize(("mode", "algorithm"), LEARNERS)
def test_a_training_goes_on_as_it_would_have(ray, tmp_path, mode, algorithm):
    dataset = build_dataset(settings := settings_for(mode, algorithm))
    with closing(Run(settings, dataset, 0)) as whole:
        whole.actor.train_round()
        whole.actor.save_state(tmp_path)
        saved = weights_of(whole)
        told = [whole.actor.train_round() for _ in range(2)]
    assert not torch.equal(weights_of(whole), saved)
    # With other weights to begin with, and with the walks shared out among two threads.
    with closing(Run(changed(settings, {"resources.cpus_per_trial": 2}), dataset, 1)) as resumed:
        torch.set_num_threads(1)
        resumed.actor.load_state(tmp_path)
        assert [resumed.actor.train_round() for _ in range(2)] == told
    assert torch.equal(weights_of(resumed), weights_of(whole))

    with closing(Run(changed(settings, {"training.learning_rate": 1e-30}), dataset, 0)) as frozen:
        frozen.actor.load_state(tmp_path)
        before = [one.clone() for one in frozen.actor.algorithm.module.parameters()]
        frozen.actor.train_round()
        pairs = zip(before, frozen.actor.algorithm.module.parameters(), strict=True)
        assert all(torch.allclose(was, now) for was, now in pairs if now.requires_grad)


@pytest.mark.parametrize(("mode", "algorithm"), LEARNERS[2:])
@pytest.mark.long
def test_rllib_opens_the_checkpoint(ray, tmp_path, mode, algorithm):
    from ray.rllib.algorithms import Algorithm

    dataset = build_dataset(settings := settings_for(mode, algorithm))
    with closing(Run(settings, dataset, 0)) as run:
        run.train_round()
        run.save_best(tmp_path / "policy")
        restored = Algorithm.from_checkpoint(str(tmp_path / "policy" / "checkpoint"))
        simulator = restored.simulator
        batch = {"obs": torch.from_numpy(simulator.observe(simulator.start(np.arange(2), True)[0]))}
        ours, theirs = (one.forward_inference(batch) for one in (run.actor.module, restored.module))
    assert all(torch.equal(ours[key], theirs[key]) for key in ours)
    assert np.isfinite(restored.train()["loss"])
    restored.stop()
