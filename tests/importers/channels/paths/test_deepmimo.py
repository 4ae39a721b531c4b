import json
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import mmrl
from benchmarks.shared.scenario import paths_of, write_scenario
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.imported import tables_of
from mmrl.importers.channels import matrices
from mmrl.settings.load import load_settings
from mmrl.simulation.reports import best_snrs_db
from mmrl.simulation.simulator import Simulator
from tests.commands import run
from tests.importers.channels.conftest import SMALL

SITES = [(5, -6, 6), (30, 14, 6)]


@pytest.fixture
def field(tmp_path):
    return write_scenario(tmp_path / "field", SITES, np.arange(0, 42, 2), np.arange(0, 10, 2))


@pytest.fixture
def route(saved):
    return saved("x,y\n0.2,4.3\n40.2,4.3\n", "route.csv")


def rewrite(field, name, change, site=0):
    file = field / f"{name}_t000_tx{site:03}_r001.npz"
    np.savez(file, **{name: change(np.load(file)[name])})


def test_the_route_gets_the_paths_of_the_nearest_receivers(ray, field, route, imported):
    env = imported(field, SMALL, route=route)
    for speed in (1, 3):
        settings = load_settings(env, {"route.speed_m_s": speed})
        trace = (dataset := build_dataset(settings)).trace()
        x = 2 * np.rint((0.2 + speed * np.arange(40 // speed)) / 2)
        assert trace.route.tolist() == [[one, 4, 1.5] for one in x]
        assert trace.sites.positions.tolist() == np.array(SITES).tolist()
        each = [paths_of(np.array(site), trace.route) for site in SITES]
        stored = {k: np.float32([one[k] for one in each]).astype(float).ravel() for k in each[0]}
        gain = 10 ** (stored["power"] / 20) * np.exp(1j * np.radians(stored["phase"]))
        assert np.array_equal(trace.gain, gain)
        assert np.array_equal(trace.departure_deg.T, [stored["aod_az"], 90 - stored["aod_el"]])
        assert trace.vertex_count.tolist() == [2, 3] * 2 * len(x)
        assert dataset.split("train", 10)[..., 0].max() > 40  # an obstacle costs over 10 dB


def test_a_direct_path_alone_gives_the_snr_of_friis(ray, field, route, imported):
    for site in (0, 1):
        rewrite(field, "power", lambda power: power + np.float32([0, np.nan, 0]), site)
    fine = {"array.element": "isotropic", "codebook.step_deg": 0.5, "obstacles.density_per_m2": 0}
    settings = load_settings(imported(field, SMALL | fine, route=route))
    trace = (dataset := build_dataset(settings)).trace()
    snr_db = best_snrs_db(Simulator(settings, trace, dataset.split("test", 1)).world, 1)[0]
    distance_m = np.linalg.norm(trace.route[:, None] - SITES, axis=2)
    loss_db = 20 * np.log10(4 * np.pi * distance_m * 28e9 / 299_792_458)
    assert snr_db == pytest.approx(10 + 94 + 10 * np.log10(64) - loss_db, abs=0.02)


def test_without_a_route_the_longest_row_with_paths_is_walked(field, imported):
    dark = np.arange(105)[:, None] % 21 > np.repeat([5, 9, 5, 15, 5], 21)[:, None]
    for site in (0, 1):
        rewrite(field, "power", lambda power: np.where(dark, np.nan, power), site)
    assert load_settings(imported(field)).route.waypoints == ((0, 6), (30, 6))


def test_older_scenarios_of_mat_files_give_the_same_channels(field, route, imported):
    first = load_settings(imported(field, route=route)).scene.channels
    for file in field.glob("*.npz"):
        savemat(file.with_suffix(".mat"), dict(np.load(file)))
        file.unlink()
    assert load_settings(imported(field, route=route)).scene.channels == first


def test_without_interaction_points_there_are_no_obstacles(ray, field, imported):
    for file in field.glob("inter_pos*"):
        file.unlink()
    env = imported(field, SMALL)
    loss, phase = build_dataset(load_settings(env)).split("train", 10).T
    assert (loss.max(), phase.max()) == (0, 63)
    with pytest.raises(mmrl.UserError, match="no interaction points"):
        mmrl.trace(env, overrides={"obstacles.density_per_m2": 0.01})


@pytest.mark.parametrize("corners", ["0,4\n60,4", "0,4\n20,4\n20,13\n22,4", "900,0\n950,0"])
def test_a_route_that_leaves_the_grid_is_refused(field, saved, imported, corners, tmp_path):
    with pytest.raises(mmrl.UserError, match=r"leaves the receivers .* 2 m apart"):
        imported(field, route=saved(f"x,y\n{corners}\n"))
    assert not (tmp_path / "made").exists()


class Planted:
    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return Path.touch, (self.file,)


def test_a_pickle_is_never_run(field, route, imported, tmp_path):
    rewrite(field, "phase", lambda phase: np.full(phase.shape, Planted(tmp_path / "ran")))
    with pytest.raises(mmrl.UserError, match=r"phase_t000_tx000_r001\.npz holds pickled objects"):
        imported(field, route=route)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("aod_az", lambda values: values[:, :2], r"aod_az.* has the shape \(105, 2\)"),
        ("aod_el", lambda values: values * np.nan, r"aod_el.*, row 42: path 0"),
        ("power", lambda values: values[:50], "each of 105 receivers"),
        ("power", lambda values: -values, "row 42: a power is above 0"),
        ("rx_pos", lambda values: values[:, :2], "rows of x, y and z"),
    ],
)
def test_a_damaged_matrix_is_named(field, route, imported, name, change, cause):
    rewrite(field, name, change)
    with pytest.raises(mmrl.UserError, match=cause):
        imported(field, route=route)


def test_a_missing_or_cut_file_and_a_dynamic_scenario_are_named(field, imported):
    file = field / "phase_t000_tx001_r001.npz"
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(mmrl.UserError, match=f"{file.name}.*cut short"):
        imported(field)
    file.unlink()
    with pytest.raises(mmrl.UserError, match=f"{file.name} is missing"):
        imported(field)
    params = json.loads((field / "params.json").read_text()) | {"scene": {"num_scenes": 9}}
    (field / "params.json").write_text(json.dumps(params))
    with pytest.raises(mmrl.UserError, match="9 scenes over time"):
        imported(field)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("scene.frequency_ghz", 60, "traced at 28 GHz"),
        ("scene.wall_thickness_m", 0.5, "does nothing here"),
        ("tracing.depth", 1, "does nothing here"),
        ("route.waypoints", [[0, 0], [9, 0]], "not the route"),
        ("sites.positions", [{"name": "t000_tx000", "x": 0, "y": 0, "facing_deg": 0}], "not move"),
        ("sites.positions", [{"name": "t000_tx002", "x": 0, "y": 0, "facing_deg": 0}], "no site"),
    ],
)
def test_a_setting_that_the_paths_cannot_follow_is_refused(field, imported, key, value, cause):
    with pytest.raises(mmrl.UserError, match=cause):
        mmrl.trace(imported(field), overrides={key: value})


