"""Writing to MLflow in the background, so that no training waits for it."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from mmrl.experiments.tracking.connection import Refused
from mmrl.storage.s3 import impatiently
from mmrl.support.progress import say

Key = TypeVar("Key", bound=Hashable)
BATCH_S = 5.0  # rounds that end within this time of each other travel together
PAUSE_S = 3.0  # after a failure


class Writer(Generic[Key]):
    """`write(key)` brings one run up to date, whatever has happened to it since the last call.

    So news that comes while a run waits for a thread costs nothing more, and a write that fails is
    simply made again. No two threads work on one key.
    """

    def __init__(self, write: Callable[[Key], None], threads: int) -> None:
        self._write, self._threads = write, ThreadPoolExecutor(threads)
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._due: set[Key] = set()
        self._queued: set[Key] = set()
        self._later: set[Key] = set()
        self._paused_until, self._refused = 0.0, False
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._ticker.start()

    def now(self, key: Key) -> None:
        with self._lock:
            self._later.discard(key)
            self._due.add(key)
            if key not in self._queued:
                self._queued.add(key)
                self._threads.submit(self._work, key)

    def soon(self, key: Key) -> None:
        with self._lock:
            self._later.add(key)

    def close(self) -> None:
        """Waits for what was asked for `now`. What failed is left to the caller."""
        self._closed.set()
        self._ticker.join()
        self._threads.shutdown()

    def _tick(self) -> None:
        while not self._closed.wait(BATCH_S):
            with self._lock:
                for key in list(self._later):
                    self.now(key)

    def _work(self, key: Key) -> None:
        while True:
            with self._lock:
                if key not in self._due:
                    return self._queued.remove(key)
                self._due.remove(key)
            if time.monotonic() < self._paused_until or not self._attempt(key):
                self.soon(key)

    def _attempt(self, key: Key) -> bool:
        try:
            with impatiently():
                self._write(key)
        except Exception as error:  # if it lasts, the caller's own last write reports it
            self._paused_until = time.monotonic() + PAUSE_S
            if isinstance(error, Refused) and not self._refused:
                self._refused = True
                say(f"{error} Training goes on.")
            return False
        return True
