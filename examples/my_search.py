"""Sweeps with Tune's own space, searcher and scheduler: python examples/my_search.py [ENV]"""

import sys

from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search.optuna import OptunaSearch

import mmrl

result = mmrl.run_sweep(
    sys.argv[1] if len(sys.argv) > 1 else "munich",
    {"training.learning_rate": tune.loguniform(1e-4, 1e-2), "training.hidden": [32, 64]},
    search=OptunaSearch(seed=0),
    scheduler=ASHAScheduler(grace_period=2, reduction_factor=2),  # it counts rounds
    samples=6,
    seeds=1,
)
print(result["best"]["params"], result["report"])
