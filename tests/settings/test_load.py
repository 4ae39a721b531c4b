import json

import pytest

import mmrl
from benchmarks.manual.settings_page import reference
from mmrl.settings.builtin import BUILTIN_FOLDER, builtin_names
from mmrl.settings.load import flatten, load_settings, setting_fields, settings_from
from tests.commands import ROOT

CANYON = (BUILTIN_FOLDER / "canyon.yaml").read_text()
LAUGHS = "a0: &a0 {k: 1}\n" + "".join(
    f"a{i + 1}: &a{i + 1} {{<<: [{', '.join([f'*a{i}'] * 9)}]}}\n" for i in range(12)
)


@pytest.mark.parametrize("name", builtin_names())
def test_settings_survive_being_stored(name):
    settings = load_settings(name)
    assert settings_from(settings.dump()) == settings
    assert list(flatten(settings)) == [key for key in setting_fields() if key != "training.params"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"reward.lamda": 1}, "Did you mean reward.lambda"),
        ({"lambda": 1}, "reward.lambda"),
        ({"reward.lambda": -1}, "reward.lambda is -1"),
        ({"reward.lambda": float("nan")}, "finite"),
        ({"reward.lambda": True}, "should be a number"),
        ({"training.discount": 1.1}, "training.discount is 1.1"),
        ({"sites.count": 2.5}, "sites.count is 2.5"),
        ({"obstacles.loss_db": [40, 10]}, "loss_db"),
        ({"codebook.elevation_deg": [1, 4]}, "elevation_deg"),
        ({"sites.positions": [{"x": 0, "y": 0}]}, "sites.positions.0.facing_deg is missing"),
        ({"sites.positions": [{"x": 0, "y": 0, "facing_deg": 0}]}, "do nothing beside positions"),
    ],
)
def test_wrong_settings_are_named(overrides, message):
    with pytest.raises(mmrl.UserError, match=message):
        load_settings("canyon", overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    text = CANYON.replace("0.02", "2e-2").replace("60 m", "60 m, München") + "link:\n"
    if encoding != "cp1252":  # of which only the comments may have other characters than ASCII's
        text = text.replace("count: ", "count:\N{NO-BREAK SPACE}")
    (tmp_path / "canyon.yaml").write_text(text, encoding, newline="\r\n")
    assert load_settings(tmp_path / "canyon.yaml") == load_settings("canyon")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "should hold sections"),
        (CANYON + "sites:\n  count: 4\n", "duplicate key"),
        (CANYON + "link: [", "not valid YAML"),
        (CANYON + "link: 5\n", "key: value"),
        (CANYON + "link:\n  power: 5\n", "Did you mean link.power_dbm"),
        (CANYON + "name: München", "Save it as UTF-8"),
        (CANYON + "#" * 4_000_000, "limit of 4 MB"),
        (CANYON + LAUGHS, "aliases expand to more than"),
        (CANYON + "link: &a [*a]", "not valid YAML"),
        (CANYON.replace("0.02", "0,02"), "density_per_m2 is '0,02'"),
        (CANYON.replace("format: 2", "format: '2'"), "plain number"),
        (CANYON.replace("format: 2", "format: 3"), "Upgrade mmrl"),
    ],
    ids=lambda text: text[-25:],
)
def test_wrong_files(tmp_path, text, message):
    (tmp_path / "env.yaml").write_text(text, "cp1252")
    with pytest.raises(mmrl.UserError, match=message):
        load_settings(tmp_path / "env.yaml")


def test_the_settings_page_is_current():
    assert (ROOT / "docs" / "settings.md").read_text() == reference(), "run `make docs`"


def test_60_ghz_has_a_default_material(capfd):
    assert (
        load_settings("canyon", {"scene.frequency_ghz": 60}).scene.building_material == "concrete"
    )
    assert "are concrete" in capfd.readouterr().err
    assert load_settings("canyon", {"scene.frequency_ghz": 40}).scene.building_material == "brick"


@pytest.mark.parametrize(("ghz", "material"), [(40, "brick"), (60, "concrete"), (140, "brick")])
def test_walls_are_brick_wherever_sionna_knows_brick(ghz, material):
    assert load_settings("canyon", {"scene.frequency_ghz": ghz}).scene.building_material == material


def test_the_settings_of_a_card_can_be_an_environment_file(tmp_path):
    settings = load_settings("munich-3gpp")
    (file := tmp_path / "copied.yaml").write_text(json.dumps({"format": 2, **settings.dump()}))
    assert load_settings(file) == settings
