"""Files on a disk or in a bucket, written whole or not at all."""

import hashlib
import json
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.s3 import S3Path

Location = Path | S3Path
Item = TypeVar("Item")
Read = TypeVar("Read")


def locate(given: str | Path, absolute: bool = False) -> Location:
    if not str(given).startswith("s3://"):
        return Path(given).expanduser().resolve() if absolute else Path(given).expanduser()
    bucket, _, key = str(given).removeprefix("s3://").partition("/")
    if "@" in bucket:
        raise UserError(
            "An s3:// address takes no credentials. Put them in AWS_ACCESS_KEY_ID and "
            "AWS_SECRET_ACCESS_KEY."
        )
    return S3Path(bucket, "/".join(filter(None, key.split("/"))))


@contextmanager
def atomic_write(path: Location, last: str = "") -> Iterator[Path]:
    """Yields a scratch path for a file or folder, which becomes `path` if the block succeeds.

    A bucket cannot rename. There a folder is whole once it has the file named `last`.
    """
    if isinstance(path, S3Path):
        with tempfile.TemporaryDirectory(prefix="mmrl-") as folder:
            yield (scratch := Path(folder, path.name))
            files = [file for file in Path(folder).rglob("*") if file.is_file()]
            for file in sorted(files, key=(scratch / last).__eq__):
                (path.parent / file.relative_to(folder).as_posix()).upload(file)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    # Parquet readers pass over names that start with a dot.
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield scratch
        for file in filter(Path.is_file, (scratch, *scratch.rglob("*"))):
            with file.open("rb") as opened:
                os.fsync(opened.fileno())
        if scratch.is_dir() and path.is_dir():
            shutil.rmtree(path)
        scratch.replace(path)
    finally:
        _remove(scratch)


def remove_scratch(folder: Location) -> None:
    """Removes what killed writers left below a folder. Call it with the folder's lock held."""
    for scratch in list(folder.rglob(".*.partial")) if isinstance(folder, Path) else ():
        _remove(scratch)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def refresh(folder: Location, below: bool = False) -> None:
    """Shows this machine what others wrote into a folder. NFS remembers for up to a minute that
    a name was absent, unless the folder is opened."""
    if isinstance(folder, Path):
        with suppress(FileNotFoundError):
            for directory in (folder, *folder.rglob("*/")) if below else (folder,):
                os.close(os.open(directory, os.O_RDONLY))


def in_parallel(read: Callable[[Item], Read], items: Iterable[Item]) -> list[Read]:
    """`read` of each item, in threads: a bucket takes tens of milliseconds to answer."""
    with ThreadPoolExecutor(8) as threads:
        return list(threads.map(read, items))


def children(folder: Location) -> list[Location]:
    try:
        return [child for child in folder.iterdir() if not child.name.startswith(".")]
    except FileNotFoundError:
        return []


def sizes(folder: Location) -> dict[str, int]:
    """Return the size of every file below a folder, by its path from there."""
    if isinstance(folder, S3Path):
        return folder.sizes()
    found = {}
    for parent, _, names in os.walk(folder):
        for file in (Path(parent, name) for name in names):
            with suppress(FileNotFoundError):  # a writer's scratch file
                found[file.relative_to(folder).as_posix()] = file.lstat().st_size
    return found


def remove_tree(folder: Location) -> None:
    """If this is cut short, no record outlives the files that it describes. Of a link, only the
    link goes."""
    if isinstance(folder, Path) and folder.is_symlink():
        return folder.unlink()
    names = sorted(sizes(folder), key=lambda name: name.count("/"))
    records = [name for name in names if name.endswith(".json")]
    for name in records:
        (folder / name).unlink()
    if isinstance(folder, S3Path):
        in_parallel(lambda name: (folder / name).unlink(), set(names) - set(records))
    elif folder.exists():
        shutil.rmtree(folder)


def modified(file: Location) -> float:
    if isinstance(file, Path):
        return file.stat().st_mtime
    return file.request("head_object")["LastModified"].timestamp()


def read_end(file: Location, size: int) -> bytes:
    """The last `size` bytes of a file, or all of a shorter one."""
    if isinstance(file, S3Path):
        if not file.request("head_object")["ContentLength"]:  # no range fits an empty object
            return b""
        return file.request("get_object", Range=f"bytes=-{size}")["Body"]
    with file.open("rb") as opened:
        opened.seek(max(0, opened.seek(0, os.SEEK_END) - size))
        return opened.read()


@contextmanager
def on_disk(file: Location) -> Iterator[Path]:
    """The file itself, or a copy of the same name, for a library that needs a local one."""
    if isinstance(file, Path):
        yield file
        return
    with tempfile.TemporaryDirectory(prefix="mmrl-") as folder:
        Path(folder, file.name).write_bytes(file.read_bytes())
        yield Path(folder, file.name)


def digest(value: Any) -> str:
    """A short, stable hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def write_record(path: Location, version: int, record: dict[str, Any]) -> None:
    with atomic_write(path) as scratch:
        scratch.write_text(json.dumps({"format": version, **record}, indent=2) + "\n")


def read_record(path: Location, version: int) -> dict[str, Any]:
    """Reads a JSON file of ours, whose format may be at most `version`."""
    return read_numbered(path, version)[0]


def read_numbered(path: Location, version: int) -> tuple[dict[str, Any], int]:
    """Return the record of a JSON file of ours, and the number of its format."""
    try:
        record = json.loads(path.read_bytes())
        found = record.pop("format")
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise UserError(
            f"{path} is missing, damaged or not mmrl's ({error}). Restore it, or make it again."
        ) from error
    check_format(path, found, version)
    return record, found


def check_format(path: Location, found: object, version: int) -> None:
    if type(found) is not int or found < 1:
        raise UserError(f"{path} has format {found!r}. It should be a plain number, such as 1.")
    if found > version:
        raise UserError(
            f"{path} has format {found!r}, and this mmrl reads formats up to {version}. "
            "Upgrade mmrl."
        )
