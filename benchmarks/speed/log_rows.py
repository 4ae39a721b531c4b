"""`mmrl new --channels` and `mmrl fit` on a log, and on one with ten times its rows."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.shared.timing import new_home, run_mmrl

CELLS, SAMPLES, DRIVES = 10, 4000, (10, 100)


def write_log(file, drives):
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (drives, 1, CELLS))
    levels_db = -90 + 10 * np.sin(np.arange(SAMPLES)[:, None] / 100 + phases)
    drive, sample, cell = np.indices(levels_db.shape).reshape(3, -1)
    rows = {"drive": drive, "time_ms": 100 * sample, "pci": cell, "rsrp": levels_db.ravel()}
    rows["serving_cell"] = levels_db.argmax(axis=2)[drive, sample]
    pd.DataFrame(rows).round(1).to_csv(file, index=False)


def measure():
    found = []
    for drives in DRIVES:
        with tempfile.TemporaryDirectory() as scratch, new_home() as home:
            log, env, plot = (str(Path(scratch, f"log.{end}")) for end in ("csv", "yaml", "svg"))
            write_log(log, drives)
            new = run_mmrl(home, "new", "--channels", log, "--out", env, watch_memory=True)
            fit = run_mmrl(home, "fit", env, "--plot", plot, watch_memory=True)
        costs = [{key: run[key] for key in ("seconds", "peak_gb")} for run in (new, fit)]
        found.append({"rows": drives * SAMPLES * CELLS, "new": costs[0], "fit": costs[1]})
    return found
