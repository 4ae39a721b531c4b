import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import mmrl
from mmrl.channels.tracing.towns import HALF_SIDE_M, town
from mmrl.settings.load import load_settings


@settings(max_examples=5, deadline=None)
@given(st.integers(0, 10**6))
def test_houses_stand_on_the_ground_and_leave_one_network_of_streets(seed):
    houses = [house.footprint for house in town(seed)]
    built = shapely.union_all(houses)
    ground = shapely.Point(0, 0).buffer(HALF_SIDE_M, cap_style="square")
    assert ground.contains(built)
    assert built.area == pytest.approx(shapely.area(houses).sum(), rel=0.02)  # few overlap
    assert (ground - built.buffer(2)).geom_type == "Polygon"


def test_a_seed_keeps_its_town():
    """The benchmark's streets and stored datasets rely on it."""
    houses = town(1)
    assert (len(houses), round(sum(h.footprint.area * h.top_m for h in houses), -2)) == (
        540,
        3_230_800,
    )


def test_a_new_street_in_a_town_is_traced(ray, tmp_path):
    few = {
        "tracing.rays": 2000,
        **{f"realisations.{s}": 2 for s in ("train", "validation", "test")},
    }
    mmrl.new_env("town", out=(out := tmp_path / "t.yaml"), seed=3, length_m=20, sites=1)
    scene = load_settings(out).scene
    assert (scene.seed, scene.attribution) == (3, None)
    assert mmrl.trace(out, overrides=few)["paths"] > 20
