"""What `mmrl new` checks first and writes last, whatever its source."""

import json
import shutil
from pathlib import Path
from typing import Any

from mmrl.importers.maps.frame import Frame
from mmrl.importers.output.yaml_file import SCHEMA_FILE, yaml_text
from mmrl.importers.routes.track import MAX_KM
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import atomic_write
from mmrl.settings.json_schema import json_schema
from mmrl.settings.load import Overrides

_FROM_FILES = {"scene.name", "scene.file", "scene.channels", "route.waypoints", "sites.positions"}
_FROM_FILES |= {"route.streets", "route.tracks", "scene.model"}


def check_options(out: Path, most_m: float | None, overrides: Overrides) -> None:
    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise UserError(f"--out is {out}. Give the name of a YAML file, such as street.yaml.")
    if most_m is not None and not 2 <= most_m <= MAX_KM * 1000:
        raise UserError(f"--length is {most_m:g}. Give 2 to {MAX_KM * 1000:,} metres.")
    for key in _FROM_FILES & set(overrides):
        raise UserError(
            f"{key} comes from --map, --grid, --channels, --route, --tracks or --sites. Do not "
            "set it."
        )


def deliver(
    tree: dict[str, Any], frame: Frame | None, staged: Path, out: Path, force: bool
) -> None:
    """Nothing is written unless all went well, and the environment file comes last."""
    (staged / out.name).write_text(yaml_text(tree, frame), "utf-8")
    (staged / SCHEMA_FILE).write_text(json.dumps(json_schema(), indent=1), "utf-8")
    files = sorted(filter(Path.is_file, staged.rglob("*")), key=lambda file: file.name == out.name)
    targets = {out.parent / file.relative_to(staged): file for file in files}
    for target, file in reversed(targets.items()):
        if force or target.name == SCHEMA_FILE or (target.suffix == ".png" and out.exists()):
            continue
        if target.exists() and target.read_bytes() != file.read_bytes():
            raise UserError(f"{target} exists, and differs. Add --force, or choose another --out.")
    for target, file in targets.items():
        with atomic_write(target) as scratch:
            shutil.copyfile(file, scratch)
