"""What the headers of planning tools, operators and phones mean."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.text import LOST

_OF = "(?:site|cell|sector|antenna|ant|tx|gps|ue|pos|position|location)"
# For each meaning, its spellings from the most to the least certain.
_SPELLINGS = {
    "longitude": ("longitude|long|lon|lng", f"{_OF}(?:longitude|long|lon|lng)"),
    "latitude": ("latitude|lat", f"{_OF}(?:latitude|lat)"),
    "x": ("x|east|easting|xcoord", f"{_OF}x"),
    "y": ("y|north|northing|ycoord", f"{_OF}y"),
    "name": ("name", "cellname|sectorname", "sitename", "label", "site", "cellid", "id", "siteid"),
    "height": (
        "(?:antenna|ant|tx|sector|cell)(?:height|hgt|ht)|hant|hbs",
        "heightagl|agl",
        "height|hgt|h",
    ),
    "z": (f"{_OF}?z|zcoord",),
    "facing": ("facing",),
    "bearing": (f"{_OF}?(?:azimuth|azim|azi|az)", f"{_OF}?(?:bearing|heading|direction|dir)"),
    "time": (
        "time|timestamp|datetime|timestep|t",
        f"{_OF}time|utc|seconds|elapsed(?:time)?",
        "(?:sim|simulation|sys|system|unix|epoch|local|utc|log|device)time(?:stamp)?|epoch",
    ),
}
_UNITS = "m|meters|metres|deg|degrees|dd|dms|decimal|wgs84|agl|true"
_OTHER_UNITS = {
    "height": {"_ft": "(?:ft|feet)(?:agl)?"},
    "time": {
        "": "utc|local|[dmyt]*hhmm[fmsz0]*",  # or its format
        "_s": "(?:in)?(?:s|secs?|seconds)",
        "_ms": "(?:in)?(?:ms|msec|millis|milliseconds)",
        "_us": "(?:in)?(?:us|usec|micros|microseconds)",
        "_ns": "(?:in)?(?:ns|nsec|nanos|nanoseconds)",
    },
}
COORDINATES = ("longitude", "latitude", "x", "y")
OF_A_SITE = tuple(meaning for meaning in _SPELLINGS if meaning != "time")
Row = dict[str, str]  # cells by their meaning; in other units there are `height_ft` and `time_ms`


class Column(NamedTuple):
    meaning: str
    doubt: int
    unit: str  # such as "_ft" or "_ms"; none for metres, or for a time that states no unit


def plain(header: str) -> str:
    return re.sub(r"[^a-z0-9]", "", re.sub(rf"[µμ]|{LOST}(?=s\b)", "u", header.lower()))


def column_of(header: str) -> Column | None:
    name = plain(header)
    for meaning, ranks in _SPELLINGS.items():
        for doubt, spellings in enumerate(ranks):
            for unit, endings in (("", f"(?:{_UNITS})*"), *_OTHER_UNITS.get(meaning, {}).items()):
                if re.fullmatch(f"(?:{spellings})(?:{endings})", name):
                    return Column(meaning, doubt, unit)
    return None


def axes_of(headers: Sequence[str]) -> tuple[str, str] | None:
    meanings = {column.meaning for column in map(column_of, headers) if column}
    pairs = ("longitude", "latitude"), ("x", "y")
    return next((pair for pair in pairs if set(pair) <= meanings), None)


def by_meaning(
    headers: Sequence[str], rows: Sequence[Sequence[str]], wanted: Collection[str], source: object
) -> tuple[list[Row], list[str]]:
    """The rows, and the headers of the columns that hold something and were not read."""
    cells = [[row[i] if i < len(row) else "" for row in rows] for i in range(len(headers))]
    found = {i: column_of(header) for i, header in enumerate(headers) if any(cells[i])}
    chosen: dict[str, int] = {}
    for meaning in wanted:
        rivals = {i: one for i, one in found.items() if one and one.meaning == meaning}
        if not rivals:
            continue
        best, *others = sorted(rivals, key=rivals.__getitem__)
        chosen[meaning + rivals[best].unit] = best
        others = [i for i in others if cells[i] != cells[best] and meaning != "name"]
        if others and rivals[others[0]] == rivals[best]:
            raise UserError(
                f"{source} has two columns for the {meaning}, {headers[best]!r} and "
                f"{headers[others[0]]!r}. Rename the one that you do not mean, to 'other' say."
            )
        if others:
            say(
                f"Note: in {source}, the {meaning} is {headers[best]!r} and not "
                f"{headers[others[0]]!r}. To take the other, rename {headers[best]!r}."
            )
    read = [cells[i] for i in chosen.values()]
    unread = [
        headers[i] for i, one in found.items() if headers[i] and not (one and cells[i] in read)
    ]
    named = [
        {key: cells[i][n] for key, i in chosen.items() if cells[i][n]} for n in range(len(rows))
    ]
    return named, unread
