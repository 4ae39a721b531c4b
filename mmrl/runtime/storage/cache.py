"""Cached files, which end in a checksum and are made again if it does not match."""

import os
import zlib
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mmrl.runtime.storage.files import atomic_write, read_end
from mmrl.runtime.storage.locks import locked

_CHUNK = 2**24


def cached(file: Path, write: Callable[[BinaryIO], object]) -> Path:
    """The file, which `write` makes if need be. Its reader must pass over four bytes at the end."""
    with locked(file):
        stat = file.stat() if file.exists() else None
        if not stat or stat.st_size < 4 or not _is_intact(file, stat.st_ctime_ns, stat.st_size):
            with atomic_write(file) as scratch, scratch.open("wb") as out:
                write(out)
                out.flush()
                out.write(_checksum(scratch, os.fstat(out.fileno()).st_size))
    return file


def cached_array(
    file: Path, dtype: type, shape: tuple[int, ...], pieces: Iterable[np.ndarray]
) -> np.ndarray:
    """An array that processes share, mapped read-only. `pieces` is read only to make it."""

    def write(out: BinaryIO) -> None:
        header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(out, header)
        out.writelines(piece.data for piece in pieces)

    return np.asarray(np.load(cached(file, write), mmap_mode="r"))


@cache
def _is_intact(file: Path, _changed_ns: int, size: int) -> bool:
    return _checksum(file, size - 4) == read_end(file, 4)


def _checksum(file: Path, size: int) -> bytes:
    checksum = 0
    with file.open("rb") as opened:
        for start in range(0, size, _CHUNK):
            checksum = zlib.crc32(opened.read(min(_CHUNK, size - start)), checksum)
    return checksum.to_bytes(4)
