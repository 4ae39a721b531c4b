"""Slots a second of the vector environment with a phone, and without one, in turns.

Each replays the actions of a tuned rule, so only the simulator is timed. Walks that are spread over
the route read other paths in each step, and those of the whole route all read the same.
"""

from benchmarks.shared.replaying import in_turns, timer

WALKS, SLOTS, TURNS = 100, 1000, 3
CASES = {
    "munich-3gpp": ("munich-3gpp", {}, "a3"),
    "munich-3gpp with four panels": ("munich-3gpp", {"ue.panels": 4}, "a3"),
    "munich-phone": ("munich-phone", {"observation.view": "route"}, "a3-neighbours"),
}


def measure():
    timers = {name: timer(*case, "validation", WALKS, SLOTS) for name, case in CASES.items()}
    return in_turns(timers, TURNS)
