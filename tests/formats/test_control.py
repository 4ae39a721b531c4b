"""Exports of methods that leave the trigger to A3. They were made on the grid of `5-grid`."""

import json
from pathlib import Path

import pytest

import mmrl
from mmrl.export.controller.vectors import Caller

SAMPLE, GRID = Path(__file__).with_name("6-control"), Path(__file__).with_name("5-grid")


@pytest.mark.slow
@pytest.mark.xdist_group("grid")
@pytest.mark.parametrize(
    ("name", "rules", "rate", "messages"),
    [
        ("parameters", {}, 179.71, 50),
        ("candidates", {"handover.procedure": "cho"}, 206.84, 1005),
        ("xapp", {"xapp.period_s": 0.5}, 183.46, 50),
    ],
)
def test_each_plays_as_it_did(name, rules, rate, messages):
    result = mmrl.evaluate(GRID / "grid.yaml", [SAMPLE / name], overrides=rules)
    (measured,) = result["policies"].values()
    assert measured["rate_mbit_s"]["mean"] == pytest.approx(rate, abs=0.1)
    assert measured["messages_per_min"]["mean"] == pytest.approx(messages)


def test_an_xapps_calls_get_their_answers():
    caller = Caller((SAMPLE / "xapp/controller.onnx").read_bytes())
    calls = json.loads((SAMPLE / "xapp/vectors.json").read_text())["calls"]
    for call in calls:
        assert caller(call["inputs"])["offsets_db"].tolist() == call["outputs"]["offsets_db"]
    assert any(calls[-1]["outputs"]["offsets_db"])
