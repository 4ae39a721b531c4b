"""Version 0 of the rules stays. `2-rules` is an MMRL_HOME from when `munich-3gpp` meant those:

mmrl sweep tiny.yaml --param reward.lambda=50 --seeds 1 --name before && mmrl export --out export
"""

import json
import shutil
from pathlib import Path

import gymnasium
import pytest

import mmrl
from mmrl.policies.card import read_card, settings_of
from mmrl.policies.stored import pretrained_for
from mmrl.settings.builtin import REVISED
from mmrl.settings.load import load_settings
from mmrl.storage.files import digest

AS_RELEASED = {
    "munich-3gpp": "82376ad2ef0b",
    "cities": "1f85246b9947",
    "munich-crowd": "454b844ccb33",
}


@pytest.fixture
def old(tmp_path, monkeypatch, ray):
    home = shutil.copytree(Path(__file__).with_name("2-rules"), tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(home))
    (home / "v0.yaml").write_text((home / "tiny.yaml").read_text().replace("3gpp", "3gpp-v0"))
    return home


@pytest.mark.parametrize("name", REVISED)
def test_the_names(name):
    assert digest(load_settings(f"{name}-v0").recipe() | {"name": None}) == AS_RELEASED[name]
    assert load_settings(f"{name}-v1") == load_settings(name)
    ids = [f"mmrl/{name.title().replace('-', '')}-v{number}" for number in (0, 1)]
    assert [gymnasium.spec(one).kwargs["env"] for one in ids] == [f"{name}-v0", name]
    shipped = (read_card(pretrained_for(load_settings(one))) for one in (f"{name}-v0", name))
    assert [settings_of(card).node for card in shipped] == ["both", "ue"]


def test_a_new_meaning_is_told_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MMRL_HOME", str(tmp_path))
    (mine := tmp_path / "mine.yaml").write_text("extends: munich-crowd")
    for env in ("cities-v0", "cities-v1", "munich", mine, "munich-crowd", mine):
        load_settings(env)
    (told,) = capsys.readouterr().err.splitlines()
    assert told.endswith("use munich-crowd-v0.")


def test_version_0_gives_the_stored_figures(old):
    result = json.loads((old / "sweeps/before/result.json").read_text())
    stored = {str(old / "export"): result["best"]["test"], **result["baselines"]}
    for name, now in mmrl.evaluate(old / "v0.yaml", list(stored))["policies"].items():
        assert {key: now[key] for key in stored[name]} == stored[name]


def test_an_old_export_keeps_its_nodes_under_the_new_rules(old, capsys):
    mmrl.evaluate(old / "tiny.yaml", [old / "export"])
    assert (
        "runs on both nodes at once, and other policies here on the UE" in capsys.readouterr().err
    )
    with pytest.raises(mmrl.UserError, match=r"policy\.runs_on=both"):
        mmrl.evaluate(old / "tiny.yaml", [old / "export"], overrides={"policy.runs_on": "ue"})


@pytest.mark.parametrize("name", ["tiny", "munich-3gpp", "munich-3gpp-v0"])
@pytest.mark.long
def test_a_named_sweep_grows_under_the_rules_that_it_began_with(old, name, trials_here, no_figures):
    """The last two stand for a sweep that began on the built-in name itself."""
    plan, env = old / "sweeps/before/sweep.json", "v0.yaml" if "v0" in name else "tiny.yaml"
    plan.write_text(plan.read_text().replace('"tiny"', f'"{name.removesuffix("-v0")}"'))

    def sweep(**overrides):
        params, overrides = {"reward.lambda": [50, 60]}, {"name": name, **overrides}
        return mmrl.run_sweep(old / env, params, overrides=overrides, seeds=1, name="before")

    assert sweep()["trained"] == 1
    grown = settings_of(read_card(old / "sweeps/before/trials/point-1-seed-0"))
    assert (grown.node, grown.monitoring.out_of_sync_ms) == ("both", 0)
    with pytest.raises(mmrl.UserError, match="recovery_ms was 200 and is now 400"):
        sweep(**{"handover.recovery_ms": 400})
