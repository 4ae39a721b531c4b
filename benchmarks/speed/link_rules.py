"""Slots a second of the vector environment under both versions of `munich-3gpp`, in turns.

Each replays the actions of its own tuned `a3`, so only the simulator is timed.
"""

from benchmarks.shared.replaying import in_turns, timer

ENVS, WALKS, TURNS = ("munich-3gpp-v0", "munich-3gpp"), 200, 5


def measure():
    return in_turns({name: timer(name, {}, "a3", "test", WALKS) for name in ENVS}, TURNS)
