"""An export as someone uses it who has only its folder."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import onnx
import pytest

import mmrl
from mmrl.export.controller.contract import HAND_OVER, Refusal
from mmrl.export.controller.vectors import Caller
from mmrl.export.controller.write import write_controller
from mmrl.export.page import write_page
from mmrl.export.units import units_of
from mmrl.training.policies.card import read_card
from tests.commands import ROOT

FORMATS = ROOT / "tests/formats"
RIGHT = {
    "cell_ids": [0, 2**36],
    "rsrp_dbm": [-100, -90],
    "beam_ids": [3, 4],
    "serving_id": 0,
    "sinr_db": 5,
    "last_sinr_db": 5,
    "tracked": 0,
    "phase": 0,
    "t310_ms": 0,
}


def many(count):
    return {"cell_ids": np.arange(count) + 1, "rsrp_dbm": [-90] * count, "beam_ids": [0] * count}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    exported = mmrl.export_policy("pretrained-v1", out=tmp_path_factory.mktemp("pretrained"))
    assert Path(exported["page"]).exists()
    return Path(exported["controller"]).parent


@pytest.fixture(scope="module")
def shared_caller(out):
    return Caller((out / "controller.onnx").read_bytes())


@pytest.fixture
def caller(shared_caller):
    shared_caller.memory = np.zeros_like(shared_caller.memory)
    return shared_caller


def redone(stored, tmp_path):
    """What an export makes of a policy from an earlier mmrl."""
    card = read_card(folder := shutil.copytree(FORMATS / stored, tmp_path / "out"))
    return folder, card | {"units": units_of(card), **write_controller(folder, card)}


def shown(out, name):
    page = (out / "README.html").read_text()
    return html.unescape(re.search(f'<pre id="{name}">(.*?)</pre>', page, re.DOTALL)[1])


def test_rsrp_in_dbm_brings_a_handover_to_the_strong_cell(caller):
    fading = RIGHT | {"rsrp_dbm": [-118, -85], "sinr_db": -7, "last_sinr_db": -7}
    answers = [caller(fading | {"time_ms": 20 * slot}) for slot in range(10)]
    assert (answers[-1]["command"], answers[-1]["cell_id"]) == (HAND_OVER, 2**36)


@pytest.mark.parametrize(
    ("wrong", "refusal"),
    [
        ({"rsrp_dbm": [13, 23]}, Refusal.LEVELS),
        ({"rsrp_dbm": [-9, -40]}, Refusal.LEVELS),
        ({"rsrp_dbm": [1e-12, 1e-13]}, Refusal.LEVELS),
        ({"rsrp_dbm": [-90, np.nan]}, Refusal.LEVELS),
        ({"rsrp_dbm": [-90]}, Refusal.LENGTHS),
        ({"beam_ids": [1, 2, 3]}, Refusal.LENGTHS),
        (many(33), Refusal.LENGTHS),
        (many(32), Refusal.TOO_MANY),
        ({"cell_ids": [0, 0]}, Refusal.IDS),
        ({"cell_ids": [0, -1]}, Refusal.UNKNOWN_CELL),
        ({"cell_ids": [0, 2**60]}, Refusal.UNKNOWN_CELL),
        ({"serving_id": -1}, Refusal.UNKNOWN_CELL),
        ({"serving_id": 7}, Refusal.UNKNOWN_SERVING),
        ({"sinr_db": -90}, Refusal.SINR),
        ({"sinr_db": np.nan}, Refusal.SINR),
        ({"last_sinr_db": np.inf}, Refusal.SINR),
        ({"phase": 4}, Refusal.RANGE),
        ({"t310_ms": np.nan}, Refusal.RANGE),
        ({"time_ms": np.nan}, Refusal.TIME),
    ],
)
def test_a_wrong_call_is_refused_and_leaves_no_trace(caller, wrong, refusal):
    caller(RIGHT | {"time_ms": 0})
    before = caller.memory
    answer = caller(RIGHT | {"time_ms": 20} | wrong)
    assert (answer["refusal"], answer["command"], answer["cell_id"]) == (refusal, -1, -1)
    assert caller.memory[1:].tolist() == before[1:].tolist()
    assert caller(RIGHT | {"time_ms": 40})["refusal"] == 0


def test_calls_out_of_step_are_refused(caller):
    refusals = [caller(RIGHT | {"time_ms": ms})["refusal"] for ms in (0, 80, 160, 180, 200.5)]
    assert refusals == [0, Refusal.TIME, Refusal.TIME, 0, 0]
    caller.memory = 0 * caller.memory  # as if it were never passed on
    assert caller(RIGHT | {"time_ms": 220})["refusal"] == Refusal.TIME
    caller.memory[5] = np.nan
    assert caller(RIGHT | {"time_ms": 240})["refusal"] == Refusal.MEMORY


def test_no_signal_is_no_mistake(caller):
    caller(RIGHT | {"time_ms": 0, "rsrp_dbm": [-np.inf, -150]})
    for slot in range(1, 6):
        answer = caller(RIGHT | many(0) | {"time_ms": 20 * slot, "sinr_db": -np.inf})
        assert (answer["refusal"], answer["cell_id"]) == (0, 0)


def test_a_long_drive_passes_more_cells_than_are_remembered(caller, out):
    reports = read_card(out)["input"]["fields"]["reports_db"]["column"]
    noise_dbm = read_card(out)["units"]["noise_dbm"]
    for slot in range(400):
        new, level_db = 1 + slot // 4, slot // 4 % 20
        inputs = {"time_ms": 20 * slot, "cell_ids": [new, 0]}
        state = caller(RIGHT | inputs | {"rsrp_dbm": np.add([level_db, 25], noise_dbm)})["state"]
        assert state[reports : reports + 3].tolist() == [25, level_db, -40]


def test_a_rule_with_few_columns_goes_on_to_new_cells(tmp_path):
    folder, card = redone("1-map/rule", tmp_path)
    caller, serving = Caller((folder / "controller.onnx").read_bytes()), 100
    count, slot_ms = card["controller"]["most_cells"], card["units"]["slot_ms"]
    for slot in range(100):
        ids = serving + np.arange(count)  # the next is always far stronger
        inputs = {"cell_ids": ids, "rsrp_dbm": np.where(ids == serving + 1, -90, -110)}
        answer = caller(inputs | {"time_ms": slot * slot_ms, "serving_id": serving, "sinr_db": 3})
        assert answer["refusal"] == 0
        assert answer["cell_id"] in (serving, serving + 1)
        serving = answer["cell_id"][0]
    assert serving > 100 + 3 * count


def test_a_policy_of_one_street_refuses_other_cells_and_places(tmp_path):
    folder, _ = redone("1/export", tmp_path)
    caller = Caller((folder / "controller.onnx").read_bytes())
    slot_ms, right = 1000, {"serving_id": 1, "sinr_db": -3, "tracked": 0, "location": 1}
    cases = {}, {"serving_id": 0}, {"serving_id": 77}, {"location": 10**6}, {"sinr_db": 30}
    refusals = [
        caller(right | x | {"time_ms": i * slot_ms})["refusal"] for i, x in enumerate(cases)
    ]
    assert refusals == [0, Refusal.UNKNOWN_CELL, Refusal.UNKNOWN_CELL, Refusal.POLICY, 0]


def test_the_card_says_what_its_decibels_are(out):
    onnx.checker.check_model(out / "controller.onnx", full_check=True)
    units = json.loads((out / "policy.json").read_text())["units"]
    assert units["noise_dbm"] == pytest.approx(-174 + 10 + 10 * np.log10(120e3))
    assert "RSRP in dBm plus 113.21" in units["levels"]


def test_the_pages_python(out, monkeypatch, capsys):
    monkeypatch.chdir(out)
    exec(shown(out, "python"), {})
    assert re.fullmatch(r"(command [0-2] cell 301\n){3}", capsys.readouterr().out)


@pytest.mark.long
@pytest.mark.skipif("ONNXRUNTIME" not in os.environ, reason="it needs ONNX Runtime for C++")
def test_the_pages_cpp(out, monkeypatch, capsys):
    monkeypatch.chdir(out)
    exec(shown(out, "python"), {})
    source = shown(out, "cpp")
    wrong = source.replace('{"serving_id", {301.0}}', '{"serving_id", {slot < 2 ? 301.0 : 5.0}}')
    done = []
    for text in (source, wrong):
        (out / "main.cc").write_text(text)
        done.append(subprocess.run(shown(out, "build"), shell=True, capture_output=True, text=True))
    assert done[0].stdout == capsys.readouterr().out
    assert done[1].returncode
    assert "is not in cell_ids" in done[1].stderr


def test_names_stay_text(tmp_path):
    folder, card = redone("1/export", tmp_path)
    write_page(folder, card | {"environment": "<b>x", "sites": [{"name": "<script>"}]})
    page = (folder / "README.html").read_text()
    assert "&lt;b&gt;x" in page
    assert "<td>&lt;script&gt;</td>" in page


def test_the_page_says_why_there_is_no_controller(tmp_path):
    folder, card = redone("2/export", tmp_path)
    write_page(folder, card)
    assert "since it is Python code" in (folder / "README.html").read_text()
    assert not (folder / "controller.onnx").exists()


def test_the_pretrained_policy_cannot_be_ranked(tmp_path):
    with pytest.raises(mmrl.UserError, match="pretrained is one policy"):
        mmrl.export_policy("pretrained", out=tmp_path, top=2)
