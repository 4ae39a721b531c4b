import numpy as np
import pytest
from scipy.constants import speed_of_light
from scipy.special import j0

from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.read import Trace
from mmrl.channels.place.sites import Panels
from mmrl.settings.load import changed
from mmrl.simulation.radio.slot_paths import paths_of_slots
from mmrl.simulation.reports import best_snrs_db
from mmrl.simulation.simulator import Simulator

WAVELENGTH_M = speed_of_light / 28e9
MOTION = {"realisations.fading": "motion", "tracing.spacing_m": 1}


def test_the_fading_has_clarkes_autocorrelation(canyon):
    """Far scatterers stand all round a user, who crosses four traced positions in steps of λ/8."""
    paths, step_m, traced = 200, WAVELENGTH_M / 8, 5
    overrides = {**MOTION, "route.length_m": traced, "route.speed_m_s": step_m}
    rng, angles = np.random.default_rng(0), 2 * np.pi * (np.arange(paths) + 0.3) / paths
    route = np.column_stack([np.arange(traced) - 30.0, np.zeros(traced), np.full(traced, 1.5)])
    images = 1e4 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) - route[:, None]
    lengths_m = np.linalg.norm(images, axis=2) + rng.random(paths)
    gain = np.exp(-2j * np.pi * lengths_m / WAVELENGTH_M).ravel()
    where = route, Panels(np.zeros((1, 3)), np.zeros(1)), np.arange(traced).repeat(paths)
    trace = Trace(*where, gain, None, None, None, "", 0, images.reshape(-1, 3))
    turns = paths_of_slots(changed(canyon, overrides), trace).turns.reshape(-1, paths)
    h = np.exp(2j * np.pi * turns / 64) @ np.exp(2j * np.pi * rng.random((paths, 300)))

    lags = np.arange(1, 40)
    measured = [np.mean(h[lag:] * h[:-lag].conj()) / np.mean(abs(h) ** 2) for lag in lags]
    assert measured == pytest.approx(j0(2 * np.pi * lags * step_m / WAVELENGTH_M), abs=0.01)
    assert np.abs(np.diff(h, axis=0)).max() < 5 * np.abs(np.diff(h, axis=0)).mean()  # no jumps


@pytest.mark.long
def test_carried_paths_give_what_sionna_traces_between_the_positions(canyon, dataset):
    def snrs_db(settings):
        trace = build_dataset(settings).trace()
        return best_snrs_db(
            Simulator(settings, trace, np.zeros((1, len(trace.gain), 2), "u1")).world, 1
        )

    few = {f"realisations.{split}": 2 for split in ("train", "validation", "test")}
    carried = changed(canyon, {**MOTION, **few, "route.speed_m_s": 0.7})
    assert build_dataset(carried).folder == dataset.folder
    sites = [
        {"x": x, "y": y, "facing_deg": way}
        for (x, y, _), way in zip(*dataset.trace().sites, strict=True)
    ]
    traced = changed(carried, {"tracing.spacing_m": None, "sites.positions": sites})
    errors_db = np.abs(snrs_db(carried) - snrs_db(traced))
    assert np.median(errors_db) < 0.2
    assert np.percentile(errors_db, 90) < 1
    at_random = snrs_db(changed(carried, {"realisations.fading": "independent"}))
    assert np.median(np.abs(at_random - snrs_db(carried))) > 0.5
