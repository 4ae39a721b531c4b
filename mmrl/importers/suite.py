"""`mmrl new --routes`: several walks on one map, as a suite."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mmrl.importers.output.deliver import check_options
from mmrl.importers.output.yaml_file import SCHEMA_FILE
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import progress, say, without_repeats
from mmrl.runtime.storage.files import atomic_write
from mmrl.settings.migrations import ENVIRONMENT
from mmrl.settings.sections.place import MAX_STREETS

Make = Callable[[Path, int], dict[str, Any]]  # writes the environment of one seed


def new_suite(make: Make, routes: int, out: Path, seed: int, force: bool) -> dict[str, Any]:
    check_options(out, None, {})
    if not 3 <= routes <= MAX_STREETS:
        raise UserError(f"--routes is {routes}. Give 3 to {MAX_STREETS:,}, for three sets.")
    fifth = max(1, round(routes / 5))
    splits = ["train"] * (routes - 2 * fifth) + ["validation"] * fifth + ["test"] * fifth
    folder = Path(f"{out.stem}-streets")
    files = [folder / f"street-{number}.yaml" for number in range(1, routes + 1)]
    text = _text(files, splits)
    if out.exists() and not force and out.read_bytes() != text.encode():
        raise UserError(f"{out} exists, and differs. Add --force, or choose another --out.")
    streets = []
    with progress("Picking walks", routes) as advance, without_repeats():
        for number, (file, split) in enumerate(zip(files, splits, strict=True)):
            streets.append({"split": split, **make(out.parent / file, seed + number)})
            advance(1)
    with atomic_write(out) as scratch:
        scratch.write_bytes(text.encode())
    say(
        "Note: the test streets are on the same map as the others, and may overlap them. For a "
        "test on unseen streets, list some from another city."
    )
    return {"environment": str(out), "streets": streets}


def _text(files: list[Path], splits: list[str]) -> str:
    def quoted(file: Path) -> str:
        return json.dumps(file.as_posix(), ensure_ascii=False)

    lines = [
        f"# yaml-language-server: $schema={quoted(files[0].with_name(SCHEMA_FILE))[1:-1]}",
        "# An mmrl suite. It has the rules of its first street, and takes the places from all.",
        f"format: {ENVIRONMENT.latest}",
        f"extends: {quoted(files[0])}",
        "suite:",
    ]
    for name in dict.fromkeys(splits):
        lines.append(f"  {name}:")
        lines += [f"    - {quoted(f)}" for f, one in zip(files, splits, strict=True) if one == name]
    return "\n".join(lines) + "\n"
