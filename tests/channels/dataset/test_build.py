import shutil

import duckdb
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.layout import dataset_folder
from mmrl.settings.load import changed


@pytest.fixture
def copy(dataset, tmp_path, monkeypatch):
    """The canyon's folder in a home of its own, to damage."""
    monkeypatch.setenv("MMRL_HOME", str(tmp_path))
    return shutil.copytree(dataset.folder, tmp_path / "datasets" / dataset.folder.name)


def stamps(folder):
    return {file: file.stat().st_mtime_ns for file in folder.rglob("*.parquet")}


def test_pandas_and_duckdb_read_it(dataset):
    paths = pandas.read_parquet(dataset.folder / "paths")
    assert paths[["site", "position", "rank"]].apply(tuple, axis=1).is_monotonic_increasing
    assert (paths.gain_re + 1j * paths.gain_im).to_numpy() == pytest.approx(dataset.trace().gain)
    query = "select realisation, loss, phase from read_parquet(?) order by realisation"
    rows = duckdb.execute(query, [str(dataset.realisations / "train" / "*.parquet")]).fetchall()
    assert [row[0] for row in rows] == list(range(200))
    assert np.array_equal([np.c_[row[1], row[2]] for row in rows], dataset.split("train", 200))


def test_only_what_is_missing_or_cut_short_is_made_again(canyon, dataset, copy):
    lost = sorted(copy.glob("paths/*"))[1]
    cut = copy / "realisations" / dataset.realisations.name / "train/from-000100.parquet"
    before = stamps(copy)
    lost.unlink()
    cut.write_bytes(cut.read_bytes()[:-50])
    (copy / "paths" / ".killed.partial").write_text("half a shard")
    again = build_dataset(canyon)
    assert {file for file, time in stamps(copy).items() if time != before[file]} == {lost, cut}
    assert not list(copy.rglob("*.partial"))
    assert np.array_equal(again.split("train", 200), dataset.split("train", 200))


def test_a_flipped_bit_is_noticed(canyon, dataset, copy):
    file = copy / "realisations" / dataset.realisations.name / "test/from-000000.parquet"
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)
    with pytest.raises(mmrl.UserError, match="is damaged"):
        build_dataset(canyon).split("test", 100)


def test_a_realisation_depends_on_its_seed_and_index_alone(canyon, dataset, copy):
    shutil.rmtree(copy / "realisations")
    for count in (30, 130):
        fewer = build_dataset(changed(canyon, {"realisations.train": count, "resources.cpus": 1}))
        assert np.array_equal(fewer.split("train", count), dataset.split("train", 200)[:count])
    other = build_dataset(changed(canyon, {"realisations.seed": 1}))
    assert other.folder == copy
    assert not np.array_equal(other.split("train", 200), dataset.split("train", 200))


def test_other_paths_never_meet_old_realisations_or_policies(canyon, dataset, trained, copy):
    file = sorted(copy.glob("paths/*"))[0]
    pq.write_table(pq.read_table(file).slice(1), file)
    again = build_dataset(canyon)
    assert again.realisations.name != dataset.realisations.name
    assert again.split("test", 100).shape[1] == len(dataset.trace().gain) - 1
    with pytest.raises(mmrl.UserError, match="traced again"):
        mmrl.evaluate("canyon", [trained["policy"]])


def test_a_newer_format_is_refused_and_left_alone(canyon, copy):
    file = sorted(copy.glob("paths/*"))[0]
    pq.write_table(pa.table({"new": [1]}, metadata={"mmrl": '{"format": 2}'}), file)
    with pytest.raises(mmrl.UserError, match="Upgrade mmrl"):
        build_dataset(canyon)
    assert pq.read_table(file).column_names == ["new"]


def test_nothing_that_a_sweep_varies_is_baked_in(canyon, dataset):
    swept = {
        "reward.lambda": 3,
        "tracking.neighbourhood_deg": 20,
        "training.discount": 0.5,
        "codebook.step_deg": 2,
        "link.power_dbm": 0,
        "array.rows": 4,
    }
    assert build_dataset(changed(canyon, swept)) == dataset


def test_a_workers_refusal_arrives_plainly_and_leaves_nothing(ray, home, canyon):
    settings = changed(canyon, {"route.waypoints": [[0, 0], [0, 30]]})
    with pytest.raises(mmrl.UserError, match=r"^route.waypoints: the route goes through"):
        build_dataset(settings)
    assert not dataset_folder(home, settings).exists()
