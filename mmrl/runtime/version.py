"""Which code made a result."""

import hashlib
import subprocess
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def code_version() -> str:
    """The release, a hash of the source, and in a checkout the commit."""
    source = b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    label = f"{version('mmrl')}+source.{hashlib.sha256(source).hexdigest()[:10]}"
    if (_PACKAGE.parent / ".git").exists():
        try:
            command = ["git", "-C", str(_PACKAGE), "rev-parse", "--short=10", "HEAD"]
            label += f".git.{subprocess.check_output(command, text=True).strip()}"
        except (OSError, subprocess.CalledProcessError):
            pass  # the hash of the source says enough
    return label


def source_of(label: str) -> str:
    """A code version without its commit, which changes when the docs do too."""
    return label.partition(".git.")[0]
