"""The files that a user's code reads, so that a result is not reused after one of them changed.

Python reports each file that it opens, and each folder that it lists. It cannot report what a C
library opens by itself, as pyarrow and h5py do. A file that the code also writes is its own cache,
and does not count.
"""

import glob
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

# Each file's SHA-256, or None if there was no such file. A pattern's is of the matching names.
DataFiles = dict[str, str | None]
_OF_LIBRARIES = {"site-packages", "dist-packages", ".ray"}
_NOT_DATA = re.compile(r"/(proc|sys|dev|etc)/|.*/(mmrl-\w{8}|session_\d{4}-[\d_-]+)/")
_OURS_AND_PYTHONS = Path(__file__).parents[1], Path(os.__file__).parent
_EVENTS = frozenset(
    ("open", "os.listdir", "os.scandir", "glob.glob/2", "pathlib.Path.glob", "pathlib.Path.rglob")
)
_WRITING = os.O_WRONLY | os.O_RDWR
_read: dict[str, DataFiles] = {}  # by the name of the user's module, since that was loaded
_written: set[str] = set()


def watch(modules: Iterable[str]) -> None:
    _install_hook()
    for module in modules:
        _read.setdefault(module, {})


def forget(modules: Iterable[str]) -> None:
    _read.update({module: {} for module in modules})


def depends_on(module: str, files: Iterable[Path]) -> None:
    for path in (_short(str(file)) for file in files):
        _read[module].setdefault(path, sha256_of(path))


def read_by(modules: Iterable[str]) -> DataFiles:
    found = (item for module in modules for item in _read.get(module, {}).items())
    return {path: sha256 for path, sha256 in found if path not in _written}


def named_in(values: Iterable[Any]) -> DataFiles:
    """The files whose paths are among some settings' values, whatever library opens them."""
    texts = (value for value in values if isinstance(value, str))
    return {_short(text): sha256 for text in texts if (sha256 := sha256_of(text))}


def changed_files(files: Mapping[str, str | None]) -> list[str]:
    return sorted(path for path, sha256 in files.items() if sha256_of(path) != sha256)


def sha256_of(path: str) -> str | None:
    with suppress(OSError, ValueError):
        if (file := Path(path)).is_file():
            with file.open("rb") as opened:
                return hashlib.file_digest(opened, "sha256").hexdigest()
        if glob.has_magic(path) and (names := glob.glob(path, recursive=True)):  # noqa: PTH207
            return hashlib.sha256(repr(sorted(names)).encode()).hexdigest()
    return None


def _short(path: str) -> str:
    """From the working directory if it lies there, since a cluster's job runs in a copy of that."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100  # links stay as the user wrote them
    return str(whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole)


@cache
def _install_hook() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple) -> None:
    if event not in _EVENTS or isinstance(arguments[0], int):
        return
    caller = sys._getframe().f_back
    if (module := _opener(caller, is_listing=event.startswith("os."))) is None:
        return
    with suppress(OSError, ValueError):  # the code's own call will report it
        path = _path_in(event, arguments)
        if not is_users_file(Path(path).absolute()):
            return
        if event == "open" and arguments[2] & _WRITING:
            _written.add(_short(path))
        elif (path := _short(path)) not in _read[module]:
            _read[module][path] = sha256_of(path)


def _path_in(event: str, arguments: tuple) -> str:
    """Return the file that is opened, or the pattern of the names that are listed."""
    path = os.fsdecode(arguments[0] or ".")
    if event == "open":  # it may be a module that is imported late
        return importlib.util.source_from_cache(path) if ".pyc" in path else path
    if event == "glob.glob/2":
        return str(Path(glob.escape(os.fsdecode(arguments[2] or ".")), path))
    pattern = "*" if event.startswith("os.") else arguments[1]
    return str(Path(glob.escape(path), "**" * event.endswith("rglob"), pattern))


def _opener(frame: FrameType | None, is_listing: bool) -> str | None:
    """Return the user's module that asked for the file. What mmrl opens, and what a library opens
    while it is imported, is not the user's. Nor are the folders that an import or a glob lists."""
    while frame is not None:
        name, function = str(frame.f_globals.get("__name__")), frame.f_code.co_name
        if name in _read:
            return name
        if name.startswith("mmrl.") or function == "<module>":
            return None
        if is_listing and (name == "glob" or "importlib" in name or function.endswith("glob")):
            return None
        frame = frame.f_back
    return None


def is_users_file(file: Path) -> bool:
    """Return whether it is not the system's, a library's, Ray's, or in one of our own folders."""
    if not _OF_LIBRARIES.isdisjoint(file.parts) or any(map(file.is_relative_to, _OURS_AND_PYTHONS)):
        return False
    return file.is_relative_to(Path.cwd()) or not _NOT_DATA.match(file.as_posix())


def is_users_module(name: str | None) -> bool:
    """Return whether it is the user's own. One that was never imported was made on the spot."""
    if name in _read or name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    return bool(file) and is_users_file(Path(str(file)))
