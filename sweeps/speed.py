#!/usr/bin/env python3
"""Sweep the speed from 30 to 90 km/h, for the learned policy and for A3. Nothing is traced again.

Read the table of points and ignore the winner: a slower walk has more slots, and so a larger sum.
"""

import mmrl

PARAMS = {
    "route.speed_m_s": [8.33, 12.5, 16.67, 25],
    "training.algorithm": ["dqn", "a3"],
}

if __name__ == "__main__":
    mmrl.sweep_script(PARAMS, env="munich-3gpp", seeds=3, description=__doc__)
