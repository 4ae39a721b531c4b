import numpy as np
import pytest

from mmrl.channels.tracing.city import City
from mmrl.channels.tracing.paths import trace_paths
from mmrl.channels.tracing.sparse import search_positions
from mmrl.settings.sections.place import Scene, Tracing

CANYON = Scene(name="simple_street_canyon")
SITE = np.array([-50.0, 2, 6])
# The walk leaves the site's street for a side street, where the line of sight ends.
USERS = np.array([(x, 0, 1.5) for x in range(-5, 23)] + [(23, y, 1.5) for y in range(22)])
FULL = Tracing(rays=20_000)
SPARSE = Tracing(rays=20_000, search_m=5)


@pytest.fixture(scope="module")
def city():
    return City(CANYON)


def same(ours, theirs):
    return all(np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True))


@pytest.mark.parametrize(
    ("xs", "chosen"),
    [
        (range(10), [0, 4, 8, 9]),
        ([0], [0]),
        ([0, 0, 0], [0]),
        ([0, 0, 0, 9, 9], [0, 2, 3]),
        ([0, 1, 2, 50, 51, 52], [0, 2, 3, 5]),
        ([0, 3, 0, 3], [0, 1, 2, 3]),
    ],
)
def test_search_positions(xs, chosen):
    assert search_positions(np.outer(xs, [0.6, 0.8, 0]), 4).tolist() == chosen


@pytest.mark.slow
def test_the_strongest_paths_are_those_of_the_full_search(city):
    full, sparse = (
        trace_paths(city, SITE, USERS, one.model_copy(update={"paths": 6}))
        for one in (FULL, SPARSE)
    )
    alike = (full.receiver[:, None] == sparse.receiver) & np.isclose(
        full.gain[:, None], sparse.gain, rtol=0.05, atol=0
    )
    is_found, twin = alike.any(axis=1), alike.argmax(axis=1)
    assert 0 < np.sum(full.vertex_count == 2) == np.sum(sparse.vertex_count == 2) < len(USERS)
    assert is_found[full.vertex_count <= 3].all()
    assert is_found[full.vertex_count > 3].mean() > 0.9
    for name in ("departure_deg", "arrival_deg"):
        turn_deg = (getattr(sparse, name)[twin] - getattr(full, name) + 180) % 360 - 180
        assert np.abs(turn_deg[is_found]).max() < 0.05


@pytest.mark.slow
@pytest.mark.long
def test_what_was_traced_before_changes_nothing(city):
    first = trace_paths(City(CANYON), SITE, USERS, SPARSE)
    for site, tracing in (
        (np.array([23.0, 30, 6]), SPARSE),
        (SITE, SPARSE.model_copy(update={"diffraction": False})),
        (SITE, SPARSE),
    ):
        trace_paths(city, site, USERS[::-3], tracing)
        assert same(trace_paths(city, SITE, USERS, SPARSE), first)


@pytest.mark.slow
def test_one_position_a_user_who_stands_and_one_indoors(city):
    alone = trace_paths(city, SITE, USERS[:1], SPARSE)
    standing = trace_paths(city, SITE, USERS[[0, 0, 0]], SPARSE)
    assert len(alone.gain) > 5
    assert standing.gain == pytest.approx(np.tile(alone.gain, 3))
    assert not len(trace_paths(city, SITE, np.array([[0.0, 20, 1.5]]), SPARSE).gain)


@pytest.mark.slow
def test_a_scene_that_scatters_gets_the_full_search():
    city, few = City(Scene(name="simple_street_canyon", scattering=0.3)), {"rays": 1000}
    full, sparse = (
        trace_paths(city, SITE, USERS[:3], one.model_copy(update=few)) for one in (FULL, SPARSE)
    )
    assert same(sparse, full)
