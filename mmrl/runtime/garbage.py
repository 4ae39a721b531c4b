"""Keeping Python's garbage collector from slowing the libraries' start."""

import gc


def collect_garbage_seldom() -> None:
    """For a process of our own. The libraries make a million objects that never die, and searching
    those for garbage costs seconds while they load."""
    gc.set_threshold(100_000)
