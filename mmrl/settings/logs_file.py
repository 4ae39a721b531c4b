"""The files that `mmrl record` writes. docs/logs.md has their columns."""

import hashlib
import json
from pathlib import Path
from typing import Any

from mmrl.settings.channels_file import write_channels
from mmrl.settings.scene_file import stored_scene
from mmrl.storage.files import atomic_write, check_format
from mmrl.storage.home import home
from mmrl.support.errors import UserError

FORMAT = 1
CELLS, BEAMS, EVENTS = "cells.parquet", "beams.parquet", "events.parquet"
NOTES_KEY = "mmrl.logs"  # in each file's metadata


def notes_of(file: Path) -> dict[str, Any] | None:
    """What `mmrl record` says of a file, or `None` for any other file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        notes = json.loads((pq.read_schema(file).metadata or {})[NOTES_KEY.encode()])
        found = notes["format"]
    except (KeyError, TypeError, ValueError, OSError, pa.ArrowException):
        return None
    check_format(file, found, FORMAT)
    return notes


def store_logs(path: Path) -> str:
    """Like a scene, they are kept in MMRL_HOME under a hash of their contents, so every node finds
    them and no edit goes unnoticed. Returns their reference."""
    file = path / CELLS if path.is_dir() else path
    if (notes := notes_of(file)) is None or notes.get("table") != CELLS:
        raise UserError(
            f"{path} has no {CELLS} from `mmrl record`, or it is damaged. For other logs, make an "
            "environment of them with `mmrl new --channels`."
        )
    reference = f"sha256:{hashlib.sha256(data := file.read_bytes()).hexdigest()[:24]}"
    if not (stored := stored_scene(home(), reference)).exists():
        with atomic_write(stored) as scratch:
            write_channels(scratch, {"logs": notes}, {CELLS: data})
    return reference
