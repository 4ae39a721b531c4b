"""What was stored under a procedure, before the real link became its default, gives its figures.

`2-rules` is from when `munich-3gpp` had no real link. `2-link` is from mmrl 0.1.0's last version,
with a procedure in a file of the user's own, at 39 GHz and so with thin walls. Both were made by

mmrl sweep FILE --param reward.lambda=50 --seeds 1 --name before && mmrl export --out export

and `2-link` also by

mmrl compare street.yaml --method a3 --method a3-sinr --trials 1 --name rules
mmrl evaluate street.yaml --policy a3 --policy export --walks walks.parquet
"""

import json
import shutil
from pathlib import Path

import gymnasium
import pandas as pd
import pytest

import mmrl
from mmrl.channels.dataset import build
from mmrl.methods.registry import own_sections
from mmrl.runtime.storage.files import digest
from mmrl.settings.load import changed, flatten, load_settings
from mmrl.settings.migrations import as_named, completed, is_in_every_record
from mmrl.settings.naming import recipe_of
from mmrl.studies.engine.datasets import dataset_for
from mmrl.training.policies.card import read_card, settings_of
from tests.modes import MODES
from tests.worlds import IDEAL_LINK

AS_RELEASED = {
    "munich": "1cc6564df870",
    "munich-vehicle": "b4d695bff834",
    "munich-3gpp-v0": "82376ad2ef0b",
    "cities-v0": "1f85246b9947",
    "munich-crowd-v0": "454b844ccb33",
    "munich-3gpp-v1": "966bb21c127a",
    "cities-v1": "40fc79c5a015",
    "munich-crowd-v1": "d906bcee8794",
}
FIRST_DEFAULTS = IDEAL_LINK | {
    "link.rate": "shannon",
    "link.wideband": False,
    "link.power_dbm": 10,
    "link.noise_figure_db": 0,
    "tracking.best_beam": False,
    "reward.outage_throughput": 1,
    "reports.period_ms": 100,
    "reports.filter_k": 4,
    "reports.wide_beams": False,
    "a3.track_db": -10,
    "a3.realign_db": 10,
}


@pytest.fixture(params=["2-rules", "2-link"])
def old(request, tmp_path, monkeypatch):
    home = shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(home))
    monkeypatch.delattr(build, "need_ray")  # nothing may be traced again
    return home


def stored(file):
    return json.loads(file.read_text())


@pytest.mark.parametrize("name", AS_RELEASED)
def test_a_file_that_extends_a_released_name_has_its_settings(name, tmp_path):
    (file := tmp_path / "mine.yaml").write_text(f"format: 1\nextends: {name}")
    assert digest(recipe_of(load_settings(file)) | {"name": None}) == AS_RELEASED[name]


def test_only_the_pinned_and_the_plain_names_are_left():
    with pytest.raises(mmrl.UserError, match="munich-3gpp-v1"):
        load_settings("munich-3gpp-v0")
    ids = {key: spec.kwargs["env"] for key, spec in gymnasium.registry.items() if "h3Gpp" in key}
    assert ids == {"mmrl/Munich3Gpp-v1": "munich-3gpp-v1", "mmrl/Munich3Gpp-v2": "munich-3gpp"}


@pytest.mark.parametrize("mode", MODES)
def test_any_settings_survive_the_first_format(mode):
    """So each setting is either in every record, or has its old value in migrations.yaml."""
    dump = load_settings(*MODES[mode]).dump()
    assert completed(as_named(dump)) == dump


def test_an_old_record_lacks_no_setting():
    sample = Path(__file__).with_name("1") / "export"
    recorded = read_card(sample)["settings"]
    now = settings_of(read_card(sample)).dump()
    later = {name: now[name] for name in own_sections() if not is_in_every_record(name)}
    assert now == recorded | later | {"resources": recorded["resources"] | {"cpus": None}}


def test_a_record_keeps_the_rules_that_it_ran_with():
    trained = flatten(settings_of(read_card(Path(__file__).with_name("2-link") / "export")))
    assert {key: trained[key] for key in FIRST_DEFAULTS} == FIRST_DEFAULTS
    assert trained["scene.wall_thickness_m"] is None


@pytest.mark.slow
def test_a_sweep_is_listed_reported_and_exported(old, no_figures):
    result = stored(old / "sweeps/before/result.json")
    assert {sweep["state"] for sweep in mmrl.list_results()["sweeps"]} == {"finished"}
    page = Path(mmrl.write_report("before", out=old / "page.html")["report"]).read_text()
    assert "The rate is Shannon" in page
    card = stored(Path(mmrl.export_policy("before", out=old / "export")["card"]))
    assert (card["format"], card["test"]["score"]) == (3, result["best"]["test"]["score"])
    assert card["settings"]["handover"]["messages_wait"] is False
    # Where k = 4 assumed a sample every 80 ms, it is the standard's 0.18.
    assert card["units"]["filter_k"] == (0.18 if (old / "tiny.yaml").exists() else 4)
    assert f"k = {card['units']['filter_k']:g}," in (old / "export/README.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("old", ["2-rules"], indirect=True)
def test_a_file_that_extends_version_0_gives_the_stored_figures(old):
    (old / "v0.yaml").write_text((old / "tiny.yaml").read_text().replace("3gpp", "3gpp-v0"))
    result = stored(old / "sweeps/before/result.json")
    then = {str(old / "export"): result["best"]["test"], **result["baselines"]}
    for name, now in mmrl.evaluate(old / "v0.yaml", list(then))["policies"].items():
        assert {key: now[key] for key in then[name]} == then[name]


@pytest.mark.slow
@pytest.mark.parametrize("old", ["2-link"], indirect=True)
def test_a_policy_keeps_its_thin_walls_and_its_node(old, capsys, monkeypatch):
    monkeypatch.chdir(old)
    now = mmrl.evaluate("street.yaml", ["a3", "export"], overrides=FIRST_DEFAULTS)["policies"]
    for policy, score in pd.read_parquet("walks.parquet").groupby("policy").score.mean().items():
        assert now[policy]["score"]["mean"] == pytest.approx(score)
    assert "keep the paths that they were made on" in capsys.readouterr().err
    mmrl.evaluate("street.yaml", ["export"])
    assert (
        "runs on both nodes at once, and other policies here on the UE" in capsys.readouterr().err
    )


@pytest.mark.slow
@pytest.mark.parametrize("old", ["2-link"], indirect=True)
def test_a_comparison_gets_its_page(old, no_figures):
    page = Path(mmrl.write_report("rules", out=old / "page.html")["report"]).read_text()
    assert "a3-sinr" in page
    assert "get through at any SINR" in page


@pytest.mark.long
def test_a_policy_runs_on_thicker_walls_and_its_checkpoint_opens(
    tmp_path, monkeypatch, ray, capsys
):
    from ray.rllib.algorithms import Algorithm

    home = shutil.copytree(Path(__file__).with_name("2-link"), tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(home))
    thick = {"scene.wall_thickness_m": 0.5}
    result = mmrl.evaluate(home / "street.yaml", [home / "export"], overrides=thick)
    assert result["dataset"] == dataset_for(load_settings(home / "street.yaml")).name
    assert "scene.wall_thickness_m was null and is now 0.5" in capsys.readouterr().err
    trial = home / "sweeps/before/trials/point-0-seed-0"
    algorithm = Algorithm.from_checkpoint(str(trial / "checkpoint"))
    trained = changed(algorithm.simulator.settings, {"resources.cpus": None})
    algorithm.stop()
    assert trained == settings_of(read_card(trial))
