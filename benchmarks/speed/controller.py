"""One call of the controller of `pretrained` from Python, on one thread, beside its slot."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

import mmrl
from mmrl.export.controller.vectors import Caller

REPEATS = 100


def measure():
    with tempfile.TemporaryDirectory() as folder:
        caller = Caller(
            Path(mmrl.export_policy("pretrained", out=folder)["controller"]).read_bytes()
        )
        calls = json.loads(Path(folder, "vectors.json").read_bytes())["calls"]
    right, seconds = [call["inputs"] for call in calls if not call["outputs"]["refusal"]], []
    for _ in range(REPEATS):
        caller.memory = 0 * caller.memory
        for inputs in right:
            start = time.perf_counter()
            caller(inputs)
            seconds.append(time.perf_counter() - start)
    median, worst = 1e6 * np.percentile(seconds, [50, 99])
    slot_us = 1000 * right[1]["time_ms"][0]
    return {"median_us": median, "p99_us": worst, "share_of_slot": median / slot_us}
