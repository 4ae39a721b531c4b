import shutil

import pytest

import mmrl
from mmrl.runtime.storage.locks import locked
from tests.commands import ROOT, call

SWEEP, DATASET = "tiny-lambda-457405", "simple_street_canyon-017a2036f35a"


@pytest.fixture
def small(tmp_path, monkeypatch):
    monkeypatch.setenv("MMRL_HOME", str(tmp_path / "home"))
    policies = shutil.ignore_patterns("policies")
    return shutil.copytree(ROOT / "tests/formats/1", tmp_path / "home", ignore=policies)


def states():
    found = mmrl.list_results()
    return {one["name"]: one["state"] for kind in ("datasets", "sweeps") for one in found[kind]}


def test_states_and_sizes(small):
    sweep = small / "sweeps" / SWEEP
    (listed,) = mmrl.list_results()["sweeps"]
    assert listed["bytes"] == sum(
        file.stat().st_size for file in sweep.rglob("*") if file.is_file()
    )
    assert states() == {DATASET: "traced", SWEEP: "finished"}
    assert f"{SWEEP}  finished" in call("list").stdout
    with locked(sweep):
        assert states()[SWEEP] == "running"
    (sweep / "result.json").unlink()
    shutil.rmtree(sweep / "trials")
    next(small.glob("datasets/*/paths/*")).unlink()
    assert states() == {DATASET: "unfinished", SWEEP: "unfinished"}
    (sweep / "sweep.json").write_text("{")
    assert states()[SWEEP] == "unreadable"


def test_deleting_takes_only_what_is_named_and_confirmed(small):
    for name, message in [(DATASET, f"used by {SWEEP}"), ("..", "has no"), (str(small), "has no")]:
        with pytest.raises(mmrl.UserError, match=message):
            mmrl.delete_result(name, yes=True)
    with locked(small / "sweeps" / SWEEP):
        for name in (SWEEP, DATASET):
            with pytest.raises(mmrl.UserError, match="is running"):
                mmrl.delete_result(name, yes=True, force=True)
    assert "Add --yes" in call("delete", SWEEP).stdout
    assert len(states()) == 2
    mmrl.delete_result(SWEEP, yes=True)
    assert list(states()) == [DATASET]
    mmrl.delete_result(DATASET, yes=True)
    assert not states()
    assert (small / "export" / "policy.onnx").exists()


def test_a_scene_goes_after_its_dataset_and_comes_back_from_its_files(tmp_path, monkeypatch):
    home = shutil.copytree(ROOT / "tests/formats/1-map", tmp_path / "home")
    monkeypatch.setenv("MMRL_HOME", str(home))
    (file,), (dataset,) = home.glob("scenes/*"), home.glob("datasets/*")
    (listed,) = mmrl.list_results()["scenes"]
    assert (listed["bytes"], listed["used_by"]) == (file.stat().st_size, [dataset.name])
    assert f"{file.stem}  stored" in call("list").stdout
    with pytest.raises(mmrl.UserError, match=f"used by {dataset.name}"):
        mmrl.delete_result(file.stem, yes=True)
    with locked(dataset), pytest.raises(mmrl.UserError, match="is running"):
        mmrl.delete_result(file.stem, yes=True, force=True)
    mmrl.delete_result(file.stem, force=True)
    assert file.exists()
    mmrl.delete_result(file.stem, yes=True, force=True)
    assert mmrl.list_results()["scenes"] == []
    mmrl.evaluate(home / "tiny.yaml", ["always-track"])
    assert file.exists()


def test_a_training_holds_on_to_its_dataset(small, ray, monkeypatch):
    def delete(_, dataset, *__):
        mmrl.delete_result(dataset.folder.name, force=True)

    monkeypatch.setattr("mmrl.training.run.Run", delete)
    with pytest.raises(mmrl.UserError, match="is running"):
        mmrl.train(small / "tiny.yaml")
