"""Where results live, and writing them whole or not at all."""

import hashlib
import json
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say


def home() -> Path:
    """MMRL_HOME, created if need be."""
    given = os.environ.get("MMRL_HOME") or "~/mmrl_results"
    if "://" in given:
        raise UserError(f"MMRL_HOME is {given}. It must be a folder: local, or a shared mount.")
    path = Path(given).expanduser()
    if not path.is_absolute() and "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ:
        raise UserError(
            f"MMRL_HOME is the relative path {given}, but a Ray job may run in a temporary "
            "folder, where results would be lost. Give an absolute path."
        )
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise UserError(
            f"Cannot write to {path}: {error.strerror}. Set MMRL_HOME to a folder of your own."
        ) from error
    return path.resolve()


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """Yields a scratch path for a file or folder, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Parquet readers pass over names that start with a dot.
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield scratch
        if scratch.is_file():
            with scratch.open("rb") as file:
                os.fsync(file.fileno())
        elif path.is_dir():
            shutil.rmtree(path)
        scratch.replace(path)
    finally:
        _remove(scratch)


def remove_scratch(folder: Path) -> None:
    """Removes what killed writers left below a folder. Call it with the folder's lock held."""
    for scratch in list(folder.rglob(".*.partial")):
        _remove(scratch)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def lock_of(path: Path) -> FileLock:
    """The lock that guards a path. The system frees it when its holder dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path.with_name(f".{path.name}.lock"))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    lock = lock_of(path)
    try:
        lock.acquire(timeout=5)
    except Timeout:
        say(f"Waiting for another process that is working on {path}")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def digest(value: Any) -> str:
    """A short, stable hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def write_record(path: Path, version: int, record: dict[str, Any]) -> None:
    with whole(path) as scratch:
        scratch.write_text(json.dumps({"format": version, **record}, indent=2) + "\n")


def read_record(path: Path, version: int) -> dict[str, Any]:
    """Reads a JSON file of ours, whose format may be at most `version`."""
    try:
        record = json.loads(path.read_bytes())
        found = record.pop("format")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise UserError(
            f"{path} is missing, damaged or not mmrl's ({error}). Restore it, or make it again."
        ) from error
    check_format(path, found, version)
    return record


def check_format(path: Path, found: object, version: int) -> None:
    if type(found) is not int or found < 1:
        raise UserError(f"{path} has format {found!r}. It should be a plain number, such as 1.")
    if found > version:
        raise UserError(
            f"{path} has format {found!r}, and this mmrl reads formats up to {version}. "
            "Upgrade mmrl."
        )
