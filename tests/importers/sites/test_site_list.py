import io
import json

import numpy as np
import openpyxl
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmrl
from mmrl.importers.maps.area import read_map
from mmrl.importers.output.yaml_file import yaml_text
from mmrl.importers.sites.site_list import read_sites
from mmrl.importers.tables.numbers import number
from mmrl.settings.files import parse_yaml
from tests.importers.town import degrees, geojson, ring

ROUTE = np.array([(-90.0, 0), (90, 0)])
LON, LAT = degrees(5, 5)
SITE = pytest.approx({"x": 5, "y": 5, "facing_deg": -30, "height_m": 9}, abs=0.04)


def dms(value, sides, form="{side}{d}°{m}'{s:.4f}\""):
    seconds = round(abs(value) * 3600, 4)
    whole = int(seconds // 60)
    return form.format(side=sides[value < 0], d=whole // 60, m=whole % 60, s=seconds - 60 * whole)


def workbook(*rows):
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    sheet = book.create_sheet("Cells")
    for row in rows:
        sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def placemark(data, mode):
    point = f"<Point><altitudeMode>{mode}</altitudeMode><coordinates>{LON},{LAT},9</coordinates></Point>"  # noqa: E501
    return f"<kml><Placemark><ExtendedData>{data}</ExtendedData>{point}</Placemark></kml>"


FORMS = {
    "operator": f"Site ID,Cell ID,Latitude,Longitude,Azimuth,Height\nM,M0,{LAT},{LON},120,9",
    "planning tool": f"LAT,LON,AZI,Ant_Height,Height,TILT,X\n{LAT},{LON},120,9,30,4,1\n,,,,,4,",
    "brackets": "x [m];y [m];Azimuth (° true);Antenna height (ft AGL)\n5;5;120;29,53",
    "xyz": "x,y,z,direction\n5,5,9,120",
    "minutes": f"lat;lon;az;h\n{dms(LAT, 'NS')};{dms(LON, 'EW')};120;9",
    "xlsx": workbook(["Our cells"], [], ["Lat", "Lon", "Azimuth", "Height"], [LAT, LON, 120, 9]),
    "kml": placemark('<Data name="azimuth"><value>120</value></Data>', "relativeToGround"),
    "kml schema": placemark(
        '<SimpleData name="AZI">120</SimpleData><SimpleData name="AGL">9</SimpleData>', "absolute"
    ),
    "gpx": f'<gpx><wpt lon="{LON}" lat="{LAT}"><extensions><azimuth>120</azimuth>'
    "<height>9</height></extensions></wpt></gpx>",
    "a whole country": geojson(
        *[("Point", (LON - 5, LAT + n / 100), {}) for n in range(600)],
        ("Point", (LON, LAT), {"azimuth": 120, "height": 9}),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_site(saved, area, form):
    (site,) = read_sites(saved(FORMS[form]), area, [ROUTE], 6)
    site.pop("name", None)
    assert site == SITE


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FORMS["planning tool"], "the height is 'Ant_Height' and not 'Height'"),
        (FORMS["planning tool"], "no position, and were left out: 3."),
        (FORMS["a whole country"], "off the map were left out: 600"),
        (placemark("", "absolute"), "not read: the altitude"),
        (geojson(("Point", (LON, LAT, 512), {})), "not read: the altitude"),
        (f'<gpx><wpt lon="{LON}" lat="{LAT}"><ele>512</ele></wpt></gpx>', "not read: ele"),
        ("x,y,Height (m AMSL),Azimuth (rad)\n5,5,512,2", "not read: Height (m AMSL), Azimuth"),
        (f"NR,1,1,7,100,0,{LON},{LAT},1000,5,1,1600000000,1700000000,0", "not read: radio"),
    ],
    ids=lambda value: value[-20:],
)
def test_nothing_is_dropped_in_silence(saved, area, capfd, content, words):
    assert len(read_sites(saved(content), area, [ROUTE], 6)) == 1
    assert words in " ".join(capfd.readouterr().err.split())


def test_sites_in_the_maps_own_system(saved):
    def grid(x, y):
        return pyproj.Proj("EPSG:3308")(*degrees(x, y))

    footprints = [[grid(*corner) for corner in ring(-20, y, 20, y + 10)] for y in (-30, 20)]
    document = json.loads(geojson(*(("Polygon", [one], {}) for one in footprints)))
    document["crs"] = {"type": "name", "properties": {"name": "EPSG:3308"}}
    area = read_map(saved(json.dumps(document)), None, 12)
    (site,) = read_sites(saved("x,y\n{},{}".format(*grid(5, 5))), area, [ROUTE], 6)
    assert (site["x"], site["y"]) == pytest.approx((5, 5), abs=0.6)


@given(
    st.floats(-89, 89),
    st.sampled_from(
        ["{d}°{m}'{s:.4f}\"{side}", "{side} {d} {m} {s:.4f}", "{d}d{m}m{s:.4f}s{side}"]
    ),
)
def test_degrees_minutes_and_seconds(value, form):
    assert number(dms(value, "NS", form), "latitude", "") == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("text", ["48°61'", "48.5°30'", "-48°S", "48°12'E", "4 8 1 2"])
def test_wrong_angles(text):
    with pytest.raises(mmrl.UserError, match="latitude is"):
        number(text, "latitude", "")


@given(st.text(min_size=1) | st.just("Lab 👩‍🔬"))
def test_a_name_is_read_back_as_it_was_typed(name):
    tree = {"sites": {"positions": [{"name": name}]}}
    assert parse_yaml(yaml_text(tree, None), "")["sites"] == tree["sites"]


def test_sites(saved, area, capfd):
    rows = [
        "Name;X;Y;Height (ft);Azimuth;Owner",
        "mast;60;0;;90;us",
        "#1 Töölö;0;11;20;;them",
        "roof;-20;30;100;SW;",
        "pole;-50;5;;;",
    ]
    route = np.array([(-90.0, 0), (90, 0)])
    sites = read_sites(saved("\n".join(rows)), area, [route], 6)
    with pytest.raises(mmrl.UserError, match=r"line 3 is not UTF-8.* Save it as UTF-8"):
        read_sites(saved("\n".join(rows), encoding="cp1252"), area, [route], 6)
    assert sites == [
        {"name": "pole", "x": -50, "y": 5, "facing_deg": -90},
        {"name": "roof", "x": -20, "y": 30, "facing_deg": -135, "height_m": 30.48},
        {
            "name": "#1 Töölö",
            "x": 0,
            "y": pytest.approx(9.7, abs=0.02),
            "facing_deg": -90,
            "height_m": 6.1,
        },
        {"name": "mast", "x": 60, "y": 0, "facing_deg": 0},
    ]
    said = capfd.readouterr().err
    assert all(words in said for words in ("not read: Owner", "moved 1.3 m", "along the route"))
    point = geojson(("Point", degrees(5, 5), {"NAME": 7, "height": "8 m", "facing": 45}))
    assert read_sites(saved(point), area, [route], 6) == [
        pytest.approx({"name": "7", "x": 5, "y": 5, "facing_deg": 45, "height_m": 8}, abs=0.02)
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n900,0", "off the map"),
        ("x,y,Azimuth,AZI\n0,0,1,2", "'Azimuth' and 'AZI'. Rename"),
        ("x,y\n0,0\n-50,-30", "20 m inside a building"),
        ("name,x,y\na,0,0\nTotal,0,0", "is a Total row"),
        ("x,y,height\n0,0,tall", "height is 'tall'"),
        ("x,y,height\n0,0,-2", "above the ground"),
        ("x,y,facing,bearing\n0,0,1,2", "both a facing and a bearing"),
        ("x,y\n" + "0,0\n" * 501, "Give 1 to 500 sites"),
    ],
    ids=lambda value: value[:25],
)
def test_wrong_sites(saved, area, content, message):
    with pytest.raises(mmrl.UserError, match=message):
        read_sites(saved(content), area, [np.array([(-90.0, 0), (90, 0)])], 6)


def test_cells_in_one_spot_are_the_sectors_of_one_mast(saved, area):
    rows = "name,x,y,bearing\nA1,5,5,90\nB,40,5,180\nA2,5,5,0\n"
    mast, other = read_sites(saved(rows, "sites.csv"), area, [ROUTE], 6)
    assert (mast["name"], mast["facing_deg"], mast["sectors_deg"]) == ("A1, A2", 0, [90])
    assert "sectors_deg" not in other
