import numpy as np
import pytest

from benchmarks.accuracy import calibration, clusters
from mmrl.channels.grid.clusters import draw_paths
from mmrl.channels.grid.drop import USER
from mmrl.channels.grid.large_scale import DIRECT, FIGURES, SCATTERED, draw_large_scale, sight_share
from mmrl.channels.grid.model import AZIMUTH_OUT, PARAMETERS, model_of
from mmrl.channels.grid.path_loss import path_losses_db, sight_chance
from mmrl.settings.load import settings_from
from mmrl.settings.sections.models import MODELS

OUTDOORS = np.rec.array([(0, 0, 1.5, 0, 0, 0, 0)], USER)[0]
# From 3GPP's R1-165974, as HandoverLab 2.8.0 summarises it: the least and the most that 21
# companies found at the 10th, the 50th and the 90th percentile.
COMPANIES = {
    "UMa-6GHz": {
        "coupling_gain_db": [(-146.7, -142.5), (-123.1, -118.1), (-94.7, -91.9)],
        "sinr_db": [(-6.1, -3.3), (5.4, 6.3), (20.7, 23.0)],
    },
    "UMi-30GHz": {
        "coupling_gain_db": [(-161.6, -157.1), (-135.2, -130.5), (-99.0, -95.7)],
        "sinr_db": [(-41.6, -36.8), (-15.3, -10.2), (9.8, 12.4)],
    },
}


def model(name="uma", **scene):
    return model_of(
        settings_from({"name": name, "scene": {"model": name, **scene}, "sites": {"count": 19}})
    )


def gains_db(network, offsets):
    """[masts, offsets]"""
    work, gains = np.zeros((2, FIGURES)), []
    for mast, spot in enumerate(network.masts):
        for offset in offsets:
            draw_large_scale(network, mast, spot + offset, OUTDOORS, work)
            gains.append(work[0, DIRECT] + work[0, SCATTERED])
    return 10 * np.log10(gains).reshape(len(network.masts), -1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ghz", "user_m"),
    [
        ("uma", 0.7, 1.5),
        ("uma", 30, 10),
        ("umi", 2, 1.5),
        ("umi", 100, 19.5),
        ("rma", 0.7, 1.5),
        ("rma", 4, 5),
    ],
)
def test_the_path_loss_and_the_line_of_sight_are_sionnas(name, ghz, user_m):
    kind, distances_m = list(MODELS).index(name), np.geomspace(10, 5000, 40).tolist()
    ours = np.array(
        [path_losses_db(kind, ghz, d, MODELS[name].mast_m, user_m) for d in distances_m]
    )
    for losses_db, is_seen in zip(ours.T, (True, False), strict=True):
        theirs = clusters.sionna_channel(name, ghz, distances_m, user_m, is_seen)._scenario
        assert losses_db == pytest.approx(theirs.basic_pathloss.numpy().ravel(), abs=0.05)
    for height_m in user_m, MODELS[name].users_m[1]:
        theirs = clusters.sionna_channel(name, ghz, distances_m, height_m)._scenario
        chances = [sight_chance(kind, d, height_m) for d in distances_m]
        assert chances == pytest.approx(theirs.los_probability.numpy().ravel().clip(0, 1), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("is_seen", [True, False])
@pytest.mark.parametrize("name", ["uma", "umi"])
def test_a_few_clusters_keep_the_spreads_of_sionnas_many(name, is_seen):
    ours, theirs = clusters.compare(name, is_seen, 500).values()
    for figure, value in theirs.items():
        within = {"abs": 1} if figure.endswith("_db") else {"rel": 0.35}
        assert ours[figure] == pytest.approx(value, **within), figure


@pytest.mark.parametrize(
    ("name", "sight", "deviation_db", "distance_m"),
    [("uma", "never", 6, 50), ("uma", "always", 4, 37), ("umi", "never", 7.82, 13)],
)
def test_shadowing_has_the_standards_correlation(name, sight, deviation_db, distance_m):
    """On a circle round a mast, nothing else changes."""
    radius_m = 1.5 * MODELS[name].spacing_m
    angles = np.arange(0, 2 * np.pi, distance_m / 4 / radius_m)
    shadows_db = gains_db(model(name, line_of_sight=sight), radius_m * np.exp(1j * angles))
    shadows_db -= shadows_db.mean()
    assert shadows_db.std() == pytest.approx(deviation_db, rel=0.06)
    for lag in 1, 4, 8:
        found = np.mean(shadows_db[:, lag:] * shadows_db[:, :-lag]) / shadows_db.var()
        assert found == pytest.approx(np.exp(-lag / 4), abs=0.06)
    assert abs(np.mean(shadows_db[1:] * shadows_db[:-1]) / shadows_db.var()) < 0.06


def test_masts_share_as_much_of_their_shadowing_as_they_are_told():
    network, work = (
        model(line_of_sight="never", shadow_db=8, shared_shadow=0.5),
        np.zeros((2, FIGURES)),
    )
    shadows_db = []
    for place in np.random.default_rng(0).uniform(-600, 600, (600, 2)) @ [1, 1j]:
        for mast in 0, 1:
            draw_large_scale(network, mast, place, OUTDOORS, work)
            loss_db = path_losses_db(0, 4, abs(place - network.masts[mast]), 25, 1.5)[1]
            shadows_db.append(10 * np.log10(work[0, SCATTERED]) + loss_db)
    assert np.std(shadows_db) == pytest.approx(8, rel=0.1)
    assert np.corrcoef(shadows_db[::2], shadows_db[1::2])[0, 1] == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("chance", [0.05, 0.5, 0.8])
def test_the_share_of_places_in_sight_is_its_probability(chance):
    network, offsets = (
        model(line_of_sight="hard"),
        np.random.default_rng(0).uniform(-800, 800, (200, 2)) @ [1, 1j],
    )
    seen = [sight_share(network, mast, offset, chance) for mast in range(19) for offset in offsets]
    assert set(seen) == {0, 1} and np.mean(seen) == pytest.approx(chance, abs=0.025)


def test_a_transition_spreads_the_change_of_sight():
    circle = 120 * np.exp(1j * np.arange(100) / 120)
    sudden, gradual = (
        np.abs(np.diff(gains_db(model(shadow_db=0, transition_m=over_m), circle))).max()
        for over_m in (0, 10)
    )
    assert sudden > 10 and gradual < 5


def test_a_place_and_its_images_have_the_same_paths_and_clusters_move_smoothly():
    network, work = model(line_of_sight="never"), np.zeros((2, FIGURES))

    def paths_at(place):
        draw_paths(network, 3, place, OUTDOORS, work, paths := np.zeros((15, PARAMETERS)))
        return paths

    assert paths_at(300j) == pytest.approx(paths_at(300j + network.wraps[2]), rel=1e-6)
    azimuths_deg = np.array([paths_at(300 + 0.2j * step)[1:, AZIMUTH_OUT] for step in range(1000)])
    assert np.percentile(np.abs(np.diff(azimuths_deg, axis=0)), 99) < 3
    assert np.ptp(azimuths_deg, axis=0).min() > 20


@pytest.mark.slow
@pytest.mark.xdist_group("grid")
@pytest.mark.parametrize("case", COMPANIES)
def test_the_calibration_is_among_the_companies(case):
    """So few users leave about a decibel of doubt."""
    curves = calibration.percentiles(case, places=20, users=100)
    for name, ranges in COMPANIES[case].items():
        for ours, (low, high) in zip(curves[name][[1, 9, 17]], ranges, strict=True):
            assert low - 1 <= ours <= high + 1, name
