import numpy as np
import pytest

from mmrl.settings.load import changed
from mmrl.simulation.radio.beams import wide_beams
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_split
from tests.worlds import BASELINE, MATCHED_DB, PROACTIVE, reports_of, simulator_of, simulator_with

EXACT = {**PROACTIVE, "array.element": "isotropic", "reports.noise_db": 0, "reports.filter_k": 0}


def reports(snrs_db, realisations=1, **settings):
    paths = [(1, i, snr_db - MATCHED_DB, 0, 0) for i, snr_db in enumerate(snrs_db)]
    overrides = {**EXACT, **{key.replace("__", "."): value for key, value in settings.items()}}
    loss_phase = np.zeros((realisations, len(paths), 2), np.uint8)
    return reports_of(simulator_of(paths, len(paths), 1, overrides, loss_phase))[..., 0]


def test_the_filter_halves_the_gap_each_400_ms_and_restarts_after_silence():
    slow = reports([20, 0, 0, -11, 8], reports__filter_k=4, route__interval_s=0.4)
    assert slow[0] == pytest.approx([20, 10, 5, -40, 8], abs=0.02)
    fast = reports([20, 0, 0], reports__filter_k=4, route__interval_s=0.2)
    assert fast[0, 2] == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize("how", [{"scene__frequency_ghz": 3.5}, {"reports__filter_period_ms": 200}])
def test_in_fr1_or_if_asked_it_does_so_each_200_ms(how):
    filtered = reports([20, 0], reports__filter_k=4, route__interval_s=0.2, **how)
    assert filtered[0, 1] == pytest.approx(10, abs=0.02)


def test_a_report_stands_until_the_next():
    assert reports([1, 2, 3, 4, 5], reports__period_ms=2900)[0].tolist() == [1, 1, 3, 3, 5]


def test_the_noise_has_its_size_and_depends_on_the_realisation_alone():
    noisy = reports([20] * 100, 40, reports__noise_db=3)
    assert (noisy.mean(), noisy.std()) == pytest.approx((20, 3), abs=0.15)
    assert noisy.mean(axis=0).std() < 0.7
    assert reports([20] * 100, 2, reports__noise_db=3).tolist() == noisy[:2].tolist()


def test_the_state_holds_the_nearest_sites_reports(canyon, dataset):
    settings = changed(canyon, {**PROACTIVE, "reports.sites": 1})
    cached = open_split(settings, dataset, "test")
    fresh = Simulator(settings, dataset.trace(), cached.world.loss_phase, "test")
    assert np.array_equal(reports_of(cached), reports_of(fresh))
    heard = (reports_of(cached) > -40).any(axis=0)
    assert np.argwhere(heard)[:, 1].tolist() == cached.nearest_sites[heard.any(axis=1), 0].tolist()
    walkers = cached.start(np.array([7]), to_decision=True).walkers
    assert cached.observe(walkers)[0, 4:].tolist() == reports_of(cached)[7, 1].tolist()


def test_wide_beams_are_at_most_64_and_weaker_by_their_smaller_panel(canyon):
    beams = wide_beams(canyon.array, canyon.codebook, canyon.reports.wide_grid)
    assert len(beams.azimuths_deg) * len(beams.elevations_deg) <= 64
    loss_db = 20 - reports([20, 20], reports__wide_beams=True)[0, 0]
    smaller_db = 10 * np.log10(64 / (beams.array.rows * beams.array.columns))
    assert 0 < smaller_db <= loss_db + 0.02 < smaller_db + 3


def test_the_running_averages_after_a_step():
    """The second site jumps by 10 dB, and 25 reports of 40 ms follow."""
    levels = [[20] * 60, [0] * 10 + [10] * 50]
    simulator = simulator_with(levels, BASELINE | {"observation.averages": True}).on_node("network")
    walkers = simulator.start(np.array([0]), False, 58.5 / 59).walkers
    fields = simulator.layout(simulator.observe(walkers)[0])
    assert fields.short_means_db == pytest.approx([20, 10 - 10 * np.exp(-2)], abs=0.02)
    assert fields.long_means_db == pytest.approx([20, 10 - 10 * np.exp(-0.5)], abs=0.02)
    assert fields.swings_db == pytest.approx([0, 10 * (np.exp(0.04) - 1) / np.e], abs=0.01)
    assert fields.site_users.tolist() == [1, 0]


def test_the_share_of_new_beams():
    paths = [(1, slot, -100, 20 * (slot // 2 % 2), 0) for slot in range(52)]
    simulator = simulator_of(paths, 52, 1, BASELINE | {"observation.averages": True})
    walkers = simulator.start(np.array([0]), False, 1.0).walkers
    changes = simulator.layout(simulator.observe(walkers)[0]).beam_changes
    assert changes == pytest.approx([1 - np.exp(-2)], abs=0.001)
