"""Numbers and angles as people write them."""

import math
import re

import pandas as pd

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.text import LOST, check_readable

_MARKS = ("", "-", "--", "---", "?", "??", "???", "nan", "na", "n/a", "n.a.", "<na>", "#n/a")
_PHRASES = "not available", "not set", "no data", "no service", "missing"
NOTHING = (
    *_MARKS,
    "null",
    "none",
    "nil",
    "unknown",
    "unavailable",
    "undefined",
    "invalid",
    *_PHRASES,
)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})"  # a number up to its first group of thousands
_OTHER_MARK = {".": ",", ",": "."}
_PART = r"\s*(?<![\d.])(\d+(?:\.\d*)?)\s*"
_ANGLE = rf"""{_PART}[°ºD:]?(?:{_PART}['′’M:]?(?:{_PART}(?:["″”]|'')?)?)?"""


def _degrees(text: str, sides: str) -> float | None:
    """Degrees, with minutes and seconds if any, and a sign or a side before or after them."""
    text = re.sub(r"(m\s*[\d.]+)\s*s", r"\1", text).upper()  # those seconds are not south
    found = re.fullmatch(rf"([-+{sides}]?)\s*{_ANGLE}\s*([{sides}]?)", text)
    if not found or (found[1] and found[5]):
        return None
    parts = [part for part in found.groups()[1:4] if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return None
    size = sum(float(part) / 60**rank for rank, part in enumerate(parts))
    return -size if found[1] + found[5] in ("-", sides[1]) else size


def number(text: str | None, what: str, where: str) -> float:
    """Takes a decimal comma and a degree sign; and for a coordinate, minutes and seconds."""
    signs = str.maketrans({"\N{MINUS SIGN}": "-", ",": ".", LOST: "°"})
    plain = (text or "").translate(signs).strip().rstrip("°")
    sides = {"latitude": "NS", "longitude": "EW"}.get(what)
    if sides and (angle := _degrees(plain, sides)) is not None:
        return angle
    try:
        if "_" not in plain and math.isfinite(value := float(plain)):
            return value
    except ValueError:
        pass
    check_readable(text or "", where)
    raise UserError(f"{where}: {what} is {repr(text) if text else 'empty'}. Give a decimal number.")


def decimal_marks(texts: pd.Series) -> set[str]:
    """Return the marks that some of these texts prove to be decimal. 1,234 proves nothing."""
    marks = set()
    for mark, other in _OTHER_MARK.items():
        fraction = texts.str.fullmatch(
            rf"[-+]?(?:\d*|{_GROUPED.format(other)}+)[{mark}]\d+(?:[eE].+)?"
        )
        millions = texts.str.fullmatch(_GROUPED.format(other) + "{2,}")
        if (millions | (fraction & ~texts.str.fullmatch(_GROUPED.format(mark)))).any():
            marks.add(mark)
    return marks


def may_be_thousands(texts: pd.Series, mark: str) -> pd.Series:
    return texts.str.fullmatch(rf"{_GROUPED.format(mark)}+(?:[{_OTHER_MARK[mark]}]\d+)?")


def with_points(texts: pd.Series, decimal: str) -> pd.Series:
    """Return the texts with decimal points, and without a mark between thousands."""
    other = _OTHER_MARK[decimal]
    ungrouped = texts.mask(may_be_thousands(texts, other), texts.str.replace(other, ""))
    return ungrouped.str.replace(",", ".")
