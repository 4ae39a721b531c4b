"""A suite of five walks in the canyon goes wherever an environment goes."""

import json
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.registry import own_sections
from mmrl.settings.load import load_settings
from mmrl.settings.naming import recipe_of
from mmrl.simulation import suite as streets
from mmrl.training.policies.card import read_card, settings_of
from mmrl.training.policies.stored import PRETRAINED_V1
from tests.browser import needs_chromium, new_page
from tests.commands import call, mmrl_json
from tests.worlds import DRIVEN

SMALL = {"realisations.train": 20, "realisations.validation": 5, "realisations.test": 6}
SMALL |= {"tracing.rays": 2000, "tracing.depth": 1, "tracing.diffraction": False}


@pytest.fixture(scope="module")
def suite(ray, tmp_path_factory):
    """Two streets to train on, one to validate and two to test, of which one has fewer sites."""
    folder = tmp_path_factory.mktemp("suite")
    flags = [f"--set={key}={value}" for key, value in (DRIVEN | SMALL).items()]
    where = "--map=simple_street_canyon", "--length=50", "--like=munich-3gpp", *flags
    made = mmrl_json("new", *where, "--sites=3", "--routes=4", f"--out={folder / 'suite.yaml'}")
    assert [one["split"] for one in made["streets"]] == ["train", "train", "validation", "test"]
    mmrl_json("new", *where, "--sites=2", "--seed=9", f"--out={folder / '<b>=1.yaml'}")
    with Path(made["environment"]).open("a") as file:
        file.write('    - "<b>=1.yaml"\n')
    return made["environment"]


@pytest.fixture
def result(suite, trials_here):
    return mmrl.run_sweep(suite, {"reward.failure_cost": [0, 300]}, seeds=1, name="suite")


def test_each_street_has_an_ordinary_dataset(suite):
    traced = mmrl.trace(suite)["streets"]
    assert traced["<b>=1"] == mmrl.trace(Path(suite).with_name("<b>=1.yaml"))
    assert [one["sites"] for one in traced.values()] == [3, 3, 3, 3, 2]


def test_results_are_for_each_street_and_over_streets(suite):
    result = mmrl.evaluate(suite, ["a3", "a3-map", "optimum"])
    alone = mmrl.evaluate(Path(suite).with_name("<b>=1.yaml"), ["a3", "a3-map", "optimum"])
    assert result["streets"]["<b>=1"]["policies"] == alone["policies"]
    first, second = (one["policies"]["a3"]["score"]["mean"] for one in result["streets"].values())
    over = result["policies"]["a3"]["score"]
    assert over["mean"] == pytest.approx((first + second) / 2)
    assert over["high"] - over["mean"] == pytest.approx(12.706 * abs(first - second) / 2, rel=1e-4)
    assert "over 2 test streets" in call("evaluate", suite, "--policy=a3").stdout


def test_gymnasium_walks_all_the_training_streets(suite):
    check_env(mmrl.make_env(suite, render_mode="rgb_array"))
    envs = mmrl.make_vector_env(suite, 40, observation="encoded")
    assert set(envs.reset(seed=0)[1]["realisation"] // 20) == {0, 1}
    assert any(envs.step(np.zeros(40, int))[2].any() for _ in range(110))


def test_few_streets_are_open_at_once_and_all_get_their_turn(suite):
    settings = load_settings(suite)
    simulator = streets.open_set(settings, build_dataset(settings), "train")
    simulator._streets *= 50
    rng, met = np.random.default_rng(0), set()
    for _ in range(40):
        drawn = set(simulator.draw(rng, 500) // 20)
        assert len(drawn) <= streets.AT_ONCE
        met |= drawn
    fresh = simulator.copy_with().draw(np.random.default_rng(1), 9)
    simulator.draw(rng, 500)  # a seeded reset makes a copy, which forgets where the window was
    assert fresh.tolist() == simulator.copy_with().draw(np.random.default_rng(1), 9).tolist()
    assert len(met) == len(list(simulator.streets())) == 100 > len(simulator._opened)


@pytest.mark.long
def test_the_winner_exports_and_fits_any_street(suite, result, tmp_path):
    card = json.loads(Path(mmrl.export_policy("suite", out=tmp_path)["card"]).read_text())
    assert card["assumes"]["handover.procedure"] == "baseline"
    again = mmrl.evaluate(suite, [tmp_path], overrides=result["best"]["params"])
    assert again["policies"][str(tmp_path)] == result["best"]["test"]
    assert set(result["streets"]) == set(again["streets"]) == {"street-4", "<b>=1"}
    elsewhere = mmrl.evaluate("canyon", [tmp_path], overrides=DRIVEN)["policies"][str(tmp_path)]
    assert elsewhere["throughput"]["mean"] > 0
    assert len({one["path"] for one in mmrl.list_results()["datasets"] if one["used_by"]}) >= 5


@needs_chromium
@pytest.mark.long
def test_the_report_has_each_street_and_its_failures(result, tmp_path):
    files = Path(mmrl.write_report("suite", out=tmp_path / "page.html")["files"])
    assert {"streets.csv", "events.csv", "failures.pdf"} <= {file.name for file in files.iterdir()}
    with new_page(offline=True) as page:
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.goto((tmp_path / "page.html").as_uri())
        text = page.text_content("body")
    assert not faults
    assert all(part in text for part in ("<b>=1", "Where links fail", "over 2 test streets"))


@pytest.mark.parametrize("algorithm", ["a3-map", "local:best", "paper-dqn"])
def test_other_methods_run_on_a_suite(suite, own, algorithm):
    overrides = {"training.algorithm": algorithm, "training.decisions": 1000, "training.rounds": 1}
    (own / "local.py").write_text("def best(state):\n    return 2 * int(state[5] > state[4] + 3)")
    run, code = mmrl.train(suite, overrides=overrides), [algorithm] * (algorithm == "local:best")
    validated = mmrl.evaluate(suite, [run["policy"]], split="validation", code=code)["policies"]
    assert validated[run["policy"]]["score"]["mean"] == pytest.approx(run["validation"]["score"])
    assert mmrl.evaluate(suite, [run["policy"]])["streets"].keys() == {"street-4", "<b>=1"}


def test_the_first_pretrained_beats_a3_on_a_new_street_under_the_rules_that_it_learned(
    dataset, tmp_path
):
    file = tmp_path / "street.yaml"
    place = "scene: {name: simple_street_canyon}\nroute: {waypoints: [[-30, 0], [30, 0]]}"
    tracing = "tracing: {rays: 10000, depth: 2, diffraction: false}"
    tracing += "\nrealisations: {train: 2, validation: 2, test: 40}"
    file.write_text(f"extends: munich-3gpp-v1\n{place}\nsites: {{count: 3}}\n{tracing}")
    assert mmrl.evaluate(file, ["pretrained-v1", "a3"])["first_minus"]["a3"]["score"]["low"] > 0
    noted = call("evaluate", file, "--policy=pretrained-v1", "--set=array.rows=4").stderr
    assert "array.rows" in noted
    with pytest.raises(mmrl.UserError, match=r"assumes other rules.*route\.interval_s"):
        mmrl.evaluate("munich", ["pretrained-v1"])


def test_the_first_pretrained_is_small_and_is_what_training_on_cities_v1_gives():
    folder, now = PRETRAINED_V1, load_settings("cities-v1")
    assert sum(file.stat().st_size for file in folder.iterdir()) < 500_000
    trained, rules = settings_of(read_card(folder)), dict.fromkeys([*own_sections(), "name"])
    assert recipe_of(trained) | rules == recipe_of(now) | rules
