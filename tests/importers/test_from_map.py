import json
import shutil
from importlib.metadata import distribution

import jsonschema
import numpy as np
import pytest

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.tracing.city import City
from mmrl.settings.builtin import BUILTIN_FOLDER
from mmrl.settings.files import parse_yaml
from mmrl.settings.load import load_settings
from tests.commands import mmrl_json
from tests.importers.town import geojson, ring

pytestmark = pytest.mark.slow

SMALL = {"tracing.rays": 5000, "tracing.depth": 1, "realisations.train": 20}
SMALL |= {"realisations.validation": 5, "realisations.test": 5, "training.decisions": 1000}
NAME = "a: $x$ #'\"<b>"


@pytest.mark.long
def test_from_a_map_to_an_exported_policy(town, ray, home, tmp_path, monkeypatch, trials_here):
    (tmp_path / "route.csv").write_text("x,y\n-40,0\n35,0\n35,40")
    (tmp_path / "sites.csv").write_text(f"x;y;name\n-50;-9.7;{NAME}")
    files = ["--map", town, "--route", "route.csv", "--sites", "sites.csv"]
    monkeypatch.chdir(tmp_path)
    made = mmrl_json("new", *files, "--out", "first/my town.yaml")
    assert (made["buildings"], made["route_m"], made["sites"]) == (7, 115, 1)
    assert made["uncovered_m"] == [[87, 115]]  # from 1.2 m past the corner at (30, 10)
    settings = load_settings(made["environment"], SMALL)
    assert settings.sites.positions[0].name == NAME
    assert settings.scene.wall_thickness_m == 0.5

    monkeypatch.chdir("/")
    moved = (tmp_path / "first").rename(tmp_path / "second") / "my town.yaml"
    assert load_settings(moved, SMALL) == settings
    overrides = {**SMALL, "training.rounds": 1}
    swept = mmrl.run_sweep(moved, {"reward.lambda": [100]}, overrides=overrides, seeds=1)
    card = mmrl.export_policy(swept["name"], out=tmp_path / "best")["card"]
    assert (
        "OpenStreetMap" in json.loads((tmp_path / card).read_text())["settings"]["scene"]["credit"]
    )

    trace = build_dataset(settings).trace()
    direct = np.flatnonzero(trace.vertex_count == 2)
    assert trace.link[direct].tolist() == list(range(87))
    distance_m = np.linalg.norm(trace.route[:87] - trace.sites.positions, axis=1)
    friis = 299_792_458 / 28e9 / (4 * np.pi * distance_m)
    assert np.abs(trace.gain[direct]) == pytest.approx(friis, rel=1e-3)
    assert {3} <= set(trace.vertex_count[trace.link >= 87])  # round the corner

    city = City(settings.scene, results=home)
    origins = np.array([(-17, 0, 1.5), (-70, 30, 1.5), (70, 30, 1.5), (0, 30, 99)])
    up = np.array([(0, 0, 1), (0, 0, 1), (0, 0, 1), (0, 0, -1)])
    assert city.cast(origins, up)[0] == pytest.approx([6.5, np.inf, 2, 54])


def test_uncovered_stretches_are_in_metres_whatever_the_pace(town, saved, tmp_path):
    route, sites = saved("x,y\n-40,0\n35,0\n35,40", "route"), saved("x,y\n-50,-9.7", "sites")
    stops = {"route.stop_every_m": 20}
    made = mmrl.new_env(town, route=route, sites=sites, overrides=stops, out=tmp_path / "a.yaml")
    assert made["uncovered_m"] == [[pytest.approx(87, abs=1), 115]]


def test_site_1_sees_the_start_or_there_is_a_warning(town, saved, tmp_path, capfd):
    def warns(**options):
        mmrl.new_env(town, route=route, out=tmp_path / "a.yaml", force=True, **options)
        return "begin with an outage" in capfd.readouterr().err

    route = saved("x,y\n35,40\n35,0\n-90,0", "route")  # out of an alley
    assert warns(sites=saved("x,y\n-50,-9.7", "sites"))
    blind = next(seed for seed in range(20) if warns(sites=5, overrides={"sites.seed": seed}))
    assert not warns(sites=5, seed=blind)
    assert load_settings(tmp_path / "a.yaml").sites.seed > blind


