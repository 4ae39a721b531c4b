#!/usr/bin/env python3
"""Sweep Δ, how far from the held beam tracking looks.

Run it directly, or on a cluster: ray job submit sweeps/neighbourhood.py
"""

import mmrl

PARAMS = {
    "tracking.neighbourhood_deg": [0, 5, 10, 15, 20],  # 1, 9, 25, 49 and 81 beams
}

if __name__ == "__main__":
    mmrl.sweep_script(PARAMS, env="munich", seeds=3, description=__doc__)
