#!/usr/bin/env python3
"""Sweep A3's offset and time to trigger, for the front of failures against ping-pongs.

For ltm or a3-mro, change the name throughout. On a cluster: ray job submit sweeps/a3-trigger.py
"""

import mmrl

PARAMS = {
    "training.algorithm": ["a3"],
    "a3.offset_db": [0, 2, 4, 6, 9],
    "a3.time_to_trigger_ms": [0, 80, 160, 320],
}

if __name__ == "__main__":
    mmrl.sweep_script(PARAMS, env="munich-3gpp", seeds=1, description=__doc__)
