import numpy as np
import pytest

from mmrl.channels.dataset.build import build_dataset
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.compiling import compile_kernels
from mmrl.simulation.slot import play, view
from mmrl.simulation.suite import open_set
from tests.modes import MODES


@pytest.mark.parametrize("mode", ["paper", "users", "suite"])
def test_threads_change_nothing(ray, mode):
    dataset, walks = build_dataset(settings := load_settings(*MODES[mode])), []
    for threads in (1, 3):
        simulator = open_set(
            changed(settings, {"resources.cpus_per_trial": threads}), dataset, "train"
        )
        simulator = simulator.with_reward(lambda played: played["snr_db"])
        rng = np.random.default_rng(0)
        walkers, seen = simulator.start(simulator.draw(rng, 500), True).walkers, []
        for _ in range(6):
            actions = rng.integers(simulator.layout.actions, size=len(walkers))
            walkers, rewards, _ = simulator.step(walkers, actions, True)
            seen.append(np.c_[simulator.observe(walkers), rewards])
        walks.append(seen)
    assert len(next(simulator.streets())._copies) == 3
    assert np.array_equal(*walks)


@pytest.mark.parametrize("mode", ["paper", "baseline", "users"])
def test_what_is_compiled_ahead_is_what_a_walk_needs(ray, mode):
    settings = load_settings(*MODES[mode])
    simulator = open_set(settings, build_dataset(settings), "train")
    simulator.observe(simulator.start(np.arange(1), True).walkers)
    kernels = play.start, play.step, view.observe
    needed = [list(one.signatures) for one in kernels]
    compile_kernels(settings)
    assert [one.signatures for one in kernels] == needed
