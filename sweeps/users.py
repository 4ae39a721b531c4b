#!/usr/bin/env python3
"""Sweep the number of users, for the learned policy and two rules. Nothing is traced again.

Read the table of points and ignore the winner: fewer users each get more.
"""

import mmrl

PARAMS = {
    "users.count": [5, 10, 20, 40],
    "training.algorithm": ["learned-gain", "interference-aware", "a3"],
}

if __name__ == "__main__":
    mmrl.sweep_script(PARAMS, env="munich-crowd", seeds=1, description=__doc__)
