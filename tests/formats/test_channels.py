"""Files of imported channels in format 1, and the datasets that were made from them."""

import shutil
from pathlib import Path

import pytest

import mmrl

SAMPLES = Path(__file__).with_name("1-channels")


@pytest.mark.parametrize("with_dataset", [True, False])
@pytest.mark.parametrize(("name", "score"), [("paths", 27.4), ("levels", 46.02)])
def test_they_give_the_same_scores(ray, tmp_path, monkeypatch, name, score, with_dataset):
    if with_dataset:
        shutil.copytree(SAMPLES / "datasets", tmp_path / "datasets")
    monkeypatch.setenv("MMRL_HOME", str(tmp_path))
    result = mmrl.evaluate(SAMPLES / f"{name}.yaml", ["radio-map"])
    assert result["policies"]["radio-map"]["score"]["mean"] == pytest.approx(score, abs=0.01)
    assert len(mmrl.list_results()["datasets"]) == 1 + with_dataset
