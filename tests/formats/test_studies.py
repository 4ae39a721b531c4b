"""What mmrl 0.2.0 stored opens unchanged. `3` is a part of an MMRL_HOME that was made by

mmrl sweep tiny.yaml --set training.algorithm=a3 --param a3.offset_db=1 --name before
mmrl export --out export
mmrl compare tiny.yaml --method 'Slow=a3(offset_db=6)' --trials 1 --name rules --out rules.html

and `log.yaml` by `mmrl new`, from a made-up log of three LTE cells on two carriers. `4` adds

mmrl compare tiny.yaml --method a3-set1 --trials 1 --name set-1
mmrl record tiny.yaml --walks 2 --out logs
mmrl new --channels logs --out drive.yaml
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mmrl
from mmrl.channels.dataset import build
from mmrl.settings.load import load_settings
from mmrl.studies.engine.table import Played

pytestmark = pytest.mark.slow


@pytest.fixture
def old(tmp_path, monkeypatch):
    home = shutil.copytree(Path(__file__).with_name("3"), tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(home))
    monkeypatch.delattr(build, "need_ray")  # nothing may be traced again
    monkeypatch.chdir(home)
    return home


def test_a_sweeps_table_its_result_and_its_export_agree(old):
    score = json.loads((old / "sweeps/before/result.json").read_text())["best"]["test"]["score"]
    played = mmrl.evaluate("tiny.yaml", ["export"], overrides={"link.wideband": False})
    assert played["policies"]["export"]["score"] == score
    winner = mmrl.load_results("before").query("method == 'winner'")
    assert winner.score.mean() == pytest.approx(score["mean"])
    assert Path(mmrl.export_policy("before", out="export")["page"]).exists()


def test_a_comparison_replaces_its_own_files(old, no_figures):
    assert set(mmrl.load_results("rules").method) == {"Slow"}
    mmrl.write_report("before", out="rules.html")
    assert not (old / "rules-files/results.tex").exists()
    mmrl.write_report("rules", out="rules.html")
    assert "Slow (a3 with a3.offset_db = 6)" in (old / "rules-files/methods.txt").read_text()


def test_a_comparison_of_format_3_and_its_stored_test_agree(old, no_figures):
    shutil.copytree(Path(__file__).with_name("4"), old, dirs_exist_ok=True)
    mmrl.write_report("set-1", out="set-1.html")
    assert "a3-set1" in (old / "set-1-files/budget.csv").read_text()
    played, _ = Played.read(*old.glob("sweeps/set-1/tests/*.parquet"))
    (counts,) = played.streets.values()
    assert mmrl.load_results("set-1").slots.tolist() == counts["slots"].tolist()


def test_a_drive_test_keeps_its_serving_cells(ray):
    (fidelity,) = mmrl.evaluate(Path(__file__).parent / "4/drive.yaml", ["logged"])["fidelity"]
    logged_db = pd.read_parquet(Path(__file__).parent / "4/logs/cells.parquet").serving_sinr_db
    assert fidelity["log"]["sinr_db"] == pytest.approx(logged_db.median(), abs=1)


def test_logs_of_format_2_bring_their_rules(tmp_path):
    made = mmrl.new_env(channels=Path(__file__).parent / "4/logs", out=tmp_path / "logs.yaml")
    assert made["link_fit"] and load_settings(made["environment"]).handover.procedure == "baseline"


def test_recorded_cells_keep_their_carriers(old):
    rate = mmrl.evaluate("log.yaml", ["a3"])["policies"]["a3"]["rate_bit_s_hz"]["mean"]
    assert rate == pytest.approx(3.101, abs=1e-3)
