"""Putting new files in the place of those that mmrl wrote earlier, in a folder of the user's."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, atomic_write

# The SHA-256 of each file that mmrl wrote, by its path in the folder. None stands for any contents.
Written = Mapping[str, str | None]


def hashes_of(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}


def _is_untouched(file: Location, sha256: str | None) -> bool:
    return sha256 in (None, hashlib.sha256(file.read_bytes()).hexdigest())


def _stale(folder: Location, files: Mapping[str, bytes], written: Written) -> list[str]:
    """A record may be anyone's, so a path that leaves the folder is passed over."""
    inside = (name for name in written if not {"/", ".."} & set(PurePosixPath(name).parts))
    return [name for name in inside if name not in files and (folder / name).exists()]


def refuse_edits(folder: Location, files: Mapping[str, bytes], written: Written) -> None:
    """Refuse to replace or remove a file that the user has made or edited."""
    for name in (*files, *_stale(folder, files, written)):
        is_same = not (file := folder / name).exists() or file.read_bytes() == files.get(name)
        if not (is_same or (name in written and _is_untouched(file, written[name]))):
            raise UserError(
                f"{file} is yours, or was edited after mmrl wrote it, and would be lost. Move it "
                "away, or give another --out."
            )


def replace_files(folder: Location, files: Mapping[str, bytes], written: Written) -> None:
    """Write the files in their order, after removing the earlier ones that are not among them."""
    refuse_edits(folder, files, written)
    for name in _stale(folder, files, written):
        (folder / name).unlink()
        for parent in PurePosixPath(name).parents if isinstance(folder, Path) else ():
            with suppress(OSError):  # it holds something else
                Path(str(folder), parent).rmdir()
    for name, data in files.items():
        with atomic_write(folder / name) as scratch:
            scratch.write_bytes(data)
