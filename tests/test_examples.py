import json
import re
import runpy
import sys
from functools import partial
from pathlib import Path

import pytest

import mmrl
from mmrl.runtime.version import code_version, source_of
from mmrl.settings.load import load_settings
from tests.commands import ROOT, run
from tests.worlds import CROWD


@pytest.fixture
def example(dataset, monkeypatch, capsys):
    def run(name, *arguments):
        script = ROOT / "examples" / f"{name}.py"
        assert len(script.read_text().splitlines()) <= 30
        monkeypatch.setattr(sys, "argv", [script.name, *map(str, arguments)])
        return runpy.run_path(str(script)), capsys.readouterr().out

    return run


@pytest.mark.long
def test_my_search(example, monkeypatch):
    real = mmrl.run_sweep
    short = {"training.decisions": 4000, "training.rounds": 4}
    monkeypatch.setattr(mmrl, "run_sweep", partial(real, overrides=short), raising=False)
    result = example("my_search", "canyon")[0]["result"]
    folder = Path(result["report"]).parent
    tried = json.loads((folder / "sweep.json").read_text())["points"]
    assert len({point["training.learning_rate"] for point in tried}) == 6
    assert len(result["points"]) == 6 - len(list(folder.glob("trials/*.stopped.json"))) < 6
    with pytest.raises(mmrl.UserError, match=r"OptunaSearch\+AsyncHyperBandScheduler"):
        mmrl.repeat(result["run_id"])


@pytest.mark.long
def test_own_methods_from_an_installed_package(own, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    options = "--no-deps", "--no-build-isolation", "--no-index", "--target", site
    assert run("pip", "install", *options, ROOT).returncode == 0

    def command(*arguments):
        result = run(site / "bin/mmrl", *arguments, "--json", cwd=own, PYTHONPATH=str(site))
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    methods = "my_rule:Patient", "my_q_table:QTable", "my_sb3:StablePPO", "my_rllib:recurrent_ppo"
    result = command(
        *("sweep", "canyon", "--seeds=1", f"--param=training.algorithm={','.join(methods)}"),
        *("--set=training.decisions=2000", "--set=training.rounds=1", "--set=resources.cpus=1"),
        "--set=reward.function=my_signals:fair_reward",
    )
    assert {point["params"]["training.algorithm"] for point in result["points"]} == set(methods)
    exported = command("export", result["name"], "--out=best", "--top=4")["policies"]
    forms = {one["params"]["training.algorithm"]: Path(one["model"]).suffix for one in exported}
    assert [forms[method] for method in methods] == [".zip", ".zip", ".onnx", ".onnx"]
    card = json.loads((own / "best/policy.json").read_text())
    assert card["code_version"] == source_of(code_version()) != code_version()  # from no clone
    flags = [f"--code={method}" for method in methods]
    scores = command("evaluate", "canyon", "--policy=best", *flags)["policies"]["best"]
    assert scores == result["best"]["test"]


def test_read_parquet(example, dataset):
    paths = example("read_parquet", dataset.folder)[0]["paths"]
    assert len(paths) == len(dataset.trace().gain)
    assert 0 < (paths.gain_db - paths.blocked_db).max() <= 63.76


def test_run_export(example, swept, tmp_path):
    mmrl.export_policy(swept["name"], out=tmp_path)
    printed = example("run_export", tmp_path)[1]
    assert re.search(r"All \d+ answers are as expected", printed)
    assert "refused: A SINR is NaN" in printed


@pytest.mark.long
def test_multi_agent_ppo(example, tmp_path):
    file = tmp_path / "crowd.yaml"
    file.write_text(json.dumps(load_settings("canyon", {**CROWD, "users.count": 2}).dump()))
    names, printed = example("multi_agent_ppo", file, 1)
    assert names["result"]["num_agent_steps_sampled"] == {"user_0": 500, "user_1": 500}
    assert "round 1: " in printed
