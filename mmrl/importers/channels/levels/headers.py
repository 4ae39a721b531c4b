"""What the header of a log's column means. One with an unknown word means nothing."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from mmrl.importers.channels.levels.presets import Preset, preset_of, vocabulary
from mmrl.importers.tables.headers import column_of, plain

QUANTITIES = "sinr", "rsrp"  # in the order that they are preferred
_STATION = "cell|pci|site|bs|gnb|enb|gnodeb|enodeb|tower"
_WIDE = (
    rf"(?:ss|l[13]|dl)?(?P<before>[sc]inr|snr|rsrp)?(?:dbm?)?(?P<station>{_STATION})?(?P<cell>\d+)"
    r"(?:(?:beam|ssb|b)(?P<beam>\d+))?(?:ss)?(?P<after>[sc]inr|snr|rsrp)?(?:dbm|dbw|db|lin|linear|m?w)?"
)
_UNITS = {"lin": "linear", "watt": "w", "watts": "w"}
_TECHNOLOGIES = {"lte": "LTE", "4g": "LTE", "nr": "NR", "5g": "NR"}


class Header(NamedTuple):
    role: str = ""  # one of presets.yaml, or "time", "latitude" or "longitude"
    doubt: int = 0  # of two columns with one role, the one with less is read
    whose: str = ""  # "" for the serving cell or the row's, "n1" for a neighbour
    technology: str = ""  # "LTE" or "NR", if the header says so
    unit: str = ""
    user: str = ""  # where each user has columns of its own


def quantities_in(*names: str) -> list[str]:
    text, patterns = " ".join(names).lower(), vocabulary()["of_a_cell"]
    return [quantity for quantity in QUANTITIES if re.search(patterns[quantity][0], text)]


def named_cell(header: str) -> tuple[str, str] | None:
    """Return the cell and the beam that a header such as rsrp_cell2_beam5 names."""
    found = re.fullmatch(_WIDE, plain(header))
    if not (found and (found["before"] or found["after"] or found["station"])):
        return None
    cell = re.search(rf"(?i)(?:{found['station'] or ''}[\W_]*)?{found['cell']}", header)
    return re.sub(r"[\W_]+", " ", cell[0] if cell else header).strip(), found["beam"] or "1"


def has_levels(path: Path, texts: Sequence[str]) -> bool:
    roles = {header.role for header in headers_of(texts, preset_of(path, texts))}
    return bool(roles & {*QUANTITIES} or {"level", "time"} <= roles or any(map(named_cell, texts)))


def headers_of(texts: Sequence[str], preset: Preset) -> list[Header]:
    headers = [_of_a_preset(text, preset) or header_of(text) for text in texts]
    levels = [
        text for text, header in zip(texts, headers, strict=True) if header.role in QUANTITIES
    ]
    if len(set(levels)) < len(levels):  # PCI, RSRP, PCI, RSRP
        for column, text in enumerate(texts):
            if before := texts[:column].count(text):
                headers[column] = headers[column]._replace(
                    whose=f"{headers[column].whose}.{before}"
                )
    return headers


def _of_a_preset(text: str, preset: Preset) -> Header | None:
    for role, patterns in preset.columns.items():
        for rank, pattern in enumerate(patterns):
            if found := re.fullmatch(pattern, plain(text)):
                said = found.groupdict("")
                whose, technology = said.get("whose", ""), said.get("technology", "").upper()
                doubt, user = rank - len(patterns), said.get("user", "")
                return Header(role, doubt, whose and f"n{whose}", technology, user=user)
    return None


@lru_cache(maxsize=4096)
def header_of(text: str) -> Header:
    """Return what a header means by its plain name."""
    name, column = plain(text), column_of(text)
    if column and column.meaning in ("time", "latitude", "longitude"):
        unit = "s" if name == "seconds" else column.unit.removeprefix("_")
        return Header(column.meaning, column.doubt, unit=unit)
    for role, patterns in vocabulary()["of_a_row"].items():
        for doubt, pattern in enumerate(patterns):
            if re.fullmatch(pattern, name):
                return Header(role, doubt)
    for role, patterns in vocabulary()["of_a_cell"].items():
        for doubt, pattern in enumerate(patterns):
            found = re.search(pattern, name)
            if found and (header := _with_words(name[: found.start()], name[found.end() :])):
                is_named = role == "named"
                return header._replace(
                    role="cell" if is_named else role, doubt=doubt + 2 * is_named
                )
    return Header(
        next(iter(quantities_in(text)), "") if named_cell(text) else "", unit=unit_in(text)
    )


def unit_in(text: str) -> str:
    found = re.search(rf"(?<![a-z])(?:{vocabulary()['words']['unit']})\W*$", text.lower())
    return _UNITS.get(unit := plain(found[0]) if found else "", unit)


def _with_words(*parts: str) -> Header | None:
    """Return what the rest of a header says, or None if it has an unknown word."""
    kinds = vocabulary()["words"]
    said = dict.fromkeys(kinds, "")
    for rest in parts:
        while rest:
            words = {kind: found[0] for kind in kinds if (found := re.match(kinds[kind], rest))}
            if not words:
                return None
            kind = max(words, key=lambda kind: len(words[kind]))
            said[kind] += re.sub("^(neigh|nb).*", "n", words[kind])
            rest = rest[len(words[kind]) :]
    technology = _TECHNOLOGIES.get(said["technology"][:3]) or _TECHNOLOGIES.get(
        said["technology"][:2], ""
    )
    return Header("", 0, said["whose"], technology, _UNITS.get(said["unit"], said["unit"]))
