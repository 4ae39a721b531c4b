#!/usr/bin/env python3
"""Sweep λ, the price of an outage in training.

Run it directly, or on a cluster: ray job submit sweeps/lambda.py
"""

import mmrl

PARAMS = {
    "reward.lambda": [0, 10, 100, 1000],
}

if __name__ == "__main__":
    mmrl.sweep_script(PARAMS, env="munich", seeds=3, description=__doc__)
