"""SIGTERM while trials run: a notice that gives them time to save."""

import _thread
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

GRACE_S = 60.0  # for a round to end and be saved; cluster/slurm.sbatch gives notice 90 s ahead
_STUCK_S = 15.0  # more, after which Ray is taken to have had the signal too


class Notice:
    def __init__(self) -> None:
        self.is_given, self._deadline = False, float("inf")
        self._backstop = threading.Timer(GRACE_S + _STUCK_S, _thread.interrupt_main)
        self._backstop.daemon = True

    @property
    def has_run_out(self) -> bool:
        return time.monotonic() > self._deadline

    def _give(self, *_: object) -> None:
        if not self.is_given:  # a scheduler may send it to each process, and a script pass it on
            self.is_given, self._deadline = True, time.monotonic() + GRACE_S
            self._backstop.start()

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """After a notice, the block ends as it would on Ctrl-C, whatever else went wrong in it."""
        if threading.current_thread() is not threading.main_thread():  # only that has signals
            yield
            return
        former = signal.signal(signal.SIGTERM, self._give)
        try:
            yield
        finally:
            self._backstop.cancel()
            signal.signal(signal.SIGTERM, signal.SIG_DFL if former is None else former)
            if self.is_given:
                raise KeyboardInterrupt
