"""The logs of `mmrl record`, whose columns need no guessing. What was measured is read."""

import math
from pathlib import Path
from typing import Any

from mmrl.importers.channels.levels.choices import Choices, parse_choices
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.settings.logs_file import BEAMS, CELLS, notes_of
from mmrl.settings.sections.radio import Link

_MEASURED = {"sinr": "measured_sinr_db:dB", "rsrp": "measured_rsrp_dbm:dBm"}


def recorded_file(source: Path) -> tuple[Path, dict[str, Any]] | None:
    """The table to read and its notes, if `mmrl record` wrote the file or the folder."""
    file = source / CELLS if source.is_dir() else source
    if notes := notes_of(file):
        if notes["table"] not in (CELLS, BEAMS):
            raise UserError(f"{source} has events, and no levels. Give its folder.")
        if source.is_dir() and (source / BEAMS).exists():
            say(f"Note: the cells' levels were read. For each beam's, give {source / BEAMS}.")
        return file, notes
    for inner in sorted(source.glob(f"*/{CELLS}")) if source.is_dir() else ():
        if notes_of(inner):
            raise UserError(
                f"{source} has a folder of logs for each street, and each has other cells. Give "
                f"one of them, such as {inner.parent}."
            )
    return None


def choices_for(notes: dict[str, Any], given: Choices, quantity: str | None) -> Choices:
    """`given` are the user's own, which may ask for the true levels."""
    columns = {"time": "time_s:s", "recording": "walk", "cell": "cell"}
    columns |= {"beam": "beam"} if notes["table"] == BEAMS else {}
    if not given.keys() & _MEASURED.keys():
        columns[quantity or "sinr"] = _MEASURED[quantity or "sinr"]
    return parse_choices(columns) | given


def noise_figure_db(notes: dict[str, Any], bandwidth_mhz: float) -> float:
    """With it, an RSRP stands as far over the noise as it did."""
    return round(notes["noise_dbm"] - Link().noise_dbm_hz - 10 * math.log10(1e6 * bandwidth_mhz), 3)
