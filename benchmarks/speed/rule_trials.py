"""`mmrl compare` with 64 settings of `a3`, start to end, beside playing them in two bare processes.

The comparison starts Ray, writes an ONNX file for each setting, logs to MLflow, tests the winner
and draws its page. One of a single trial comes first, to create the store and the cache.
"""

import json
import shutil
from pathlib import Path

from benchmarks.shared.timing import in_processes, new_home, run_mmrl, seconds_of
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.suite import open_set
from mmrl.training.evaluation.play import play

ENV = "munich-3gpp"


def validate(settings, dataset):
    simulator = open_set(settings, dataset, "validation")
    play(simulator, baseline("a3", simulator))


def measure():
    dataset = build_dataset(base := load_settings(ENV))
    validate(base, dataset)
    with new_home(with_datasets=True) as home:
        run_mmrl(home, "compare", ENV, "--method=a3", "--trials=1")
        shutil.rmtree(Path(home, "sweeps"))  # or it would reuse that trial
        result = run_mmrl(home, "compare", ENV, "--method=a3")
        points = json.loads(Path(result["report"]).with_name("sweep.json").read_text())["points"]
    bare = seconds_of(in_processes, validate, [(changed(base, point), dataset) for point in points])
    return {"trials": result["trained"], "seconds": result["seconds"], "bare_seconds": bare}
