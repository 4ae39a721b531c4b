#!/usr/bin/env python3
"""Sweep the prices of a failure and of a ping-pong, for the front of one against the other.

To pick from the front: sweeps/failure-cost.py --rank-by link_failures --limit 'ping_pongs<=0.5'
"""

import mmrl

PARAMS = {
    "reward.failure_cost": [0, 1000, 4000],
    "reward.ping_pong_cost": [0, 300],
}

if __name__ == "__main__":
    mmrl.sweep_script(PARAMS, env="munich-3gpp", seeds=3, description=__doc__)
