import json

import numpy as np
import pyarrow.parquet as pq
import pytest

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.imported import tables_of
from mmrl.settings.load import load_settings
from tests.importers.channels.conftest import SMALL

HEADER = "site,position,gain_re,gain_im,departure_azimuth_deg,departure_elevation_deg\n"
PATHS = HEADER + "7,1,1e-6,0,80,-9\n7,0,0,1e-6,90,-9\n7,1,0,3e-6,70,-8\n"
ROUTE, SITES = "position,x,y\n0,0,0\n1,1,0\n2,2,0\n", "site,x,y,z,bearing\n7,0,-20,6,10\n"


@pytest.fixture
def tables(saved, tmp_path):
    def write(paths=PATHS, route=ROUTE, sites=SITES):
        for name, text in {"paths": paths, "route": route, "sites": sites}.items():
            if text:
                saved(text, f"{name}.csv")
        return tmp_path / "paths.csv"

    return write


def test_one_of_our_datasets_comes_back_as_it_was(dataset, imported):
    settings = load_settings(imported(dataset.folder, SMALL))
    assert build_dataset(settings).paths_checksum == dataset.paths_checksum


def test_a_csv_file_with_vertices_needs_no_other_table(dataset, imported, tmp_path):
    frame = pq.read_table(dataset.folder / "paths").to_pandas().sample(frac=1, random_state=0)
    frame["vertices"] = [json.dumps([list(v.values()) for v in row]) for row in frame["vertices"]]
    frame.to_csv(file := tmp_path / "mine.csv", sep=";", decimal=",", index=False)
    ours, theirs = dataset.trace(), build_dataset(load_settings(imported(file, SMALL))).trace()
    assert np.array_equal(theirs.link, ours.link)
    assert np.abs(theirs.gain) == pytest.approx(np.abs(ours.gain), rel=1e-6)
    assert theirs.route == pytest.approx(ours.route, abs=1e-5)


def test_paths_are_ordered_and_sites_keep_their_direction(tables, tmp_path):
    made = mmrl.new_env(channels=tables(), out=tmp_path / "env.yaml")
    assert (made["slots"], made["uncovered_m"]) == (3, [[2, 2]])
    assert (list(made["columns_used"]), made["columns_left_out"]) == (HEADER[:-1].split(","), [])
    settings = load_settings(made["environment"])
    assert [(one.name, one.facing_deg) for one in settings.sites.positions] == [("7", 80)]
    assert tables_of(settings)["paths"]["departure_azimuth_deg"].to_pylist() == [90, 70, 80]
    with pytest.raises(mmrl.UserError, match="have their own samples"):
        load_settings(made["environment"], {"route.speed_m_s": 2})


@pytest.mark.parametrize(("angles", "azimuth_deg"), [("degrees", 1.5), ("radians", 85.94)])
def test_small_angles_need_their_unit(tables, tmp_path, angles, azimuth_deg):
    given = {"channels": tables(HEADER + "7,0,1e-6,0,1.5,-0.2\n"), "out": tmp_path / "env.yaml"}
    with pytest.raises(mmrl.UserError, match="--angles radians"):
        mmrl.new_env(**given)
    paths = tables_of(load_settings(mmrl.new_env(**given, angles=angles)["environment"]))["paths"]
    assert paths["departure_azimuth_deg"].to_pylist() == pytest.approx([azimuth_deg], abs=0.01)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"paths": PATHS + "\n# a remark\n7,2,-95,0,0,0\n"}, "line 7: the gain is 95"),
        ({"paths": PATHS + "7,2,1e-6,0,0,96\n"}, "line 5: the elevation is 96"),
        ({"paths": PATHS + "7,2,,0,0,0\n"}, "line 5: gain_re has no number"),
        ({"paths": PATHS + "7,2,weak,0,0,0\n"}, "line 5: gain_re is 'weak'"),
        ({"paths": PATHS + "7,2,0,5,0,0,0\n"}, "line 5: it has more cells than the header's 6"),
        ({"paths": PATHS + "8,2,1e-6,0,0,0\n"}, "line 5: its site is not among"),
        ({"paths": PATHS + "7,2.5,1e-6,0,0,0\n"}, "line 5: position is 2.5"),
        ({"paths": PATHS.replace("gain_im", "phase")}, "no column gain_im"),
        ({"paths": HEADER}, "has 0 paths"),
        (
            {"paths": HEADER[:-1] + ',vertices\n7,0,1e-6,0,0,0,"[[5, 5, 5], [0, 0, 1.5]]"\n'},
            "line 2: its vertices do not reach its site",
        ),
        ({"route": ROUTE + "4,3,0\n"}, "no point for position 3"),
        ({"route": ROUTE + "2,3,0\n"}, "line 5: position 2 is listed twice"),
        ({"route": None}, "with --route"),
    ],
)
def test_a_wrong_table_is_refused_with_its_line(tables, imported, files, cause):
    with pytest.raises(mmrl.UserError, match=cause):
        imported(tables(**files))
