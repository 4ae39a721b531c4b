import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmrl.channels.grid.drop import draw_drop, places_of
from mmrl.channels.grid.layout import Layout
from mmrl.runtime.errors import UserError
from mmrl.settings.load import load_settings, settings_from

PLACES = st.complex_numbers(max_magnitude=20_000)
OWN = [{"x": x, "y": y, "facing_deg": 0} for x, y in ((0, 0), (400, 0), (400, 300))]


def open_ground(positions=OWN, **overrides):
    tree = {"name": "own", "scene": {"model": "uma"}, "sites": {"positions": positions}}
    return settings_from(tree, overrides)


def dropped(overrides, index=0):
    settings = load_settings("3gpp-fr1", {"users.count": 1000} | overrides)
    layout = Layout(settings)
    return settings, layout, draw_drop(settings, layout, "test", index)


@pytest.mark.parametrize(("count", "rings"), [(7, [0] + [1] * 6), (19, [0] + [1, 3, 4] * 6)])
def test_with_wrap_around_every_mast_has_the_neighbours_of_the_middle_one(count, rings):
    layout = Layout(load_settings("3gpp-fr1", {"sites.count": count}))
    squares = np.sort(layout.distances_m(layout.masts) / 500, axis=1) ** 2
    assert np.allclose(squares, sorted(rings))
    area_m2 = len(layout.raster()) * layout.raster_m**2
    assert area_m2 == pytest.approx(count * 500**2 * 3**0.5 / 2, rel=0.01)


@given(PLACES, st.sampled_from([7, 19]))
def test_the_shortest_offset_is_that_to_the_nearest_of_all_images(offset, count):
    layout = Layout(load_settings("3gpp-fr1", {"sites.count": count}))
    images = (
        np.indices((61, 61)).reshape(2, -1).T @ layout.wraps[1:3] - 30 * layout.wraps[1:3].sum()
    )
    assert abs(layout.shortest(np.array([offset]))[0]) == pytest.approx(
        abs(offset - images).min(), abs=1e-6
    )


@given(PLACES, st.complex_numbers(max_magnitude=1))
def test_the_edges_of_own_sites_turn_a_user_back_without_a_jump(place, step):
    here, there = Layout(open_ground()).on_the_ground(np.array([place, place + step]))
    assert -150 <= here.real <= 550 and -150 <= here.imag <= 450
    assert abs(there - here) <= abs(step) + 1e-9


def test_users_are_spread_evenly_and_keep_away_from_the_masts():
    _, layout, drop = dropped({})
    distances_m = layout.distances_m(drop.users["x"] + 1j * drop.users["y"])
    assert 35 <= distances_m.min() < 40
    assert np.bincount(distances_m.argmin(axis=1)) == pytest.approx([1000 / 7] * 7, rel=0.25)


def test_hot_spots_stay_where_they_are_in_every_realisation():
    middles = []
    for index in range(2):
        _, layout, drop = dropped({"route.drop": "hot_spots", "route.hot_spots": 1}, index)
        starts = drop.users["x"] + 1j * drop.users["y"]
        near = np.abs(layout.shortest(starts[:, None] - starts)) < 45
        middles.append(starts[near.sum(axis=1).argmax()])
        assert near.mean(axis=1).max() == pytest.approx(2 / 3, abs=0.05)
    assert abs(middles[0] - middles[1]) < 20


@pytest.mark.parametrize("turn_deg", [0, 45])
def test_users_keep_their_speed_and_turn_as_they_are_told(turn_deg):
    settings, layout, drop = dropped({"route.turn_deg": turn_deg, "route.speed_m_s": 20})
    steps = layout.shortest(np.diff(places_of(drop, settings.route, layout, np.arange(300) / 10)))
    assert np.median(abs(steps)) == pytest.approx(2) and abs(steps).max() < 2 + 1e-9
    turns_deg = np.abs(np.concatenate([np.diff(track[:, 1]) for track in drop.stretches]))
    assert len(turns_deg) == pytest.approx(1000 * 30 / 5, rel=0.05)
    assert turns_deg.max() == pytest.approx(turn_deg, abs=0.1)


def test_buildings_and_cars_take_what_the_standard_says():
    settings, layout, drop = dropped({"route.indoors": 0.5, "route.in_cars": 0.3})
    users = drop.users
    indoors, in_cars = users["indoor_m"] > 0, (users["indoor_m"] == 0) & (users["loss_db"] != 0)
    assert [indoors.mean(), in_cars.mean()] == pytest.approx([0.5, 0.3], abs=0.04)
    car_db = users["loss_db"][in_cars]
    assert [car_db.mean(), car_db.std()] == pytest.approx([9, 5], abs=0.6)
    # At 4 GHz the two kinds of wall take 12.9 and 28.0 dB, and the mean depth is 25/3 m.
    assert users["loss_db"][indoors].mean() == pytest.approx((12.9 + 28.0) / 2 + 25 / 6, abs=1)
    assert set(users["height_m"][indoors]) == {1.5 + 3 * floor for floor in range(8)}
    moved = np.diff(places_of(drop, settings.route, layout, np.array([0, 1e-3])))[:, 0]
    assert 1000 * abs(layout.shortest(moved)) == pytest.approx(
        np.where(indoors, 0.83, 8.3), rel=0.1
    )


def test_sites_that_are_too_far_apart_or_too_close_are_refused():
    far = [*OWN, {"x": 30_000, "y": 0, "facing_deg": 0}]
    with pytest.raises(UserError, match="holds up to 5,000 m"):
        Layout(open_ground(far)).raster()
    close = open_ground([site | {"x": site["x"] / 100, "y": site["y"] / 100} for site in OWN])
    with pytest.raises(UserError, match="at least 35 m from every mast"):
        draw_drop(close, Layout(close), "test", 0)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"scene.frequency_ghz": 140}, "is 140, and the model UMa holds from 0.5 to 100 GHz"),
        ({"scene.frequency_ghz": 0.4}, "from 0.5 to 100 GHz"),
        ({"scene.model": "rma", "scene.frequency_ghz": 28}, "RMa holds from 0.5 to 7 GHz"),
        ({"scene.model": "umi"}, "sites.height_m is 25, and the model UMi holds from 5 to 20 m"),
        ({"route.height_m": 100}, "from 1.5 to 22.5 m"),
        ({"sites.spacing_m": 20_000}, "from 105 to 8660 m"),
        ({"sites.count": 12}, "has 7 or 19"),
        ({"route.indoors": 0.8, "route.in_cars": 0.3}, "add up to at most 1"),
        ({"route.waypoints": [[0, 0], [9, 0]]}, "only one of"),
        ({"tracing.depth": 5}, "no buildings to trace"),
        ({"obstacles.density_per_m2": 0.1}, "no obstacles"),
    ],
)
def test_what_lies_outside_the_model_is_refused_with_its_range(overrides, words):
    with pytest.raises(UserError, match=words):
        load_settings("3gpp-fr1", overrides)


@pytest.mark.parametrize(("env", "model"), [("3gpp-fr1", "uma"), ("3gpp-fr2", "umi")])
def test_a_model_alone_brings_the_network_that_ships(env, model):
    alone, shipped = settings_from({"name": env, "scene": {"model": model}}), load_settings(env)
    assert alone.dump() | {"a3": None} == shipped.dump() | {"a3": None}
