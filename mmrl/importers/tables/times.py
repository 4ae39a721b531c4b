"""Times as loggers write them."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from mmrl.runtime.errors import UserError

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
DAY_S = 86_400
# Unix time from 1973 on, in each unit. In the unit before, these would be in the year 5138.
_UNIX_FROM = {"ns": 1e17, "us": 1e14, "ms": 1e11, "s": 1e8}
_WITH_UNIT = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?) ?(s|ms|us|ns)")
_YEAR_FIRST = re.compile(
    r"((?:19|20)\d\d)[-./_]?(\d\d)[-./_]?(\d\d)[ _T-]?(\d\d)[-.:_]?(\d\d)[-.:_]?(\d\d)[.:_]?(\d*)"
)
_CLOCK = re.compile(
    r"(?i)(?:(.*)[ _T])?(\d?\d)([:.])(\d\d)\3(\d\d)(?:[.:](\d*))?\s?([AP]M)?"
    r"(?: ?(?:[A-Z]{1,4})?(?:[-+]\d\d?:?\d*)?)(?: \d{4})?"
)
_AFTER_COLON = re.compile(r".*\d:\d\d:\d\d:\d{1,3}")
_PACKED = re.compile(
    r"(?:[0-3]\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?=\d{6}))?"
    r"(?:[01]?\d|2[0-3])[0-5]\d[0-5]\d(?:\.\d+)?"
)


class Times(NamedTuple):
    seconds: np.ndarray
    unit: str  # "" if they are bare numbers, which were taken for seconds
    wraps: bool = False  # times of day without a date, which start again at midnight


def seconds_of(texts: Sequence[str], unit: str, where: Callable[[int], str]) -> np.ndarray:
    """The times of one track, in their order."""
    times = read_times(texts, unit, where)
    return np.unwrap(times.seconds, period=DAY_S) if times.wraps else times.seconds


def read_times(texts: Sequence[str], unit: str, where: Callable[[int], str]) -> Times:
    """Numbers, times of day or dates. `unit` is that of numbers, or "" if it is not known.
    `where` names the line of a text."""
    days: dict[str, int] = {}
    spelt = _spelt_out([text.strip().replace(",", ".") for text in texts], unit)
    read = [_read(text, days) for text in spelt]
    seconds = np.array([value for value, _ in read], float)
    forms = np.array([form for _, form in read])
    if (wrong := ~np.isfinite(seconds) | (forms != forms[:1])).any():
        first = int(wrong.argmax())
        unlike = f", unlike {texts[0]!r} above" if np.isfinite(seconds[first]) else ""
        raise UserError(
            f"{where(first)}: the time is {repr(texts[first]) if texts[first] else 'empty'}"
            f"{unlike}. Give seconds, 12:30:05.25, or 2026-03-01T12:30:05, in one form throughout."
        )
    if not len(texts) or forms[0] != "number":
        return Times(seconds, "s", wraps="" in days)
    middle = np.median(seconds)
    unit = unit or next((name for name, least in _UNIX_FROM.items() if middle > least), "")
    if unit == "s" and middle > _UNIX_FROM["ms"]:
        return read_times(texts, "", where)
    return Times(seconds / round(1 / SECONDS_IN[unit or "s"]), unit)


def _spelt_out(texts: list[str], unit: str) -> list[str]:
    """Some forms show only in the whole column: milliseconds without their leading zeros, as in
    12:00:00:50, and clocks without separators, on which 130000 follows 125959."""
    if all(_AFTER_COLON.fullmatch(text) for text in texts):
        parts = [text.rpartition(":") for text in texts]
        if len({len(last) for *_, last in parts}) > 1:
            return [f"{clock}.{last:0>3}" for clock, _, last in parts]
    if unit or not all(_PACKED.fullmatch(text) for text in texts):
        return texts
    if all(len(text.split(".")[0]) == 12 for text in texts):
        return [f"20{text}" for text in texts]
    numbers = np.unique([float(text) for text in texts])
    steps_s = np.diff(numbers // 10_000 * 3600 + numbers // 100 % 100 * 60 + numbers % 100)
    if numbers[-1] < 240_000 and ((np.diff(numbers) > 40) & (steps_s <= 5)).any():
        return [re.sub(r"^(\d?\d)(\d\d)(\d\d)", r"\1:\2:\3", text) for text in texts]
    return texts


def _read(text: str, days: dict[str, int]) -> tuple[float, str]:
    """The value, and its form. 01/02/2026 may be either of two days, but only differences matter.
    So `days` counts such dates as they come."""
    try:
        if found := _YEAR_FIRST.fullmatch(text):
            moment = datetime.strptime("".join(found.groups()[:6]), "%Y%m%d%H%M%S")
            # 14 or 17 digits are no Unix time of our age, but 16 and 19 are.
            if not text.replace(".", "", 1).isdecimal() or len(text.split(".")[0]) in (14, 17):
                return moment.replace(tzinfo=UTC).timestamp() + float(f"0.{found[7]}"), "date"
    except ValueError:
        pass
    try:
        return float(text), "number"
    except ValueError:
        pass
    try:
        if found := _WITH_UNIT.fullmatch(text):  # as ns-3 prints a Time
            return float(found[1]) * SECONDS_IN[found[2]], "duration"
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), "date"
    except ValueError:
        pass
    if not (clock := _CLOCK.fullmatch(text)):
        return np.nan, ""
    date, hour, _, minute, second, fraction, half = clock.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    hours += 24 * days.setdefault(date, len(days))
    return 3600 * hours + 60 * int(minute) + float(f"{second}.{fraction}"), "clock"
