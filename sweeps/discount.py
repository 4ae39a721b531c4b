#!/usr/bin/env python3
"""Sweep η, the discount per slot.

Run it directly, or on a cluster: ray job submit sweeps/discount.py
"""

import mmrl

PARAMS = {
    "training.discount": [0, 0.5, 0.9, 0.99, 0.999],
}

if __name__ == "__main__":
    mmrl.sweep_script(PARAMS, env="munich", seeds=3, description=__doc__)
