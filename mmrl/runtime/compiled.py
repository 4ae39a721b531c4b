"""The decorators of compiled kernels."""

import hashlib
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import numba
from numba.core.caching import InTreeCacheLocator
from numba.extending import register_jitable
from platformdirs import user_cache_path

from mmrl.runtime.linking import KernelCompiler, SubroutineCompiler

Function = TypeVar("Function", bound=Callable)
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_SUBROUTINE = {"pipeline_class": SubroutineCompiler, **_OPTIONS}


@cache
def cache_folder() -> str:
    # Numba notices a change to a kernel's own file, but not to what it calls or the constants that
    # it reads. Those are in the files that have kernels, or in the packages named here.
    sources = {path: path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))}
    marks, packages = (
        (b"@kernel", b"@subroutine", b"@inlined", b"@outlined", b"JITCodeLibrary"),
        {"simulation", "radio", "slot", "realisations", "grid"},
    )
    version = hashlib.sha256()
    for path, text in sources.items():
        if path.parent.name in packages or any(mark in text for mark in marks):
            version.update(text)
    folder = user_cache_path("mmrl") / f"kernels-{version.hexdigest()[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return tempfile.mkdtemp(prefix="mmrl-kernels-")
    return str(folder)


class _Locator(InTreeCacheLocator):
    """Numba's own go by where the source lies. Then each job that brings its copy of mmrl to a
    cluster would compile all the kernels again."""

    def get_cache_path(self) -> str:
        return cache_folder()


def kernel(function: Function) -> Function:
    """Compiles a function marked `@kernel` on first use, and keeps the result on disk.

    Kernels check no index, and allocate nothing: callers pass in every array. That lets numba
    drop reference counting, which would otherwise cost more than the arithmetic.
    """
    users_locators = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_Locator.__name__}"
    try:
        return numba.njit(cache=True, nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(
            function
        )
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = users_locators


def subroutine(function: Function) -> Function:
    """For a function that only kernels call. It is inlined if its caller is. Python runs it
    uncompiled."""
    return register_jitable(**_SUBROUTINE)(function)


def inlined(function: Function) -> Function:
    """A subroutine that runs in every slot, where a call would cost more than its work."""
    return register_jitable(forceinline=True, **_SUBROUTINE)(function)


def outlined(function: Function) -> Function:
    """A long subroutine with many callers, each of which would take seconds to compile it."""
    return register_jitable(forceinline=False, **_SUBROUTINE)(function)
