"""Counting the slots that a learner has the simulator play, in every action that it tries."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np


class SlotMeter:
    def __init__(self, slots: int = 0) -> None:
        self.slots = slots

    @contextmanager
    def running(self) -> Iterator[None]:
        token = _running.set(self)
        try:
            yield
        finally:
            _running.reset(token)


_running: ContextVar[SlotMeter | None] = ContextVar("meter", default=None)


def count_slots(slots: np.ndarray) -> None:
    if meter := _running.get():
        meter.slots += int(slots.sum())


def slots_counted() -> int:
    return meter.slots if (meter := _running.get()) else 0
