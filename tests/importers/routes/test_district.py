"""`mmrl new --tracks`."""

import json

import numpy as np
import pytest
import shapely

import mmrl
from mmrl.channels.place.area import area_lines
from mmrl.channels.tracing.blocks import Block
from mmrl.importers.maps.area import Area
from mmrl.importers.routes.recorded import read_tracks
from mmrl.importers.routes.streets import find_streets
from mmrl.runtime.storage.home import home
from mmrl.settings.load import load_settings
from mmrl.settings.sections.place import Route
from tests.commands import ROOT, call

CHEAP = {"tracing.rays": 10_000, "tracing.depth": 1, "realisations.train": 2}
BOXES = [shapely.box(x, y, x + 50, y + 50) for x in (0, 62, 124) for y in (0, 62, 124)]


def blocks(footprints):
    return Area([Block(box, 0, 10) for box in footprints], shapely.box(-100, -100, 300, 300))


def fcd(rows):
    """`rows` gives the kind, the id, x and y of each that moves at a second."""
    steps = (
        f'<timestep time="{second}">'
        + "".join(f'<{kind} id="{name}" x="{x}" y="{y}"/>' for kind, name, x, y in rows(second))
        + "</timestep>"
        for second in range(8)
    )
    return f"<fcd-export>{''.join(steps)}</fcd-export>"


def traffic(second):
    yield "vehicle", "east", -30 + 8 * second, -2
    yield "person", "east", 5 + second, 5
    yield "vehicle", "parked", 0, 3
    if second >= 3:
        yield "vehicle", "west", 50 - 10 * second, 2


def test_without_roads_the_streets_are_the_gaps_between_buildings():
    streets = find_streets(blocks(BOXES), 2000, 0)
    lines = [shapely.LineString(street["corners"]) for street in streets]
    assert shapely.length(lines).sum() == pytest.approx(4 * 174, rel=0.05)
    assert all(street["width_m"] > 10 for street in streets)
    lanes = area_lines(Route(streets=streets), home())
    assert len(lanes) == 4 * len(streets)
    assert shapely.distance(shapely.MultiPolygon(BOXES), shapely.MultiLineString(lanes)) > 0.7


def test_a_maps_own_roads_come_first(area):
    corners = np.concatenate([street["corners"] for street in find_streets(area, 300, 0)])
    assert (
        shapely.distance(shapely.MultiLineString(area.streets), shapely.points(corners)).max() < 0.2
    )


def test_a_map_without_streets_is_refused(saved, tmp_path):
    ring = [[11, 48], [11.0003, 48], [11.0003, 48.0002], [11, 48.0002], [11, 48]]
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    house = saved(json.dumps(feature | {"properties": {"height": 9}}), "house.geojson")
    result = call("new", "--map", house, "--tracks", "streets", "--out", tmp_path / "no.yaml")
    assert result.returncode == 2 and "no streets to roam" in " ".join(result.stderr.split())


def test_a_folder_of_tracks_is_read_and_led_round_the_walls(saved, tmp_path):
    saved("time,x,y\n0,56,0\n10,56,100\n", "one.csv")
    saved("time;x;y\n5;0;48,5\n25;40;48,5\n500;56;150\n510;56;160\n", "two.csv")
    saved("not a track", "README.md")
    first, clipping, after_a_gap = read_tracks(tmp_path, blocks(BOXES))
    assert (first.times_s.tolist(), after_a_gap.times_s.tolist()) == ([0, 10], [500, 510])
    assert not shapely.contains_xy(shapely.MultiPolygon(BOXES), *clipping.xy.T).any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,x,y\n0,56,0\n10,56,900\n", "leaves the area that can be traced, at point 2"),
        ("time,x,y\n0,-5,25\n10,56,25\n", "goes through a building"),
        ("x,y\n56,0\n56,90\n", "has no times"),
        ("time,x,y\n0,56,0\n9,56,50\n0,0,56\n9,50,56\n", "point 3: the time goes back"),
        ("time,x,y\n0,56,0\n0,0,56\n9,56,50\n9,50,56\n", "several places at each time"),
        ("time,x,y\n0,56,0\n9,56,1\n", "no track that moves"),
    ],
)
def test_a_wrong_track_is_refused(saved, text, cause):
    with pytest.raises(mmrl.UserError, match=cause):
        read_tracks(saved(text, "track.csv"), blocks(BOXES))


def test_all_that_move_in_a_sumo_file_become_users(ray, saved, tmp_path):
    given = {"tracks": saved(fcd(traffic), "fcd.xml"), "sites": 2, "overrides": CHEAP}
    made = mmrl.new_env("simple_street_canyon", out=tmp_path / "out/sumo.yaml", **given)
    assert made["users"] == 3 and load_settings(made["environment"]).users.duration_s == 7
    assert mmrl.evaluate(made["environment"], ["a3"])["policies"]["a3"]["rate_mbit_s"]["mean"] > 0


def test_the_first_format_of_tracks_opens():
    route = load_settings(ROOT / "tests/formats/4/tracks.yaml").route
    assert [len(line) for line in area_lines(route, home())] == [8, 8, 5]


@pytest.mark.long
def test_a_map_becomes_a_district_that_is_swept_reported_and_exported(ray, town, tmp_path):
    few = CHEAP | {"users.count": 4, "users.duration_s": 2, "training.algorithm": "a3"}
    few |= {"realisations.validation": 2, "realisations.test": 2}
    given = {"tracks": "streets", "length_m": 150, "sites": 3, "overrides": few}
    env = mmrl.new_env(town, out=tmp_path / "district.yaml", **given)["environment"]
    name = mmrl.run_sweep(env, {"a3.offset_db": [1, 3]}, seeds=1)["name"]
    mmrl.write_report(name, out=tmp_path / "page.html")
    assert '"area":' in (tmp_path / "page.html").read_text()
    mmrl.export_policy(name, out=tmp_path / "best")
    assert (tmp_path / "best/controller.onnx").exists()
