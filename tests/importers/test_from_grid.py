import numpy as np
import pandas as pd
import pytest

import mmrl
from mmrl.settings.load import load_settings
from tests.commands import call, mmrl_json
from tests.modes import GRID

SITES = """name,lat,lon,azimuth,height
A,48.137,11.575,0,30
A,48.137,11.575,120,30
B,48.141,11.575,180,22
"""


@pytest.mark.parametrize(("model", "spacing_m"), [("uma", 500), ("UMi", 200), ("rma", 1732)])
def test_a_grid_has_its_models_layout(tmp_path, model, spacing_m):
    out = tmp_path / "grid.yaml"
    result = mmrl_json("new", "--grid", model, "--sites", 19, "--seed", 3, "--out", out)
    assert (result["sites"], result["spacing_m"], result["wraps_around"]) == (57, spacing_m, True)
    settings = load_settings(out)
    assert settings.scene.seed == 3 and settings.handover.can_fail
    assert out.with_suffix(".png").stat().st_size > 10_000


def test_the_equipment_follows_the_carrier(tmp_path):
    mmrl.new_env(grid="uma", out=(out := tmp_path / "grid.yaml"))
    low, high = load_settings(out), load_settings(out, {"scene.frequency_ghz": 60})
    assert (low.link.bandwidth_mhz, high.link.bandwidth_mhz, high.link.oxygen) == (20, 80, True)


def test_a_list_of_sites_keeps_its_order_its_heights_and_its_sectors(tmp_path):
    (listed := tmp_path / "sites.csv").write_text(SITES)
    result = mmrl.new_env(grid="uma", sites=listed, out=tmp_path / "own.yaml")
    assert (result["sites"], result["masts"], result["wraps_around"]) == (3, 2, False)
    first, second = load_settings(result["environment"]).sites.positions
    assert (first.height_m, first.facing_deg, first.sectors_deg) == (30, 90, (-30,))
    assert second.y - first.y == pytest.approx(445, abs=1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--grid", "inh"], "uma, umi or rma"),
        (["--grid", "uma", "--map", "munich"], "takes the place of a map"),
        (["--grid", "uma", "--sites", "12"], "7 or 19"),
        (["--grid", "rma", "--set", "scene.frequency_ghz=28"], "0.5 to 7 GHz"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(tmp_path, arguments, words):
    result = call("new", *arguments, "--out", tmp_path / "grid.yaml")
    assert result.returncode == 2 and words in " ".join(result.stderr.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.long
@pytest.mark.xdist_group("modes")
def test_a_grid_is_swept_reported_exported_logged_and_filmed(ray, tmp_path):
    rule = {"training.algorithm": "a3"}
    name = mmrl.run_sweep(GRID, {"a3.offset_db": [1, 3]}, overrides=rule, seeds=1)["name"]
    mmrl.write_report(name, out=tmp_path / "page.html")
    assert '"wraps":' in (tmp_path / "page.html").read_text()
    mmrl.export_policy(name, out=tmp_path / "best")
    assert (tmp_path / "best/controller.onnx").exists()
    mmrl_json("record", GRID, "--out", tmp_path / "logs")
    assert pd.read_parquet(tmp_path / "logs/cells.parquet")["cell"].nunique() > 10
    env = mmrl.make_env(GRID, render_mode="rgb_array")
    env.reset(seed=0)
    assert len(np.unique(env.render())) > 10
