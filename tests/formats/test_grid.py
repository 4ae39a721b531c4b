"""A grid's dataset in its first format. Its paths are not stored, so this also holds the model."""

import shutil
from pathlib import Path

import pytest

import mmrl

SAMPLE = Path(__file__).with_name("5-grid")


@pytest.mark.slow
@pytest.mark.xdist_group("grid")
@pytest.mark.parametrize("with_dataset", [True, False])
def test_it_gives_the_same_rate(tmp_path, monkeypatch, with_dataset):
    if with_dataset:
        shutil.copytree(SAMPLE / "datasets", tmp_path / "datasets")
    monkeypatch.setenv("MMRL_HOME", str(tmp_path))
    result = mmrl.evaluate(SAMPLE / "grid.yaml", ["a3"])
    assert (SAMPLE / "datasets" / result["dataset"].replace("/", "/realisations/")).is_dir()
    assert result["policies"]["a3"]["rate_mbit_s"]["mean"] == pytest.approx(183.46, abs=0.1)
