"""Finding an LLVM that Sionna can use. With a wrong one, the first trace aborts the process."""

import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from mmrl.runtime.errors import UserError

_VARIABLE = "DRJIT_LIBLLVM_PATH"
_PROBE = """
import drjit
from drjit.llvm import Float
x = drjit.arange(Float, 64)
assert drjit.minimum(x, drjit.sqrt(x))[4] == 2
print(*drjit.detail.llvm_version(), sep=".")
"""
_OLDEST = 17


def _bundled() -> str | None:
    try:
        files = metadata.files("karellen-llvm-core") or []
    except metadata.PackageNotFoundError:
        return None
    found = (Path(file.locate()).resolve() for file in files if file.name.startswith("libLLVM.so."))
    return next((str(path) for path in found if path.is_file()), None)


def select_llvm() -> None:
    """Points Dr.Jit, before it is imported, at the user's LLVM or else the one in our wheel."""
    bundled = _bundled()
    if bundled and not os.environ.get(_VARIABLE):
        os.environ[_VARIABLE] = bundled
    if not bundled or os.environ[_VARIABLE] != bundled:
        probe_llvm()


def probe_llvm() -> str:
    """Compiles a kernel in another process, and returns the version of the LLVM that did it."""
    chosen = os.environ.get(_VARIABLE) or _bundled()
    result = subprocess.run(
        [sys.executable, "-c", _PROBE],
        env={**os.environ, **({_VARIABLE: chosen} if chosen else {})},
        capture_output=True,
        text=True,
    )
    version = result.stdout.strip()
    missing = chosen and not Path(chosen).is_file()
    if not missing and result.returncode == 0 and int(version.split(".")[0]) >= _OLDEST:
        return version
    which = f"{_VARIABLE}={chosen}" if chosen else "the system's LLVM"
    cure = (
        f"Unset {_VARIABLE} to use the LLVM that was installed with mmrl."
        if _bundled() and chosen != _bundled()
        else "Install LLVM 19 (`apt install libllvm19`, `brew install llvm@19`) and set "
        f"{_VARIABLE} to its libLLVM file."
    )
    raise UserError(f"Sionna needs LLVM {_OLDEST} or later, and cannot use {which}. {cure}")
