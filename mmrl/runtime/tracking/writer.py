"""Writing to MLflow in the background, so that no training waits for it."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from mmrl.runtime.progress import say
from mmrl.runtime.storage.s3 import impatiently
from mmrl.runtime.tracking.connection import Refused

Key = TypeVar("Key", bound=Hashable)
BATCH_S = 5.0  # rounds that end within this time of each other travel together
PAUSE_S = 3.0  # after a failure
_SHORT_BACKLOG = 32


class Writer(Generic[Key]):
    """`write(key)` brings one run up to date, whatever has happened to it since the last call.

    So news that comes while a run waits for a thread costs nothing more, and a write that fails is
    simply made again. No two threads work on one key. Until it is closed, writes begin at least
    `spacing_s` apart, so the copy may lag.
    """

    def __init__(self, write: Callable[[Key], None], threads: int) -> None:
        self._write, self._threads = write, ThreadPoolExecutor(threads)
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._due: set[Key] = set()
        self._queued: set[Key] = set()
        self._later: set[Key] = set()
        self._paused_until, self._refused = 0.0, False
        self.spacing_s = self._next_at = 0.0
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

    def drop_backlog(self) -> None:
        """Forget a long queue, so that `close` is quick."""
        with self._lock:
            if len(self._due) > _SHORT_BACKLOG:
                self._due.clear()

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
                self._next_at = max(self._next_at + self.spacing_s, time.monotonic())
                wait_s = self._next_at - time.monotonic()
            self._closed.wait(wait_s)
            with self._lock:
                self._due.discard(key)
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
