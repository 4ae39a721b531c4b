import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.problem.logs import logs_of
from mmrl.settings.load import load_settings
from mmrl.simulation.slot.records import LEVEL_DB
from mmrl.simulation.suite import open_set
from tests.commands import ROOT, call, mmrl_json
from tests.modes import LEVELS, MODES, SUITE, TINY, TINY_3GPP
from tests.worlds import reports_of

pytestmark = [pytest.mark.usefixtures("ray"), pytest.mark.xdist_group("modes")]
SERVING = "serving_cell", "serving_sinr_db", "outage_share"
NOISE_DBM = -174 + 10 + 10 * np.log10(120e3)  # in one subcarrier, with a noise figure of 10 dB


@pytest.fixture(scope="module")
def logs(ray, tmp_path_factory):
    out = tmp_path_factory.mktemp("logs") / "drives"
    assert mmrl_json("record", TINY_3GPP, "--out", out, "--beams")["walks"] == 8
    return out


def column(file, name):
    """[walks, reports, cells]"""
    return pd.read_parquet(file)[name].to_numpy().reshape(8, -1, 3)


def test_what_is_measured_is_what_a_policy_sees(logs):
    settings = load_settings(TINY_3GPP)
    street = open_set(settings, build_dataset(settings), "train")
    measured_db = column(logs / "cells.parquet", "measured_rsrp_dbm") - NOISE_DBM
    seen_db = reports_of(street, LEVEL_DB)[:, ::4]
    assert np.nan_to_num(measured_db, nan=-40) == pytest.approx(seen_db, abs=0.04)
    true_db = column(logs / "cells.parquet", "true_rsrp_dbm") - NOISE_DBM
    assert np.nanstd(measured_db - true_db) == pytest.approx(settings.reports.noise_db, rel=0.1)
    lost_db = true_db - column(logs / "cells.parquet", "true_sinr_db")
    heard = ~np.isnan(lost_db)
    assert 10 ** (lost_db[heard] / 10) == pytest.approx(
        street.world.interference_factor[:, ::4][heard], rel=1e-4
    )


def test_a_cell_is_as_strong_as_its_best_beam(logs):
    keys = ["walk", "time_s", "cell"]
    best = pd.read_parquet(logs / "beams.parquet").groupby(keys).measured_rsrp_dbm.max()
    cells = pd.read_parquet(logs / "cells.parquet").set_index(keys).measured_rsrp_dbm.dropna()
    pd.testing.assert_series_equal(best, cells)


def test_the_serving_cell_follows_the_events(logs):
    cells, events = (pd.read_parquet(logs / f"{name}.parquet") for name in ("cells", "events"))
    joins = events[events.event.isin(["handover", "recovery"])].sort_values("time_s")
    after = pd.merge_asof(
        cells.sort_values("time_s"), joins, on="time_s", by="walk", allow_exact_matches=False
    ).dropna(subset="target_cell")
    assert len(after) and (after.serving_cell_x == after.target_cell).all()


@pytest.mark.parametrize(
    ("name", "options", "read", "beams"),
    [
        ("", {}, "measured_rsrp_dbm", 1),
        ("", {"overrides": {"scene.levels": "sinr"}}, "measured_sinr_db", 1),
        ("", {"columns": {"sinr": "true_sinr_db"}}, "true_sinr_db", 1),
        ("beams.parquet", {}, "measured_rsrp_dbm", 64),
    ],
)
def test_they_are_read_back(logs, tmp_path, name, options, read, beams):
    made = mmrl.new_env(channels=logs / name, out=tmp_path / "back.yaml", **options)
    assert set(made["columns_used"]) - {"beam"} == {read, "cell", "time_s", "walk", *SERVING}
    assert (made["beams"], made["slot_s"], len(made["recording_slots"])) == (beams, 0.08, 8)
    noise = {"link.noise_figure_db": 10} if "rsrp" in read else {}
    settings = load_settings(made["environment"], noise)
    heard_db = reports_of(open_set(settings, build_dataset(settings), "test"), LEVEL_DB)[0, ::4]
    logged_db = column(logs / "cells.parquet", read) - NOISE_DBM * ("rsrp" in read)
    logged_db = np.where(logged_db >= -10, logged_db, -40)
    assert any(np.allclose(heard_db, walk, atol=0.05) for walk in logged_db)


def test_a_replay_has_its_sources_rules_and_about_its_figures(tmp_path):
    logs = mmrl.record(TINY_3GPP, out=tmp_path / "logs", policy="a3")["out"]
    env = mmrl.new_env(channels=logs, out=tmp_path / "back.yaml")["environment"]
    source, replay = load_settings(TINY_3GPP), load_settings(env)
    assert (replay.a3, replay.monitoring) == (source.a3, source.monitoring)
    assert replay.handover.procedure == "baseline" and not replay.reports.noise_db
    (fidelity,) = mmrl.evaluate(env, ["a3"], split="train")["fidelity"]
    assert fidelity["replay"]["sinr_db"] == pytest.approx(fidelity["log"]["sinr_db"], abs=3)


def test_a_folder_teaches_the_same_as_the_training_set(logs):
    plain, named = (load_settings(TINY_3GPP, one) for one in ({}, {"from_logs.folder": str(logs)}))
    ours, read = (np.array(logs_of(one, build_dataset(plain))) for one in (plain, named))
    assert named.from_logs.folder.startswith("sha256:")
    assert read == pytest.approx(ours, abs=1e-3)


