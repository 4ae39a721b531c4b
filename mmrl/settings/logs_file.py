"""The files that `mmrl record` writes. docs/logs.md has their columns."""

import hashlib
import json
from pathlib import Path
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import atomic_write, check_format
from mmrl.runtime.storage.home import home
from mmrl.settings.channels_file import write_channels
from mmrl.settings.migrations import LOGS
from mmrl.settings.scene_file import stored_scene

CELLS, BEAMS, EVENTS = "cells.parquet", "beams.parquet", "events.parquet"
LEARNED_FROM = "walk", "time_s", "cell", "measured_rsrp_dbm", "measured_sinr_db"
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
    check_format(file, found, LOGS.latest)
    return LOGS.migrated(notes, found) | {"format": LOGS.latest}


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
        _check_rows(file, notes["cells"])
        with atomic_write(stored) as scratch:
            write_channels(scratch, {"logs": notes}, {CELLS: data})
    return reference


def _check_rows(file: Path, cells: int) -> None:
    """A file keeps its notes when it is filtered, or joined with another."""
    import pandas as pd
    import pyarrow as pa

    try:
        rows = pd.read_parquet(file, columns=list(LEARNED_FROM)).astype(float)
    except (ValueError, TypeError, OSError, pa.ArrowException) as error:
        needed = ", ".join(LEARNED_FROM)
        raise UserError(f"{file} is damaged, or lacks numbers in one of {needed}.") from error
    keys, levels = rows[list(LEARNED_FROM[:3])], rows[list(LEARNED_FROM[3:])]
    for fault, is_faulty in {
        "lacks its walk, time or cell": ~keys.abs().lt(float("inf")).all(axis=1),
        f"has a cell that is not one of 1 to {cells}": ~rows.cell.isin(range(1, cells + 1)),
        "repeats a walk, time and cell. Give each walk a number of its own": keys.duplicated(),
        "has an infinite level": levels.abs().eq(float("inf")).any(axis=1),
    }.items():
        if is_faulty.any():
            raise UserError(f"Row {is_faulty.argmax() + 1} of {file} {fault}.")
