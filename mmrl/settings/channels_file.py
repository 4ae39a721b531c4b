"""The file of a user's own channels, which `mmrl new --channels` writes. docs/channels.md has its
layout. Like a scene, it is kept in MMRL_HOME under a hash of its contents."""

import hashlib
import io
import json
import zipfile
from pathlib import Path
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, atomic_write, check_format
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.text import check_file
from mmrl.settings.migrations import CHANNELS
from mmrl.settings.scene_file import stored_scene

RECORD = "channels.json"
_FILE_MB = 2000


def write_channels(path: Path, record: dict[str, Any], tables: dict[str, bytes]) -> None:
    """Nothing is dated, so equal channels have equal bytes."""
    with zipfile.ZipFile(path, "w") as out:
        text = json.dumps({"format": CHANNELS.latest, **record})
        for name, data in {RECORD: text.encode(), **tables}.items():
            out.writestr(zipfile.ZipInfo(name), data)


def unpack_channels(path: Location) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The record, and the bytes of each Parquet table."""
    try:
        with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
            if sum(one.file_size for one in archive.infolist()) > _FILE_MB * 10**6:
                raise ValueError
            files = {name: archive.read(name) for name in archive.namelist()}
        record = json.loads(files.pop(RECORD))
        found = record.pop("format")
    except (FileNotFoundError, zipfile.BadZipFile, KeyError, ValueError):
        raise UserError(
            f"{path} is missing, damaged, or not from `mmrl new --channels`. Delete it if it is "
            "in MMRL_HOME, and run that command again."
        ) from None
    check_format(path, found, CHANNELS.latest)
    return CHANNELS.migrated(record, found), files


def store_channels(path: Path) -> str:
    """Returns the file's reference."""
    check_file(path, _FILE_MB)
    reference = f"sha256:{hashlib.sha256(data := path.read_bytes()).hexdigest()[:24]}"
    if not (stored := stored_scene(home(), reference)).exists():
        unpack_channels(path)
        with atomic_write(stored) as scratch:
            scratch.write_bytes(data)
    return reference
