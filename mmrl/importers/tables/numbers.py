"""Numbers and angles as people write them."""

import math
import re

from mmrl.runtime.errors import UserError

_MARKS = ("", "-", "--", "---", "?", "??", "???", "nan", "na", "n/a", "n.a.", "<na>", "#n/a")
NOTHING = (*_MARKS, "null", "none", "nil", "unknown", "unavailable", "undefined", "invalid")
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
    plain = (text or "").replace("\N{MINUS SIGN}", "-").replace(",", ".").strip().rstrip("°")
    sides = {"latitude": "NS", "longitude": "EW"}.get(what)
    if sides and (angle := _degrees(plain, sides)) is not None:
        return angle
    try:
        if "_" not in plain and math.isfinite(value := float(plain)):
            return value
    except ValueError:
        pass
    raise UserError(f"{where}: {what} is {repr(text) if text else 'empty'}. Give a decimal number.")
