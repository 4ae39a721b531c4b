import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmrl.simulation.simulator import Simulator
from tests.worlds import BASELINE, random_simulator, simulator_with

LOCAL = {**BASELINE, "observation.view": "local", "observation.neighbours": 2}


def test_it_lists_the_serving_site_and_then_the_best_others():
    simulator = simulator_with([[5] * 9, [20] * 9, [-20] * 9, [12] * 9, [8] * 9], LOCAL)
    walkers = simulator.start(np.array([0]), True).walkers
    states = simulator.observe(walkers)
    assert states[0, :2].tolist() == [0, 1]
    assert simulator.layout(states).reports_db[0] == pytest.approx([20, 12, 8], abs=0.01)
    assert simulator.layout(states).levels_db[0, 0] == pytest.approx([20, 12, 8], abs=0.01)
    after = simulator.try_actions(walkers, np.array([[1, 2, 3, 4]]), True).walkers[0]
    assert (after["target"].tolist(), after["realignments"].tolist()) == (
        [0, 4, 5, 0],
        [1, 0, 0, 0],
    )


def test_to_pick_an_empty_site_is_to_stay():
    simulator = simulator_with([[20] * 9, [-20] * 9], LOCAL)
    walkers = simulator.start(np.array([0]), True).walkers
    assert simulator.layout(simulator.observe(walkers)).reports_db[0, 1:].tolist() == [-40, -40]
    picked, stayed = simulator.try_actions(walkers, np.array([[2, 4]]), True).walkers[0]
    assert picked == stayed


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.permutations(range(4)))
def test_the_sites_numbers_do_not_show(seed, order):
    simulator = random_simulator(seed, 25, 4, {**LOCAL, "reports.noise_db": 0, "link.load": 0})
    trace, sites = simulator.trace, np.argsort(order)
    link = np.array(order)[trace.link // 25] * 25 + trace.link % 25
    paths = np.argsort(link, kind="stable")
    trace = trace._replace(
        sites=type(trace.sites)(*(part[sites] for part in trace.sites)),
        link=link[paths],
        gain=trace.gain[paths],
        images=trace.images[paths],
        departure_deg=trace.departure_deg[paths],
    )
    loss_phase = np.ascontiguousarray(simulator.world.loss_phase[:, paths])
    both, rng = (
        (simulator, Simulator(simulator.settings, trace, loss_phase)),
        np.random.default_rng(seed),
    )
    walkers = [one.start(np.arange(2), False).walkers for one in both]
    for _ in range(24):
        first, second = (one.observe(now) for one, now in zip(both, walkers, strict=True))
        assert first.tolist() == second.tolist()
        actions = rng.integers(simulator.layout.actions, size=2)
        walkers = [one.step(now, actions, False)[0] for one, now in zip(both, walkers, strict=True)]