def edited(logs, edit, folder):
    table = pq.read_table(logs / "cells.parquet")
    other = pa.Table.from_pandas(edit(table.to_pandas()), preserve_index=False)
    pq.write_table(other.replace_schema_metadata(table.schema.metadata), folder / "cells.parquet")
    return load_settings(TINY_3GPP, {"from_logs.folder": str(folder)})


def test_the_order_and_type_of_the_rows_do_not_matter(logs, tmp_path):
    plain = load_settings(TINY_3GPP, {"from_logs.folder": str(logs)})
    mixed = edited(logs, lambda rows: rows[::-1].astype({"cell": float}), tmp_path)
    assert np.array_equal(*(logs_of(one, build_dataset(plain)) for one in (plain, mixed)))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda rows: rows.drop(columns="measured_sinr_db"), "lacks numbers in one of"),
        (lambda rows: rows.assign(cell=rows.cell - 1), "Row 1 of .* not one of 1 to 3"),
        (lambda rows: rows.assign(time_s=rows.time_s.where(rows.index != 4)), "Row 5 of .* lacks"),
        (lambda rows: pd.concat([rows, rows]), "repeats a walk, time and cell"),
        (lambda rows: rows.assign(measured_rsrp_dbm=np.inf), "an infinite level"),
    ],
)
def test_edited_logs_are_checked(logs, tmp_path, edit, cause):
    with pytest.raises(mmrl.UserError, match=cause):
        edited(logs, edit, tmp_path)


def test_an_inherited_folder_lies_beside_its_own_file(logs, tmp_path):
    parent, child = logs.with_name("parent.yaml"), tmp_path / "child.yaml"
    parent.write_text(f"extends: {TINY_3GPP}\nfrom_logs: {{folder: drives}}\n")
    child.write_text(f"extends: {parent}\n")
    assert load_settings(child).from_logs == load_settings(parent).from_logs


def test_the_first_format_opens(tmp_path):
    sample = ROOT / "tests/formats/1-logs"
    assert mmrl.new_env(channels=sample, out=tmp_path / "old.yaml")["sites"] == 3
    played = mmrl.evaluate(TINY_3GPP, ["from-logs"], overrides={"from_logs.folder": str(sample)})
    assert played["policies"]["from-logs"]["rate_mbit_s"]["mean"] > 0


@pytest.mark.parametrize(
    ("recorded", "overrides", "cause"),
    [
        ({"walks": 3}, {}, "from_logs.walks is 4, but from_logs.folder has only 3"),
        ({"split": "test"}, {}, "has the test set"),
        ({}, {"link.power_dbm": 40}, "recorded with link.power_dbm=20"),
        ({}, {"sites.sectors": 2}, "logs of other cells"),
        ({"env": SUITE.with_name("north-side.yaml")}, {}, "logs of other cells"),
        ({}, {"reports.period_ms": 800}, "too short"),
    ],
)
def test_logs_that_cannot_teach(tmp_path, recorded, overrides, cause):
    overrides |= {
        "from_logs.folder": mmrl.record(**{"env": TINY_3GPP, **recorded}, out=tmp_path)["out"]
    }
    with pytest.raises(mmrl.UserError, match=cause):
        mmrl.evaluate(TINY_3GPP, ["from-logs"], overrides=overrides)


def test_what_is_no_log_is_refused(logs, tmp_path):
    shutil.copy(logs / "events.parquet", tmp_path / "cells.parquet")
    for folder in (tmp_path, tmp_path / "missing", logs / "beams.parquet"):
        with pytest.raises(mmrl.UserError, match=r"has no cells\.parquet from `mmrl record`"):
            load_settings(TINY_3GPP, {"from_logs.folder": str(folder)})
    with pytest.raises(mmrl.UserError, match="has events, and no levels"):
        mmrl.new_env(channels=logs / "events.parquet", out=tmp_path / "new.yaml")


def test_each_street_of_a_suite_has_its_folder(tmp_path):
    files = mmrl.record(SUITE, out=tmp_path / "logs", split="test", walks=1)["files"]
    assert {one.split("/")[-2] for one in files} == {"1-north-side", "2-south-side"}
    with pytest.raises(mmrl.UserError, match="a folder of logs for each street"):
        mmrl.new_env(channels=tmp_path / "logs", out=tmp_path / "new.yaml")


@pytest.mark.parametrize(("env", "has_rsrp"), [(TINY, True), (LEVELS, False)])
def test_an_environment_without_reports_or_without_power(env, has_rsrp, tmp_path):
    cells = pd.read_parquet(mmrl.record(env, out=tmp_path)["files"][0])
    assert cells.measured_sinr_db.notna().any()
    assert cells.measured_rsrp_dbm.notna().any() == has_rsrp


def test_refusals_leave_all_as_it_was(logs, tmp_path):
    assert "not an empty folder" in call("record", TINY_3GPP, "--out", logs).stderr
    assert "has 8. Give 1 to 8" in call("record", TINY, "--out", tmp_path, "--walks", 9).stderr
    for env, overrides in (MODES["users"], MODES["phone-sectors"]):
        with pytest.raises(mmrl.UserError, match="mmrl record is for"):
            mmrl.record(env, out=tmp_path, overrides=overrides)
    assert len(list(logs.iterdir())) == 3 and not list(tmp_path.iterdir())
