"""What the band costs one user, and how fast many users with phones are stepped, on one core.

The one user replays the actions of `a3`, so only the simulator is timed.
"""

import numpy as np

import mmrl
from benchmarks.shared.replaying import in_turns, timer
from benchmarks.shared.timing import in_processes, peak_gb, seconds_of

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
    return {"users": users, "user_slots_per_s": rate, "peak_gb": peak_gb()}


def measure():
    bands = {"narrowband": {"link.wideband": False}, "wideband": {}}
    timers = {
        name: timer("munich-3gpp", band, "a3", "validation", 100) for name, band in bands.items()
    }
    crowds = [in_processes(crowd, [(users,)])[0] for users in USERS]
    return {"one_user": in_turns(timers, TURNS), "crowds": crowds}
