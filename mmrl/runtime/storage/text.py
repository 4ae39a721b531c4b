"""Users' text files, however they were saved or packed."""

import bz2
import gzip
import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from mmrl.runtime.errors import UserError

_MB = 10**6
LOST = "\N{REPLACEMENT CHARACTER}"
_PACKED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def check_file(path: Path, limit_mb: int) -> None:
    if not path.is_file():
        raise UserError(f"{path} is {'not a file' if path.exists() else 'not there'}. Check it.")
    if path.stat().st_size > limit_mb * _MB:
        raise too_large(path, limit_mb)


def too_large(path: Path, limit_mb: int) -> UserError:
    return UserError(f"{path} holds more than the limit of {limit_mb:,} MB. Use a part of it.")


@contextmanager
def _unpacked(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        start = file.read(6)
        file.seek(0)
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(file) as archive:
                names = [
                    name
                    for name in archive.namelist()
                    if re.search(r"\.(osm|kml|gpx|csv|(geo)?jsonl?)$", name, re.IGNORECASE)
                    and not name.startswith("__MACOSX")
                ]
                if len(names) != 1:
                    raise UserError(
                        f"{path} is an archive with {len(names)} files that mmrl could read. "
                        "Unpack it, or save a spreadsheet as xlsx or CSV."
                    )
                yield archive.open(names[0])
        else:
            opener: Any = next(
                (packing for mark, packing in _PACKED.items() if start.startswith(mark)), 0
            )
            yield opener(file) if opener else file


def read_text(path: Path, limit_mb: int) -> str:
    """The text of a file that may be compressed. The limit holds for its unpacked size too.

    A character of another encoding becomes `LOST`. That does no harm in a comment or in a column
    that is not read, so callers give what they keep to `check_readable`.
    """
    check_file(path, limit_mb)
    data = bytearray()
    try:
        with _unpacked(path) as stream:
            while chunk := stream.read(16 * _MB):
                data += chunk
                if len(data) > limit_mb * _MB:
                    raise too_large(path, limit_mb)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise UserError(f"Cannot read {path}: {error}. Is it cut short?") from None
    return data.decode(json.detect_encoding(bytes(data[:4])), "replace")  # UTF-8, -16 or -32


def check_readable(text: str, where: object) -> None:
    if found := re.search(rf"\w{{0,20}}{LOST}[\w{LOST}]{{0,20}}", text):
        raise UserError(
            f"{where} is not UTF-8, so mmrl cannot read {found[0]!r}. Save it as UTF-8, which "
            'Excel calls "CSV UTF-8".'
        )


def parse_json(text: str, path: Path | str) -> Any:
    check_readable(text, path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid JSON: {error}") from None


def xml_elements(text: str, path: Path) -> Iterator[Element]:
    """Each element as it ends, so the root comes last. Tags lose their namespace."""
    source: IO[str] = io.StringIO(text.lstrip())
    try:
        for _, element in ElementTree.iterparse(source):
            element.tag = element.tag.rpartition("}")[2]
            yield element
    except DefusedXmlException:
        raise UserError(
            f"{path} defines XML entities, which can expand without limit. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise UserError(f"{path} is not valid XML: {error}. Is it cut short?") from None


def parse_xml(text: str, path: Path) -> Element:
    return list(xml_elements(text, path))[-1]


def xml_root(text: str) -> str | None:
    """The name of the first element, without parsing the rest; None if the text is not XML."""
    start = re.sub(r"<!--.*?-->", "", text[:100_000], flags=re.DOTALL).lstrip()
    found = re.search(r"<(?:\w+:)?([\w-]+)", start) if start.startswith("<") else None
    return found[1] if found else None
