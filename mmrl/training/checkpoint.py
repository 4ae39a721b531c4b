"""The file from which a training goes on: a zip of a record and of the learner's own folders.

It is one file, so that a bucket too replaces it whole. The record is JSON, and so runs no code.
"""

import base64
import io
import json
import shutil
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from mmrl.runtime.data_files import changed_files
from mmrl.runtime.storage.files import Location, atomic_write, on_disk

FORMAT = 1
_RECORD, _ARRAY = "checkpoint.json", "npy in base64"


def write_checkpoint(file: Location, record: dict[str, Any], folder: Path) -> None:
    with (
        atomic_write(file) as scratch,
        zipfile.ZipFile(scratch, "w", strict_timestamps=False) as archive,
    ):
        archive.writestr(_RECORD, json.dumps({"format": FORMAT, **record}, default=_encoded))
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder))


def read_checkpoint(file: Location, ids: list[str], folder: Path) -> dict[str, Any] | None:
    """Returns the record, and fills the empty `folder`. `ids` say what the training is after each
    round. A file of another training is as good as none, and so is a damaged one."""
    try:
        with on_disk(file) as local, zipfile.ZipFile(local) as archive:
            record = json.loads(archive.read(_RECORD), object_hook=_decoded)
            is_ours = record["format"] == FORMAT and record["id"] in ids
            if not is_ours or changed_files(record["data_files"]):
                return None
            archive.extractall(folder, [name for name in archive.namelist() if name != _RECORD])
            return record
    except (FileNotFoundError, zipfile.BadZipFile, EOFError, KeyError, ValueError):
        for part in folder.iterdir():
            shutil.rmtree(part)
        return None


def _encoded(value: np.ndarray | np.generic) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    np.save(buffer := io.BytesIO(), value, allow_pickle=False)
    return {_ARRAY: base64.b64encode(buffer.getvalue()).decode()}


def _decoded(value: dict[str, Any]) -> Any:
    return np.load(io.BytesIO(base64.b64decode(value[_ARRAY]))) if _ARRAY in value else value
