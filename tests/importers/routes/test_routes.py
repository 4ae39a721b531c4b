import io
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import mmrl
from mmrl.importers.maps.area import Area
from mmrl.importers.maps.blocks import HEADROOM_M
from mmrl.importers.routes.track import RouteFile, length_m, moved_outside, read_track, simplified
from mmrl.importers.routes.walk import find_walk
from tests.importers.town import degrees, geojson

CORNERS = [(-60, 0), (0, 5), (60, 0)]
UTM = pyproj.Proj("EPSG:32756")
PLACES = [degrees(*corner) for corner in CORNERS]


def each(form, places=PLACES):
    return "".join(form.format(*place) for place in places)


def corners_of(file, area):
    return read_track(RouteFile(file), area, None).corners


def zipped(text):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", text)
    return data.getvalue()


KML = f"<kml><Placemark><LineString><coordinates>{each('{},{},9 ')}</coordinates></LineString></Placemark></kml>"  # noqa: E501
POINT = '<trkpt lon="{}" lat="{}"/>'
SEGMENTS = "</trkseg><trkseg>".join(["", each(POINT, PLACES[:2]), each(POINT, PLACES[1:])])
FORMS = {
    "gpx": f'<gpx xmlns="urn:gpx"><trk><trkseg>{SEGMENTS}</trkseg></trk></gpx>',
    "gpx route": f"<gpx><rte>{each(POINT.replace('trk', 'rte'))}</rte></gpx>",
    "kml": KML,
    "kmz": zipped(KML),
    "geojson": geojson(("LineString", PLACES, {})),
    "geojson in metres": geojson(("LineString", CORNERS, {})),
    "csv": "lon,lat\n" + each("{},{}\n"),
    "csv in metres": "X (m)\tY (m)\n" + each("{}\t{}\n", CORNERS),
    "degrees as x and y": "X,Y\n" + each("{},{}\n"),
    "from a spreadsheet": (
        "Spaziergang über den Markt;\r\n;\r\nLATITUDE;Longitude\r\n"
        + each("{1};{0}\r\n;\r\n").replace(".", ",")
    ).encode("cp1252"),
    "a phone's log": "Time\tLongitude\tLatitude\tCell Lat\tHeading\tBearing\n0\t\t\t1\t2\t3\n"
    + each("1\t{}\t{}\t1\t2\t3\n2\t0.0\t0.0\t1\t2\t3\n3\tNaN\tNaN\t1\t2\t3\n"),
    "utm": "Easting (m),Northing (m)\n" + each("{},{}\n", [UTM(*place) for place in PLACES]),
    "utf-16": ("lat,lng\n" + each("{1}°,{0}°E\n")).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_route(saved, area, form):
    assert corners_of(saved(FORMS[form]), area) == pytest.approx(np.array(CORNERS), abs=0.02)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon\n" + each("{},{}\n"), "latitude and longitude swapped"),
        (geojson(("LineString", [place[::-1] for place in PLACES], {})), "swapped"),
        ("lat,lon\n-33.0,151.2\n-33.001,151.2", r"lies 99\.\d km off the map"),
        ("x,y\n0,0\n900,0", "Point 2 of the route .* off the map"),
        (each("{},{}\n"), "header names the columns"),
        ("x,y\n0,0\n1,5,2,5", "line 3: it has more cells"),
        ("x;y\n1.5;0\n2,5;0", "Use one decimal mark"),
        ("x,y\n0,0\n5,", "line 3: y is empty"),
        ("x,y\n0,0\n5,nan", "line 3: y is 'nan'"),
        ("x,y,X (m)\n0,0,1", r"two columns for the x, 'x' and 'X \(m\)'"),
        ('<gpx><wpt lat="1" lon="2"/></gpx>', "only 1 point"),
        ("<gpx><rte><rtept lat='1'/></rte></gpx>", "longitude is empty"),
    ],
)
def test_wrong_routes(saved, area, content, message):
    with pytest.raises(mmrl.UserError, match=message):
        corners_of(saved(content), area)


def test_of_separate_pieces_the_longest_is_taken(saved, area, capfd):
    file = saved(geojson(("MultiLineString", [[(-90, 0), (-80, 0)], [(0, 0), (50, 0)]], {})))
    assert corners_of(file, area).tolist() == [[0, 0], [50, 0]]
    assert "2 pieces" in capfd.readouterr().err


@settings(max_examples=40)
@given(st.lists(st.floats(-14, 14), min_size=6, max_size=6))
def test_a_track_that_clips_buildings_ends_up_outside(area, ys):
    track = np.column_stack([np.linspace(-90, 60, 6), ys])
    moved = shapely.LineString(moved_outside(track, area, Path("walk.gpx")))
    assert moved.distance(area.footprints(area.extent, HEADROOM_M)) > 0.1
    assert moved.hausdorff_distance(shapely.LineString(track)) < 8


def test_only_a_clip_is_mended(area, capfd):
    through_the_passage = np.array([(70.0, 0), (70, 60)])
    assert moved_outside(through_the_passage, area, Path()) is through_the_passage
    moved_outside(np.array([(-20.0, 0), (0, 12), (20, 0)]), area, Path())
    assert "in 1 place, and was moved outside by up to 2.5 m" in capfd.readouterr().err
    for end in ((0, 60), (-70, 30)):  # right through, and into the courtyard
        with pytest.raises(mmrl.UserError, match="goes through a building"):
            moved_outside(np.array([(end[0], 0.0), end]), area, Path())


def test_a_turn_back_survives_simplifying():
    assert length_m(simplified(np.array([(0.0, 0), (5, 0), (9, 0), (4, 0), (20, 0)]))) == 30


@pytest.mark.parametrize("streets", [True, False])
def test_a_walk_is_seeded_and_stays_outside(area, streets):
    area = area if streets else Area(area.blocks, area.extent)
    first, again, other = (find_walk(area, 120, 6, seed) for seed in (0, 0, 1))
    assert first.tolist() == again.tolist() != other.tolist()
    assert 120 <= length_m(first) < 121
    assert shapely.LineString(first).distance(area.footprints(area.extent, HEADROOM_M)) > 0.5
    assert (np.abs(first[:, 1]).max() < 0.05) == streets
