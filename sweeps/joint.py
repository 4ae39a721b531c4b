#!/usr/bin/env python3
"""Sweep λ, Δ and η together. With --search asha or --search optuna it takes less time.

Run it directly, or on a cluster: ray job submit sweeps/joint.py
"""

import mmrl

PARAMS = {
    "reward.lambda": [10, 100, 1000],
    "tracking.neighbourhood_deg": [5, 10, 20],
    "training.discount": [0.5, 0.9, 0.99],
}

if __name__ == "__main__":
    mmrl.sweep_script(PARAMS, env="munich", seeds=3, description=__doc__)
