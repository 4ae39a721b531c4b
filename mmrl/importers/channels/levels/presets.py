"""The programs whose logs mmrl knows. `presets.yaml` has them as data."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML

from mmrl.importers.tables.headers import plain

_BESIDE_A_LOG = "_(?:events|datatest|stats|cellscan|cells|filemarks|verbose|[a-z]+test)$"


class Preset(NamedTuple):
    """What a program's files mean, but do not say. Plain names hold in them too."""

    name: str = ""
    file: str = ""  # a file is the program's if its name has this,
    has: Sequence[str] = ()  # or if it has a header for each of these patterns
    header: Sequence[str] = ()  # for a file that has none
    without: str = ""  # a file with this header is left out
    # Patterns for each role. Their groups may name `whose` cell, a `technology` and a `user`.
    columns: dict[str, list[str]] = {}  # noqa: RUF012
    units: dict[str, str] = {}  # noqa: RUF012
    technology: str = ""
    reports_dbm: Sequence[float] = ()  # an RSRP outside this range is a placeholder
    sparse: bool = False  # each kind of measurement has rows of its own
    bursts: bool = False  # rows come at no steady pace
    repeats: bool = False  # one cell may have two levels at one time
    serving: bool | None = None  # whether a row's own cell is the serving one, if that is known
    joins_files: bool = False
    note: str = ""


@cache
def vocabulary() -> dict[str, Any]:
    return YAML(typ="safe").load(Path(__file__).with_suffix(".yaml"))


def _presets() -> list[Preset]:
    return [Preset(**preset) for preset in vocabulary()["presets"]]


def preset_of(path: Path, headers: Sequence[str]) -> Preset:
    """Return the program that wrote a file, or an empty preset."""
    names = set(map(plain, headers))
    for preset in _presets():
        has_all = all(any(re.fullmatch(pattern, name) for name in names) for pattern in preset.has)
        if _is_named(path, preset) or (preset.has and has_all):
            return preset
    return Preset()


def _is_named(path: Path, preset: Preset) -> bool:
    return bool(preset.file) and preset.file.lower() in path.name.lower()


def implied_header(path: Path, first: Sequence[str]) -> Sequence[str] | None:
    """Return the header of a file that has none, given its first row."""
    header = preset_of(path, ()).header
    return header if header and len(first) == len(header) else None


def main_logs(files: list[Path]) -> list[Path]:
    """Leave out the files that tell of the same walks again, which would then be in two sets."""
    for preset in _presets():
        if found := [file for file in files if _is_named(file, preset)]:
            return found
    stems = {file.stem for file in files}
    return [
        file for file in files if re.sub(_BESIDE_A_LOG, "", file.stem) not in stems - {file.stem}
    ]
