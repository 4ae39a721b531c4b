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
from mmrl.runtime.progress import say

_MB = 10**6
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
    """The text of a file that may be compressed. The limit holds for its unpacked size too."""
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
    return _decode(data, path)


def _decode(data: bytearray, path: Path) -> str:
    try:
        return data.decode(json.detect_encoding(bytes(data[:4])))  # UTF-8, -16 or -32
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", data, re.IGNORECASE)
    try:
        if b"\0" in data:
            raise ValueError
        text = data.decode(declared[1].decode() if declared else "cp1252")
    except (ValueError, LookupError):
        raise UserError(f"{path}, line {line}, is not text. Save it as UTF-8.") from None
    if not declared:
        say(
            f"Note: {path} is not UTF-8 (line {line}), and was read as Windows-1252. If names "
            "come out wrong, save it as UTF-8."
        )
    return text


def parse_json(text: str, path: Path | str) -> Any:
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
