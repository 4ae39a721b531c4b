"""What the band costs one user, and how fast many users with phones are stepped, on one core.

The one user replays the actions of `a3`, so only the simulator is timed.
"""

import re
from pathlib import Path

import numpy as np

import mmrl
from benchmarks.shared.replaying import in_turns, timer
from benchmarks.shared.timing import in_processes, seconds_of

USERS, SLOTS, TURNS = (20, 200), 200, 5
PHONES = {"ue.panels": 4, "ue.orientation": "turning", "realisations.test": 2}


def crowd(users):
    """Every user tracks in every slot, which is the most work."""
    overrides = PHONES | {"users.count": users}
    envs = mmrl.make_vector_env("munich-district", users, overrides=overrides, split="test")

    def play():
        for _ in range(SLOTS):
            envs.step(np.zeros(users, int))

    envs.reset(seed=0)
    rate = users * SLOTS / np.median([seconds_of(play) for _ in range(TURNS)])
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return {"users": users, "user_slots_per_s": rate, "peak_gb": int(peak_kb) * 1024 / 1e9}


def measure():
    bands = {"narrowband": {"link.wideband": False}, "wideband": {}}
    timers = {
        name: timer("munich-3gpp", band, "a3", "validation", 100) for name, band in bands.items()
    }
    crowds = [in_processes(crowd, [(users,)])[0] for users in USERS]
    return {"one_user": in_turns(timers, TURNS), "crowds": crowds}
