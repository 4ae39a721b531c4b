import pytest

from mmrl.runtime.errors import UserError
from mmrl.settings.load import flatten, like_overrides, load_settings

STREET = "scene: {name: etoile}\nroute: {waypoints: [[0, 0], [9, 0]], speed_m_s: 9}\n"
SUITE = "extends: munich-3gpp\n"
SUITE += "suite: {train: [munich, a.yaml], validation: [etoile], test: [florence]}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, overrides=None, **others):
        for name, other in {"main": text, **others}.items():
            (tmp_path / f"{name}.yaml").write_text(other)
        return load_settings(tmp_path / "main.yaml", overrides)

    return load


def test_a_file_changes_single_settings_of_what_it_extends(load):
    settings = load("extends: a.yaml\nlink: {load: 0.5}", a="extends: munich-3gpp\nname: other")
    changes = {"name": "main", "link.load": 0.5}
    assert flatten(settings) == flatten(load_settings("munich-3gpp")) | changes


def test_a_new_place_leaves_nothing_of_the_old_one(load):
    settings = load(
        f"extends: cities\n{STREET}sites: {{positions: [{{x: 1, y: 2, facing_deg: 0}}]}}"
    )
    assert not settings.is_suite
    assert (settings.route.length_m, settings.route.interval_s) == (None, 0.02)


def test_a_suite_has_its_own_rules_and_the_places_of_its_streets(load):
    settings = load(SUITE, a=STREET + "link: {power_dbm: 3}")
    street = settings.on_street(settings.suite.train[1])
    assert (street.name, street.scene.name, street.route.speed_m_s) == ("a", "etoile", 9)
    assert (street.link.power_dbm, street.route.interval_s) == (20, 0.02)
    assert street.observation.view == "local"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("extends: main.yaml", "leads back to itself"),
        ("extends: munch", "Did you mean munich"),
        ("extends: [munich]", "should name one"),
        ("extends: munich\nlink: 3", "link is 3"),
        (SUITE.replace("[etoile]", "[munich]"), "two streets are called munich"),
        (SUITE.replace("[etoile]", "[]"), "each need at least one"),
        (SUITE.replace("[etoile]", "etoile"), "should be a list"),
        (SUITE.replace("[etoile]", "[cities]"), "is a suite itself"),
        (SUITE.replace("test:", "tests:"), "Unknown setting suite.tests"),
        (SUITE + "reports: {sites: 0}", "needs reports"),
        (SUITE + "observation: {view: route}", "needs observation.view=local"),
        (SUITE + "scene: {frequency_ghz: 39}", "sets scene.frequency_ghz, but a suite takes"),
        (SUITE + "route: 3", "route"),
        (SUITE + "observation: 3", "observation"),
    ],
)
def test_a_mistake_is_named(load, text, cause):
    with pytest.raises(UserError, match=cause):
        load(text, a=STREET)


def test_a_parent_cannot_name_code(load):
    with pytest.raises(UserError, match="code"):
        load("extends: a.yaml", a="extends: canyon\nreward: {function: 'os:getcwd'}")


def test_the_place_of_a_suite_cannot_be_set():
    with pytest.raises(UserError, match="belong to each street"):
        load_settings("cities", {"route.speed_m_s": 3})


def test_like_takes_all_but_the_place():
    taken = like_overrides("munich-3gpp")
    assert (taken["handover.procedure"], taken["route.speed_m_s"]) == ("baseline", 12.5)
    assert not {"name", "scene.name", "route.waypoints", "route.length_m"} & set(taken)


def test_cities_tests_in_a_city_of_its_own():
    suite = load_settings("cities").suite
    seen = {place.scene.name for place in suite.train + suite.validation}
    assert len(suite.train) >= 16
    assert not seen & {place.scene.name for place in suite.test}
