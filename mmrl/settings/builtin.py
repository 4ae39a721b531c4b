"""The environments that ship with mmrl."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
BUILTIN_FOLDER = _PACKAGE / "envs" if (_PACKAGE / "envs").is_dir() else _PACKAGE.parent / "envs"
PINNED = re.compile(r"-v(\d+)$")  # such a name keeps the figures of an earlier version


def builtin_names() -> list[str]:
    return sorted(path.stem for path in BUILTIN_FOLDER.glob("*.yaml"))


def builtin_streets() -> list[str]:
    """Those of the built-in suites, such as `cities/florence-1`."""
    return sorted(f"{path.parent.name}/{path.stem}" for path in BUILTIN_FOLDER.glob("*/*.yaml"))
