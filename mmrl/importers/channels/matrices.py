"""Numbers from npz, npy and MATLAB files. None of them is unpickled."""

import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from scipy.io import loadmat, whosmat

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.text import check_file

MAT_MB, MOST_VALUES = 2000, 250_000_000
_CHUNK = 2**20  # values
_NUMERIC = ("double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))


@contextmanager
def _mat_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        raise UserError(f"{path} is in MATLAB's format 7.3. Save it with the option -v7.") from None
    except Exception as error:  # its parser raises all kinds
        raise UserError(f"Cannot read {path} as a MATLAB file: {error}.") from None


def mat_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """Of the variables that are arrays of numbers."""
    check_file(path, MAT_MB)
    with _mat_errors(path):
        return {name: shape for name, shape, kind in whosmat(path) if kind in _NUMERIC}


def read_mat(path: Path, name: str) -> np.ndarray:
    if name not in (shapes := mat_shapes(path)):
        raise UserError(f"{path} has no array of numbers called {name}.")
    if math.prod(shapes[name]) > MOST_VALUES:
        raise UserError(f"{path}: {name} has over {MOST_VALUES:,} values. Use a part of it.")
    with _mat_errors(path):
        values = loadmat(path, variable_names=[name])[name]
    if values.dtype.kind == "c":
        raise UserError(f"{path}: {name} is complex. Give real numbers.")
    return values


class Matrix:
    """One array of a file. Of npz and npy, only a few megabytes are in memory at a time."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self._name = path, name
        if path.suffix == ".mat":
            self.shape = mat_shapes(path).get(name, ())
        else:
            with self._opened() as (_, self.shape, _, _):
                pass

    def rows(self, rows: np.ndarray, first_only: bool = False) -> np.ndarray:
        """Those rows, or only the first value of each."""
        shape = () if first_only else self.shape[1:]
        if self.path.suffix == ".mat":
            values = read_mat(self.path, self._name)[rows].astype(float)
            return values.reshape(len(rows), -1)[:, 0] if first_only else values
        with self._opened() as (stream, _, is_fortran, dtype):
            width, columns = math.prod(self.shape[1:]), np.arange(math.prod(shape))
            if is_fortran:
                columns = columns.reshape(shape, order="F").ravel()
                wanted = rows[:, None] + self.shape[0] * columns
            else:
                wanted = width * rows[:, None] + columns
            return _picked(stream, dtype, wanted.ravel()).reshape(len(rows), *shape)

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, tuple[int, ...], bool, np.dtype]]:
        try:
            with ExitStack() as stack:
                stream: Any = stack.enter_context(self.path.open("rb"))
                if self.path.suffix == ".npz":
                    stream = stack.enter_context(zipfile.ZipFile(stream).open(f"{self._name}.npy"))
                is_first = npy.read_magic(stream) == (1, 0)
                read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
                shape, is_fortran, dtype = read_header(stream)
                if dtype.kind not in "fiu":
                    raise UserError(
                        f"{self.path} holds {'pickled objects' if dtype.hasobject else dtype}, "
                        "and mmrl reads only real numbers. Save it as an array of floats."
                    )
                yield stream, shape, is_fortran, dtype
        except UserError:
            raise
        except (OSError, ValueError, KeyError, EOFError, zlib.error, zipfile.BadZipFile) as error:
            raise UserError(f"Cannot read {self.path}: {error}. Is it cut short?") from None


def _picked(stream: Any, dtype: np.dtype, wanted: np.ndarray) -> np.ndarray:
    """The values at those offsets of a stream, which is read no further than the last."""
    order, picked = np.argsort(wanted, kind="stable"), np.empty(len(wanted))
    wanted, done, start = wanted[order], 0, 0
    while done < len(wanted):
        chunk = np.frombuffer(stream.read(_CHUNK * dtype.itemsize), dtype)
        if not len(chunk):
            raise EOFError("it has fewer values than its header says")
        end = int(np.searchsorted(wanted, start + len(chunk)))
        picked[order[done:end]] = chunk[wanted[done:end] - start]
        done, start = end, start + len(chunk)
    return picked
