"""Locks that come free when their holder dies: on a disk the system's, in a bucket a lease."""

import _thread
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime

from filelock import FileLock, Timeout

from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import Location
from mmrl.runtime.storage.s3 import S3Path, impatiently

LEASE_S = 30.0


class _Lease:
    """An object that its holder keeps writing. Once it is older than LEASE_S, by the server's
    clock, anyone may take it. Every write is conditional, so only one taker wins."""

    def __init__(self, file: S3Path) -> None:
        self._file, self._holder = file, uuid.uuid4().hex
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    def _claim(self) -> bool:
        """Takes the lease or renews it. False if another holds it, or has just taken it."""
        try:
            found = self._file.request("get_object")
        except FileNotFoundError:
            condition = {"IfNoneMatch": "*"}
        else:
            now = parsedate_to_datetime(found["ResponseMetadata"]["HTTPHeaders"]["date"][:29])
            age_s = (now - found["LastModified"]).total_seconds()
            if not self._is_ours(found["Body"]) and age_s < LEASE_S:
                return False
            condition = {"IfMatch": found["ETag"]}
        try:
            # A new body each time makes a new ETag, so a renewal beats a taker who read before it.
            self._file.request("put_object", Body=f"{self._holder} {time.time_ns()}", **condition)
        except (FileExistsError, FileNotFoundError):
            with suppress(FileNotFoundError):  # a write that boto3 repeated collides with itself
                return self._is_ours(self._file.read_bytes())
            return False
        return True

    def _is_ours(self, body: bytes) -> bool:
        return body.startswith(self._holder.encode())

    def _renew(self) -> None:
        while not self._released.wait(LEASE_S / 6):
            with suppress(OSError), impatiently():  # the next renewal may get through
                if not self._claim():
                    say(f"Another process took over {self._file} while this one was cut off.")
                    _thread.interrupt_main()
                    return

    def acquire(self, timeout: float = float("inf")) -> None:
        deadline = time.monotonic() + timeout
        while not self._claim():
            if time.monotonic() >= deadline:
                raise Timeout(str(self._file))
            time.sleep(1)
        self._renewer.start()

    def release(self) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(OSError), impatiently():  # then it runs out
            if self._is_ours(self._file.read_bytes()):
                self._file.unlink()


def _lock_of(path: Location) -> FileLock | _Lease:
    file = path.parent / f".{path.name}.lock"
    if isinstance(file, S3Path):
        return _Lease(file)
    file.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(file)


@contextmanager
def locked(path: Location) -> Iterator[None]:
    lock = _lock_of(path)
    try:
        lock.acquire(timeout=5)
    except Timeout:
        dead = f" (if that was killed, for up to {LEASE_S:g} s)" * isinstance(path, S3Path)
        say(f"Waiting for another process that is working on {path}{dead}")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def is_locked(path: Location) -> bool:
    with locked_if_free(path) as free:
        return not free


@contextmanager
def locked_if_free(path: Location) -> Iterator[bool]:
    lock = _lock_of(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        lock.release()
