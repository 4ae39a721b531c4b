"""Writing out the source that a card or a sweep has recorded."""

from collections.abc import Mapping
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, atomic_write


def write_sources(record: Mapping[str, Any], folder: Location) -> None:
    """Into `folder/code`. `record` is one of `Code.record`, which may be from anyone's card."""
    for source in record.values():
        for path, text in source["files"].items():
            if not path.endswith(".py") or {"", ".."} & set(path.replace("\\", "/").split("/")):
                raise UserError(f"The recorded source has the path {path!r}, which is not mmrl's.")
            with atomic_write(folder / f"code/{path}") as scratch:
                scratch.write_text(text, "utf-8")
