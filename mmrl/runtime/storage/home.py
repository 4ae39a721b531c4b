"""Where results live, and where a machine keeps what it can make again."""

import os
import tempfile
import uuid
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, locate
from mmrl.runtime.storage.s3 import S3Path, impatiently


def home() -> Location:
    """MMRL_HOME, created if need be."""
    given = os.environ.get("MMRL_HOME") or "~/mmrl_results"
    path = locate(given)
    if isinstance(path, S3Path):
        return _reachable(path)
    if "://" in given:
        raise UserError(
            f"MMRL_HOME starts with {given.partition('://')[0]}://. It must be a folder (local, "
            "or a shared mount) or an s3:// address."
        )
    if not path.is_absolute() and "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ:
        raise UserError(
            f"MMRL_HOME is the relative path {given}, but a Ray job may run in a temporary "
            "folder, where results would be lost. Give an absolute path."
        )
    try:
        return _writable(path.resolve())
    except OSError as error:
        raise UserError(
            f"Cannot write to {path}: {error.strerror}. Set MMRL_HOME to a folder of your own, "
            "with room."
        ) from error


def _writable(path: Path) -> Path:
    path.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=path).close()
    return path


@cache
def _reachable(path: S3Path) -> S3Path:
    probe = path / ".probes" / uuid.uuid4().hex
    try:
        with impatiently():  # a wrong address must not take five minutes to show
            probe.write_bytes(b"")
            probe.unlink()
    except OSError as error:
        raise UserError(
            f"Cannot write to MMRL_HOME, {path}: {error.strerror}. The bucket must exist. Check "
            "AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and, outside AWS, AWS_ENDPOINT_URL."
        ) from error
    return path


def cache_of(results: Location, shared: bool = False) -> Path:
    """The cache for a home: inside it, unless that is a bucket or `shared` by several nodes."""
    if given := os.environ.get("MMRL_CACHE"):
        return Path(given).expanduser()
    return (
        results / "cache"
        if isinstance(results, Path) and not shared
        else user_cache_path("mmrl") / "data"
    )


def logs_folder() -> Path:
    results = home()
    return (results if isinstance(results, Path) else user_cache_path("mmrl")) / "logs"
