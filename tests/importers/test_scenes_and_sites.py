"""Scenes, routes and lists of sites that were misread."""

import subprocess
import sys
from pathlib import Path

import pytest

import mmrl
from mmrl.settings.load import load_settings

pytestmark = pytest.mark.slow
CASES = Path(__file__).with_name("cases")


def made_from(name, tmp_path, map_file="scene.xml"):
    files = {key: CASES / name / f"{key}.csv" for key in ("route", "sites")}
    made = mmrl.new_env(CASES / name / map_file, out=tmp_path / "env.yaml", **files)
    return made, load_settings(made["environment"]).sites


def test_z_is_a_coordinate(tmp_path):
    _, sites = made_from("08-site-z", tmp_path)
    assert [site.height_m for site in sites.positions] == pytest.approx([6, 6], abs=0.05)


@pytest.mark.parametrize(
    ("name", "route_m"), [("09-plane-under-terrain", 50), ("10-thin-walls", 40)]
)
def test_the_route_is_on_open_ground(tmp_path, name, route_m):
    made, _ = made_from(name, tmp_path)
    assert (made["route_m"], made["uncovered_m"]) == (route_m, [])


def test_a_cell_that_is_listed_again_is_one_cell(tmp_path):
    assert made_from("16-same-spot", tmp_path, "map.geojson")[1].cells == 2


def test_a_spreadsheets_days_give_the_pace(tmp_path):
    route, out = CASES / "14-serial-days/route.csv", tmp_path / "env.yaml"
    mmrl.new_env("simple_street_canyon", route=route, keep_pace=True, sites=2, out=out)
    assert load_settings(out).route.pace[-1] == pytest.approx((50, 50), abs=0.01)


@pytest.mark.long
def test_a_users_variant_of_mitsuba_does_no_harm(tmp_path):
    script = (
        "import mitsuba, mmrl; mitsuba.set_variant('scalar_rgb')\n"
        "mmrl.new_env('simple_street_canyon', out='env.yaml', sites=2, length_m=30)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert load_settings(tmp_path / "env.yaml").sites.count == 2
