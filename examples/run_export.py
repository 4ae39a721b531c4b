"""Runs an export's test vectors with onnxruntime alone: python examples/run_export.py FOLDER"""

import json
import sys
from pathlib import Path

import numpy
import onnxruntime

folder = Path(sys.argv[1])
session = onnxruntime.InferenceSession(folder / "controller.onnx")
reasons = session.get_modelmeta().custom_metadata_map
ports = json.loads((folder / "policy.json").read_bytes())["controller"]["inputs"]
calls = json.loads((folder / "vectors.json").read_bytes())["calls"]

memory = numpy.zeros(ports["memory"]["length"])
for number, call in enumerate(calls):
    inputs = {name: numpy.array(x, ports[name]["type"]) for name, x in call["inputs"].items()}
    expected = call["outputs"]
    *answers, memory = session.run([*expected, "next_memory"], inputs | {"memory": memory})
    for name, answer in zip(expected, answers, strict=True):
        if not numpy.allclose(answer, expected[name], rtol=0, atol=0.001):
            sys.exit(f"Call {number} got {answer} for {name}, and not what vectors.json has.")
    if expected["refusal"]:
        print(f"Call {number} is refused:", reasons[f"refusal_{expected['refusal']}"])
    elif expected.get("command") == 3:
        print(f"Call {number} asks for a handover to cell {expected['cell_id']}.")
print(f"All {len(calls)} answers are as expected.")
