"""What users stored opens unchanged. Each folder here is an MMRL_HOME of that format, made by

mmrl sweep tiny.yaml --param reward.lambda=50 --seeds 1 && mmrl export --out export

`1` also has a run of `mmrl train` with PPO. `1-map` has a scene from `mmrl new`, moving obstacles,
reports, and in `rule` an export of cho. test_own_code.py describes `2`.
"""

import json
import shutil
from pathlib import Path

import pytest

import mmrl
from mmrl.channels.dataset import build
from mmrl.studies.engine.running import trials

pytestmark = pytest.mark.slow


@pytest.fixture(params=["1", "1-map"])
def old(request, tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(folder))
    for module in (build, trials):
        monkeypatch.delattr(module, "need_ray")  # nothing may be made again
    return folder


def stored_score(export):
    return json.loads((export / "policy.json").read_text())["test"]["score"]


def test_an_export_scores_the_same_on_its_dataset(old):
    exports = [card.parent for card in old.glob("*/policy.json")]
    as_then = {"reports.filter_period_ms": 200}
    results = mmrl.evaluate(old / "tiny.yaml", exports, overrides=as_then)
    for export, measures in results["policies"].items():
        assert measures["realignments"]["mean"] + measures["handovers"]["mean"] > 0
        assert measures["score"] == pytest.approx(stored_score(Path(export)))


def test_a_sweep_is_found_and_exported(old):
    (sweep,) = old.glob("sweeps/*")
    result = mmrl.run_sweep(old / "tiny.yaml", {"reward.lambda": [50]}, seeds=1, name=sweep.name)
    assert result["best"]["test"]["score"] == stored_score(old / "export")
    model = Path(mmrl.export_policy(out=old / "again")["model"])
    assert model.read_bytes() == (old / "export" / "policy.onnx").read_bytes()


def test_an_export_of_an_old_sweep_has_todays_baselines(old):
    card = json.loads(Path(mmrl.export_policy(out=old / "again")["card"]).read_text())
    assert card["test"]["score"] == stored_score(old / "export")
    assert "planned-site" in card["test_baselines"]


def test_a_sweep_gets_a_report(old):
    page = Path(mmrl.write_report(out=old / "page.html")["report"]).read_text()
    assert "short</b> of the optimum" in page
    assert "An earlier mmrl trained trials of this sweep" in page
    assert "planned-site" in page


def test_new_work_traces_the_street_anew(tmp_path, monkeypatch, ray, capfd, trials_here):
    home = shutil.copytree(Path(__file__).with_name("1-map"), tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(home))
    (first,), env = home.glob("datasets/[!.]*"), home / "tiny.yaml"
    on_its_own = mmrl.evaluate(env, [home / "export"])["dataset"]
    assert on_its_own.startswith(f"{first.name}/")
    assert "reports.filter_period_ms was 200" in (said := capfd.readouterr().err)
    assert "An earlier mmrl traced these channels" in said
    (sweep,) = home.glob("sweeps/*")
    with pytest.raises(mmrl.UserError, match="takes no new trials"):
        mmrl.run_sweep(env, {"reward.lambda": [50]}, seeds=2, name=sweep.name)

    second = Path(mmrl.trace(env)["dataset"])
    assert set(home.glob("datasets/[!.]*")) == {first, second}
    assert mmrl.evaluate(env, ["a3"])["dataset"].startswith(second.name)
    assert mmrl.evaluate(env, [home / "export"])["dataset"] == on_its_own
    mmrl.delete_result(first.name, yes=True, force=True)
    assert mmrl.evaluate(env, [home / "export"])["dataset"].startswith(second.name)


def test_more_realisations_continue_the_stored_ones(old):
    from mmrl.channels.dataset.tasks import realiser
    from mmrl.settings.load import load_settings

    settings = load_settings(old / "tiny.yaml")
    dataset = build.build_datasets([settings], [one.name for one in old.glob("datasets/[!.]*")])[0]
    stored, drawn = dataset.split("test", 5)[4], realiser(dataset, settings).draw("test", 4)
    assert stored[:, 1].tolist() == drawn.phase.tolist()
    assert stored[:, 0].tolist() == pytest.approx(drawn.loss.tolist(), abs=1)
