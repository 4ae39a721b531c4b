"""`1-controller` is an export of the rule in `1-map/rule`, with a controller of format 1."""

import json
import shutil
from pathlib import Path

import pytest

from mmrl.export.controller.vectors import Caller
from mmrl.export.controller.write import write_controller
from mmrl.training.policies.card import read_card


@pytest.mark.parametrize("is_made_again", [False, True], ids=["stored", "today's"])
def test_calls_of_format_1_get_their_answers(is_made_again, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("1-controller"), tmp_path / "export")
    card, vectors = read_card(folder), json.loads((folder / "vectors.json").read_text())
    assert card["controller"]["format"] == vectors["format"] == 1
    if is_made_again:
        write_controller(folder, card)
    caller = Caller((folder / "controller.onnx").read_bytes())
    for call in vectors["calls"]:
        answers = caller(call["inputs"])
        for name, expected in call["outputs"].items():
            if name == "state" and is_made_again:  # it now has columns for more cells
                expected = [*expected, *[-40] * (len(answers[name]) - len(expected))]
                assert sorted(answers[name][4:]) == pytest.approx(sorted(expected[4:]), abs=1e-3)
                continue
            assert answers[name] == pytest.approx(expected, abs=1e-3)
    assert {call["outputs"]["command"] for call in vectors["calls"]} >= {-1, 3}
