"""The folder `2` has a card of format 2 and a sweep over a range. Python 3.14 made it, by

mmrl sweep tiny.yaml --param reward.lambda=50 --seeds 1 --name lambda
mmrl sweep tiny.yaml --set training.algorithm=my_q_table:QTable --seeds 1 --name own \\
    --param 'training.params.epsilon=uniform(0.1,0.3)' --samples 2
mmrl export own --out export
"""

import json
import shutil
from pathlib import Path

import pytest

import mmrl

pytestmark = pytest.mark.slow


@pytest.fixture
def old(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).with_name("2"), tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(folder))
    monkeypatch.chdir(folder / "export" / "code")
    return folder


def stored(file):
    return json.loads(file.read_text())


def test_an_archive_scores_the_same_with_and_without_its_code(old, ray):
    export, card = str(old / "export"), stored(old / "export" / "policy.json")
    assert card["format"] == 2
    for split, code in (("test", []), ("validation", ["my_q_table:QTable"])):
        result = mmrl.evaluate(old / "tiny.yaml", [export], split=split, code=code)
        score = card["test"]["score"]["mean"] if split == "test" else card["validation"]["score"]
        assert result["policies"][export]["score"]["mean"] == pytest.approx(score)


def test_a_sweep_over_a_range_is_resumed(old, monkeypatch):
    monkeypatch.delattr("mmrl.studies.engine.running.trials.need_ray")  # nothing may be made again
    before = stored(old / "sweeps" / "own" / "result.json")
    result = mmrl.run_sweep(
        old / "tiny.yaml",
        {"training.params.epsilon": "uniform(0.1,0.3)"},
        overrides={"training.algorithm": "my_q_table:QTable"},
        seeds=1,
        samples=2,
        name="own",
    )
    assert result["points"] == before["points"]
    for name, was in before["best"]["test"].items():  # it is played again, so last digits may move
        assert result["best"]["test"][name] == pytest.approx(was, rel=1e-12)
