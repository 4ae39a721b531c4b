"""Sharing walkers out among threads. The kernels release Python's lock, and each walk is played on
its own, so the result does not depend on the number of threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

_LEAST = 64  # walkers for a thread. For fewer, waking it takes longer than their step.


def shares_of(walkers: int, users: int, threads: int) -> list[slice]:
    """The users of one realisation stay together."""
    networks = walkers // users
    parts = max(min(threads, walkers // _LEAST, networks), 1)
    edges = [users * (networks * part // parts) for part in range(parts + 1)]
    return [slice(*ends) for ends in pairwise(edges)]


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "mmrl-walkers")


def side_by_side(calls: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    """The calling thread takes the first."""
    others = [_pool(threads - 1).submit(call) for call in calls[1:]]
    return [calls[0](), *(one.result() for one in others)]