def test_nothing_is_replaced_unasked_and_the_schema_fits(town, tmp_path):
    def new(**options):
        return mmrl.new_env(town, out=tmp_path / "town.yaml", **{"sites": 2, **options})

    assert new() == new()
    assert new()["route_m"] == pytest.approx(200, abs=3)  # as long as fits
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    with pytest.raises(mmrl.UserError, match="--force"):
        new(sites=3)
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    new(sites=3, force=True, overrides={"link.power_dbm": 5})
    assert load_settings(tmp_path / "town.yaml").link.power_dbm == 5

    schema = json.loads((tmp_path / "mmrl.schema.json").read_text())
    for file in (*BUILTIN_FOLDER.glob("*.yaml"), tmp_path / "town.yaml"):
        jsonschema.validate(tree := parse_yaml(file.read_text(), ""), schema)
    for wrong in ({"lambda": -1}, {"lamda": 1}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({**tree, "reward": wrong}, schema)


def test_among_low_houses_the_sites_come_down(saved, tmp_path):
    houses = [("Polygon", [ring(x, 0, x + 10, 10)], {"height": 4}) for x in range(0, 100, 20)]
    mmrl.new_env(saved(geojson(*houses)), sites=3, out=tmp_path / "low.yaml")
    assert load_settings(tmp_path / "low.yaml").sites.height_m == 3.5


@pytest.fixture
def blender(tmp_path):
    """Sionna's street canyon, as Blender's exporter would write it."""
    source = distribution("sionna-rt").locate_file("sionna/rt/scenes/simple_street_canyon/meshes")
    shutil.copytree(source, tmp_path / "meshes")
    names = ["mat-itu_concrete", "mat-itu_glass.001", "mat-Material"]
    parts = ['<integrator type="path"/><emitter type="envmap"/>']
    parts += [f'<bsdf type="twosided" id="{name}"><bsdf type="diffuse"/></bsdf>' for name in names]
    for index, mesh in enumerate(["floor", *(f"building_{n}" for n in range(1, 7))]):
        parts.append(
            f'<shape type="ply" id="elm__{index}" name="elm__{index}"><string name="filename" '
            f'value="meshes\\{mesh}.ply"/><ref id="{names[index % 3]}" name="bsdf"/></shape>'
        )
    (tmp_path / "scene.xml").write_text(f'<scene version="2.1.0">{"".join(parts)}</scene>')
    return tmp_path / "scene.xml"


def test_a_scene_from_blender_and_one_of_sionnas(blender, home, tmp_path, capfd):
    ours, theirs = (
        mmrl.new_env(source, sites=3, length_m=100, out=tmp_path / "envs" / f"{name}.yaml")
        for source, name in ((blender, "a"), ("simple_street_canyon", "b"))
    )
    assert "became brick: mat-Material" in capfd.readouterr().err
    assert ours["buildings"] == theirs["buildings"] == 6
    first, second = (load_settings(one["environment"]) for one in (ours, theirs))
    assert first.route == second.route
    assert first.scene.wall_thickness_m == second.scene.wall_thickness_m == 0.5
    city = City(first.scene, results=home)
    assert {one.itu_type for one in city.scene.radio_materials.values()} == {
        "concrete",
        "glass",
        "brick",
    }
    roofs = np.array([footprint.centroid.coords[0] for footprint, _ in city.footprints()])
    assert city.ground_height(roofs) == pytest.approx(
        0, abs=0.05
    )  # some share the ground's concrete


def test_a_missing_mesh(blender, tmp_path):
    blender.write_text(blender.read_text().replace("building_2", "building_9"))
    with pytest.raises(mmrl.UserError, match="needs the mesh"):
        mmrl.new_env(blender, out=tmp_path / "a.yaml")
    assert not list(tmp_path.glob("a*"))


def test_a_scene_without_a_ground_and_with_unknown_materials(blender, tmp_path, capfd):
    text = blender.read_text().replace("floor", "building_1").replace("itu_glass", "itu_cheese")
    blender.write_text(text.replace("itu_concrete", "itu_old_concrete_wall"))
    assert mmrl.new_env(blender, out=tmp_path / "a.yaml", sites=2, length_m=30)["buildings"] == 6
    said = " ".join(capfd.readouterr().err.split())
    for words in ("has no ground", "cheese, so it became brick", "wall, so it became concrete"):
        assert words in said
