"""What λ, Δ and η do: the scripts in sweeps/ on `munich`, as means on the validation set."""

import runpy
from pathlib import Path

import numpy as np

from benchmarks.shared.comparisons import trained
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.training.policies.card import read_card


def params_of(script):
    return runpy.run_path(str(Path(__file__).parents[2] / "sweeps" / script))["PARAMS"]


def means_of(points):
    def last_score(policy):
        return read_card(policy)["training"]["curve"][-1]["score"]

    return [
        {
            **point["params"],
            **point["validation"],
            "seed_sd": np.std([seed["score"] for seed in point["seeds"]], ddof=1),
            "last_round_score": np.mean(list(map(last_score, point["policies"]))),
        }
        for point in points
    ]


@ray_scope()
def measure():
    names = "lambda", "neighbourhood", "discount"
    return {name: means_of(trained("munich", params_of(f"{name}.py"))) for name in names}
