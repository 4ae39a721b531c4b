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

memory, names = numpy.zeros(ports["memory"]["length"]), ["refusal", "command", "cell_id"]
for number, call in enumerate(calls):
    inputs = {name: numpy.array(x, ports[name]["type"]) for name, x in call["inputs"].items()}
    *answers, memory = session.run([*names, "next_memory"], inputs | {"memory": memory})
    refusal, command, cell_id = answers = [one.item() for one in answers]
    if answers != [call["outputs"][name] for name in names]:
        sys.exit(f"Call {number} got {answers}, and not what vectors.json has.")
    if refusal:
        print(f"Call {number} is refused:", reasons[f"refusal_{refusal}"])
    elif command == 3:
        print(f"Call {number} asks for a handover to cell {cell_id}.")
print(f"All {len(calls)} answers are as expected.")
