"""Users with tracks of their own."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.place.area import TimedTrack
from mmrl.channels.place.roaming import Roaming, replayed
from mmrl.settings.load import load_settings
from mmrl.settings.sections.place import Route
from mmrl.simulation.radio_map import expected_ahead, summed_ahead
from mmrl.simulation.reports import best_snrs_db
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_set
from mmrl.simulation.tracks import Tracks
from tests.modes import DISTRICT, TINY_3GPP

ARMS = [{"width_m": 12, "corners": [[0, 0], end]} for end in ([80, 0], [0, 80], [-80, 0], [0, -80])]
TIMES_S = np.arange(0, 60, 0.1)


def roamed(seed, users=1, leaders=None, **route):
    leaders = np.arange(users) if leaders is None else np.array(leaders)
    roaming = Roaming(Route(streets=ARMS, speed_m_s=10, **route))
    return roaming.draw(leaders, 10, TIMES_S, np.random.default_rng(seed))


def speeds(places):
    return np.linalg.norm(np.diff(places, axis=1), axis=2) / 0.1


@given(st.integers(0, 10**6), st.floats(0, 1), st.floats(0, 1))
def test_a_user_keeps_to_the_streets_and_never_jumps(seed, walking, stop_chance):
    places = roamed(seed, walking=walking, stop_chance=stop_chance)
    middles = shapely.MultiLineString([arm["corners"] for arm in ARMS])
    assert shapely.distance(middles, shapely.points(places[0])).max() < 6
    assert 0 < speeds(places).max() <= 10 * 1.3 * 1.1


def test_drivers_keep_right_and_take_every_turn_at_speeds_of_their_own():
    places = roamed(0, 60, walking=0, stop_chance=0)
    x, y = places[:, :-1].reshape(-1, 2).T
    east = np.diff(places[..., 0]).ravel()
    on_the_arm = (np.abs(x) > 10) & (np.abs(x) < 70)
    assert y[on_the_arm] == pytest.approx(-1.75 * np.sign(east[on_the_arm]))
    on_each_arm = np.concatenate([places, -places], axis=2) > 10
    assert on_each_arm.mean(axis=(0, 1)) == pytest.approx([0.22] * 4, abs=0.05)
    cruising = np.quantile(speeds(places), 0.8, axis=1)
    assert cruising.mean() == pytest.approx(10, rel=0.1) and cruising.std() > 1


def test_walkers_use_both_pavements():
    places = roamed(0, 40, walking=1)
    assert set(places[np.abs(places[..., 0]) > 10][:, 1].round(1)) >= {-5.2, 5.2}
    assert np.median(speeds(places)) == pytest.approx(1.4, rel=0.2)


def test_users_brake_and_stand_at_junctions():
    places = roamed(0, 20, walking=0, stop_chance=1, stop_s=3)
    stands = speeds(places) == 0
    assert 0.05 < stands.mean() < 0.3 and np.abs(places[:, 1:][stands]).max() < 3
    assert speeds(places)[:, :-1][stands[:, 1:]].max() < 1


def test_a_group_stays_together():
    first, second, other = roamed(0, leaders=[0, 0, 2])
    assert (
        np.linalg.norm(first - second, axis=1).max()
        < 12
        < np.linalg.norm(first - other, axis=1).max()
    )


def test_recorded_tracks_keep_their_clock_and_turn_round():
    tracks = [TimedTrack(np.array([0.0, 100]), np.array([[0, y], [200, y]])) for y in (0, 5)]
    places = replayed(tracks, 3, np.arange(300.0), np.random.default_rng(0))
    assert np.array_equal(places[0, :, 0], places[1, :, 0]) and places[0, 0, 1] != places[1, 0, 1]
    assert not np.array_equal(places[0], places[2])
    assert np.median(np.abs(np.diff(places[..., 0]))) == pytest.approx(2)
    assert 0 <= places[..., 0].min() < 2 and 198 < places[..., 0].max() <= 200


def test_on_one_way_the_expected_sum_ahead_is_the_sum():
    values = np.r_[np.random.default_rng(0).random((9, 2)), [[0, 0]]]
    moves = Tracks(np.zeros((10, 3)), np.arange(10)[None], np.empty((0, 0))).moves()
    assert expected_ahead(values, 0.8, moves) == pytest.approx(summed_ahead(values, 0.8))


def test_tracks_differ_in_each_realisation_and_last_as_long_as_asked(ray):
    settings = load_settings(DISTRICT, {"users.duration_s": 40, "users.count": 2})
    dataset = build_dataset(settings)
    assert dataset == build_dataset(load_settings(DISTRICT))
    street = open_set(settings, dataset, "test")
    assert street.slots == 2000 > street.positions
    places = street.tracks.places(np.arange(8))
    assert len(np.unique(places[:, 0], axis=0)) == 8
    assert np.abs(street.tracks.shifts).max() < 3
    assert np.linalg.norm(np.diff(places, axis=1), axis=2).max() < 0.3


def test_a_shifted_user_fades_as_one_on_a_route_does(ray):
    """On a route, the phases between the traced points are exact."""
    rules = {"route.speed_m_s": 0.5, "link.load": 0, "link.wideband": False}
    settings = load_settings(TINY_3GPP, rules)
    trace = build_dataset(settings).trace()
    street = Simulator(settings, trace, np.zeros((1, len(trace.gain), 2), np.uint8))
    slots = np.arange(street.slots)
    traced = (np.rint(slots / 100).astype(np.int32) * 100).clip(max=5900)  # each metre
    shifts = ((street.route[slots] - street.route[traced])[:, :2] @ [1, 1j]).astype(np.complex64)
    tables = {"locations": traced[None], "shifts": shifts[None], "still": 0 * shifts[None]}
    for table in tables.values():
        table.flags.writeable = False
    still = tables.pop("still")
    worlds = (
        street.world,
        street.world._replace(**tables),
        street.world._replace(**tables | {"shifts": still}),
    )
    exact, shifted, unshifted = (
        best_snrs_db(world, 1)[0, np.abs(shifts) < 0.2] for world in worlds
    )
    assert (
        np.quantile(np.abs(shifted - exact), 0.9)
        < 0.5
        < np.quantile(np.abs(unshifted - exact), 0.9)
    )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"route.waypoints": [[0, 0], [9, 0]]}, "only one of waypoints, streets and tracks"),
        ({"route.length_m": 20}, "users.duration_s"),
        ({"realisations.fading": "independent"}, "between the traced points"),
        ({"obstacles.speed_m_s": 2}, "the one moment at which"),
        ({"route.streets": [{"width_m": 12, "corners": [[0, 0], [900, 0]]}]}, "leaves the map"),
        ({"route.streets": [{"width_m": 12, "corners": [[0, 0], [0, 40]]}]}, "through a building"),
    ],
)
def test_an_area_that_cannot_be_is_refused(ray, overrides, cause):
    with pytest.raises(mmrl.UserError, match=cause):
        mmrl.trace(DISTRICT, overrides=overrides)


@pytest.mark.parametrize(("ghz", "beams", "mhz"), [(2.1, 4, 20), (3.5, 8, 100), (10, 16, 100)])
def test_the_carrier_alone_gives_a_working_link(ray, ghz, beams, mhz):
    settings = load_settings(TINY_3GPP, carrier := {"scene.frequency_ghz": ghz})
    assert (np.prod(settings.reports.wide_grid), settings.link.bandwidth_mhz) == (beams, mhz)
    assert load_settings("canyon", carrier).array == load_settings("canyon").array
    figures = mmrl.evaluate(TINY_3GPP, ["a3"], overrides=carrier)["policies"]["a3"]
    assert 1 < figures["rate_mbit_s"]["mean"] / mhz < 6.3 and figures["outage_share"]["mean"] < 0.1