@settings(max_examples=30)
@given(
    st.lists(st.integers(1, 5), min_size=2, max_size=4),
    st.sampled_from("CF"),
    st.sampled_from(["<f4", ">f8", "i2"]),
    st.data(),
)
def test_streamed_rows_are_those_that_numpy_loads(tmp_path_factory, shape, order, kind, data):
    values = np.arange(np.prod(shape)).reshape(shape).astype(kind, order=order)
    rows = np.array(data.draw(st.lists(st.integers(0, shape[0] - 1), min_size=1)))
    np.savez_compressed(file := tmp_path_factory.mktemp("rows") / "a.npz", a=values)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matrices, "_CHUNK", 7)
        assert np.array_equal(matrices.Matrix(file, "a").rows(rows), values[rows])


@pytest.mark.slow
def test_importing_needs_no_sionna(field, tmp_path):
    code = (
        "import sys, mmrl; sys.modules.update(sionna=None, mitsuba=None, drjit=None); "
        "print(mmrl.new_env(channels=sys.argv[1], out=sys.argv[2])['sites'])"
    )
    assert run(sys.executable, "-c", code, field, tmp_path / "env.yaml").stdout == "2\n"


def test_it_is_swept_reported_and_exported(field, imported, trials_here, tmp_path):
    env = imported(field, SMALL | {"training.decisions": 1000, "training.rounds": 1})
    swept = mmrl.run_sweep(env, {"link.power_dbm": [-20]}, seeds=1)
    assert swept["optimum"]["winner_minus"]["score"]["mean"] <= 0
    mmrl.export_policy(swept["name"], out=tmp_path / "best")
    again = mmrl.evaluate(env, [tmp_path / "best"], overrides={"link.power_dbm": -20})
    assert next(iter(again["policies"].values()))["score"] == swept["best"]["test"]["score"]
    assert 'class="map"' in Path(swept["report"]).read_text()


def angles_of(env):
    paths = tables_of(load_settings(env))["paths"]
    return np.array([paths[name] for name in paths.column_names if name.endswith("_deg")])


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("with_vertices", [True, False])
def test_a_scenario_from_aodt_gives_the_same_angles(field, route, imported, named, with_vertices):
    """Its elevations count from the horizon, and its arrivals point the way the wave goes."""
    for file in () if with_vertices else field.glob("inter_pos*"):
        file.unlink()
    expected = angles_of(imported(field, route=route))
    for site in (0, 1):
        rewrite(field, "aod_el", lambda zenith: 90 - zenith, site)
        rewrite(field, "aoa_el", lambda zenith: zenith - 90, site)
        rewrite(field, "aoa_az", lambda azimuth: azimuth % 360 - 180, site)
    params = json.loads((field / "params.json").read_text())
    params["rt_params"]["raytracer_name"] = "Aerial Omniverse Digital Twin" * named
    (field / "params.json").write_text(json.dumps(params))
    angles = angles_of(imported(field, route=route))
    assert angles == pytest.approx(expected, abs=1e-4)
    assert angles[1, 0] == pytest.approx(-21.9, abs=0.05)  # 4.5 m down over 11.2 m


def test_angles_that_do_not_fit_the_vertices_are_refused(field, route, imported):
    for site in (0, 1):
        rewrite(field, "aod_az", lambda azimuth: 90 - azimuth, site)
    with pytest.raises(mmrl.UserError, match="away from their next vertex"):
        imported(field, route=route)


def test_receivers_in_another_order_for_one_site_are_refused(field, route, imported):
    rewrite(field, "rx_pos", lambda points: points[::-1], site=1)
    with pytest.raises(mmrl.UserError, match="other receivers than the first transmitter"):
        imported(field, route=route)
