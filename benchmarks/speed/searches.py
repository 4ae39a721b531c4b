"""What ASHA and Optuna save on the points of sweeps/joint.py, and how good a point they find.

Every trial has half the default training, to keep the grid to a few minutes.
"""

import runpy
from pathlib import Path

from benchmarks.shared.timing import new_home, run_mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.settings.load import load_settings
from mmrl.studies.engine.plan import SEARCHES


def measure():
    build_dataset(load_settings("munich"))
    params = runpy.run_path(Path(__file__).parents[2] / "sweeps" / "joint.py")["PARAMS"]
    grid = [f"--param={key}={','.join(map(str, values))}" for key, values in params.items()]
    grid += ["--set=training.decisions=80000", "--set=training.rounds=10"]
    with new_home(with_datasets=True) as home:
        run_mmrl(home, "sweep", "munich", "--param", "training.decisions=5000", "--seeds", "1")
        runs = {one: run_mmrl(home, "sweep", "munich", *grid, "--search", one) for one in SEARCHES}
    ranking = [point["params"] for point in runs["grid"]["points"]]
    return {
        search: {
            "seconds": run["seconds"],
            "share_of_grid": run["seconds"] / runs["grid"]["seconds"],
            "winner": run["best"]["params"],
            "rank_in_grid": ranking.index(run["best"]["params"]) + 1,
            "validation_score": run["best"]["validation"]["score"],
        }
        for search, run in runs.items()
    }
