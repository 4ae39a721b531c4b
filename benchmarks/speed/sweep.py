"""A 12-trial `mmrl sweep`, start to end, beside the same trainings in two bare processes.

The sweep starts Ray, writes checkpoints and ONNX files, logs to MLflow, and tests the winner and
the baselines. A sweep of one short trial comes first, to create the store and the cache.
"""

import shutil
from pathlib import Path
from statistics import median

from benchmarks.shared import bare
from benchmarks.shared.timing import in_processes, new_home, run_mmrl, seconds_of
from mmrl.channels.dataset.build import build_dataset
from mmrl.settings.load import changed, load_settings

LAMBDAS, SEEDS, REPEATS = (0, 10, 100, 1000), 3, 1


def measure():
    base = load_settings("munich")
    dataset = build_dataset(base)
    trainings = [
        (changed(base, {"reward.lambda": value}), dataset, seed)
        for seed in range(SEEDS)
        for value in LAMBDAS
    ]
    grid = ["--param", f"reward.lambda={','.join(map(str, LAMBDAS))}", "--seeds", str(SEEDS)]
    sweeps, bares = [], []
    with new_home(with_datasets=True) as home:
        run_mmrl(home, "sweep", "munich", "--param", "training.decisions=5000", "--seeds", "1")
        for repeat in range(REPEATS):
            shutil.rmtree(Path(home, "sweeps"))  # or it would reuse the trials of the last one
            result = run_mmrl(home, "sweep", "munich", *grid, f"--name={repeat}")
            assert result["trained"] == len(trainings)
            sweeps.append(result["seconds"])
            bares.append(seconds_of(in_processes, bare.train, trainings))
    ratio = median(sweeps) / median(bares)
    return {"seconds": sweeps, "bare_seconds": bares, "times_as_long": ratio}
