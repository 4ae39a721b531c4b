"""Times as loggers write them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmrl.importers.tables.notation import stated
from mmrl.runtime.errors import UserError

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
DAY_S = 86_400
# Unix time from 1973 on, in each unit. In the unit before, these would be in the year 5138.
_UNIX_FROM = {"ns": 1e17, "us": 1e14, "ms": 1e11, "s": 1e8}
_SHEET_DAYS = 25_569, 73_051  # a spreadsheet's numbers for the years 1970 to 2100
_PACKED = r"((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)[ _T-]?(\d\d)(\d\d)(\d\d)(?:(\d{3})|[._](\d+))?"
_CLOCK = (
    r"(?i)^(?:(?P<date>.*)[ _T-])?(?P<hour>\d?\d)(?P<mark>[:.-])(?P<minute>\d\d)(?P=mark)"
    r"(?P<second>\d\d)(?:(?P<point>[.:_])(?P<fraction>\d*))?\s?(?P<half>[AP]M)?"
    r" ?(?:[A-Z]{1,4})?(?:[-+]\d\d?:?\d*)?(?P<year> \d{4})?$"
)
_EPOCH = pd.Timestamp(0, tz="UTC")
Where = Callable[[int], str]


class Times(NamedTuple):
    seconds: np.ndarray
    unit: str  # "" if they are bare numbers, which were taken for seconds
    wraps: bool = False  # times of day without a date, which start again at midnight


def seconds_of(texts: Sequence[str], unit: str, where: Where) -> np.ndarray:
    """Return the times of one track, in their order."""
    times = read_times(texts, unit, where)
    return np.unwrap(times.seconds, period=DAY_S) if times.wraps else times.seconds


def read_times(texts: Sequence[str], unit: str, where: Where) -> Times:
    """Read numbers, durations, dates or times of day, all in the form of the first.

    Args:
        texts: The times as they are written.
        unit: That of numbers, or "" if it is not known.
        where: It names the line of a text.
    """
    given = _spelt_out(pd.Series(texts, dtype=object).str.strip().str.replace(",", "."), unit)
    forms = (_numbers, _durations, _iso_dates, _clocks)
    form = next((f for f in forms if np.isfinite(f(given[:1], unit, where).seconds).all()), _clocks)
    times = form(given, unit, where)
    if (wrong := ~np.isfinite(times.seconds)).any():
        first = int(wrong.argmax())
        raise UserError(
            f"{where(first)}: the time is {repr(texts[first]) if texts[first] else 'empty'}"
            f"{f', unlike {texts[0]!r} above' * bool(first)}. Give seconds, 12:30:05.25, or "
            "2026-03-01T12:30:05, in one form throughout."
        )
    return times


def _spelt_out(texts: pd.Series, unit: str) -> pd.Series:
    """Put the separators into times that have none, on which 130000 follows 125959."""
    for century in ("", "20") * (not unit):
        if (century + texts[:1]).str.fullmatch(_PACKED).all():
            return (century + texts).str.replace(_PACKED, r"\1-\2-\3T\4:\5:\6.\7\g<8>0", regex=True)
    if not unit and texts.str.fullmatch(r"(?:[01]?\d|2[0-3])[0-5]\d[0-5]\d(?:\.\d+)?").all():
        numbers = np.unique(texts.astype(float))
        steps_s = np.diff(numbers // 10_000 * 3600 + numbers // 100 % 100 * 60 + numbers % 100)
        if ((np.diff(numbers) > 40) & (steps_s <= 5)).any():
            return texts.str.replace(r"^(\d?\d)(\d\d)(\d\d)", r"\1:\2:\3", regex=True)
    return texts


def _numbers(texts: pd.Series, unit: str, _: Where) -> Times:
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    known = np.unique(numbers[np.isfinite(numbers)])
    middle = np.median(known) if len(known) else 0
    if not unit or (unit == "s" and middle > _UNIX_FROM["ms"]):
        unit = next((name for name, least in _UNIX_FROM.items() if middle > least), "")
    # As seconds, these would be less than a millisecond apart.
    is_sheets = len(known) > 1 and _SHEET_DAYS[0] < middle < _SHEET_DAYS[1]
    if not unit and is_sheets and np.median(np.diff(known)) < 0.0009:
        return Times(((numbers - known[0]) * DAY_S).round(3), "days")
    return Times(numbers / round(1 / SECONDS_IN[unit or "s"]), unit)


def _durations(texts: pd.Series, *_: object) -> Times:
    """ns-3 prints a time with its unit, as +1.5e+09ns."""
    parts = texts.str.extract(r"^([-+\d.e]+) ?([mun]?s)$")
    seconds = pd.to_numeric(parts[0], errors="coerce") * parts[1].map(SECONDS_IN).astype(float)
    return Times(seconds.to_numpy(float), "s")


def _iso_dates(texts: pd.Series, *_: object) -> Times:
    dated = texts.where(texts.str.match(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:|$)"))
    return Times(
        _since_1970(pd.to_datetime(dated, format="ISO8601", utc=True, errors="coerce")), "s"
    )


def _since_1970(moments: pd.Series) -> np.ndarray:
    return (moments - _EPOCH).dt.total_seconds().to_numpy(float)


def _clocks(texts: pd.Series, _: str, where: Where) -> Times:
    parts = texts.str.extract(_CLOCK)
    fraction, half = (parts[name].fillna("").astype(str) for name in ("fraction", "half"))
    if (parts["point"] == ":").all() and fraction.str.len().nunique() > 1:
        fraction = fraction.str.zfill(3)  # milliseconds without their zeros, as in 12:00:00:50
    hour, minute, second = (parts[name].astype(float) for name in ("hour", "minute", "second"))
    hour = hour.where(half == "", hour % 12 + 12 * (half.str.upper() == "PM"))
    seconds = (3600 * hour + 60 * minute + second + ("0." + fraction).astype(float)).to_numpy(float)
    dates = (parts["date"].fillna("") + parts["year"].fillna("")).astype(str).str.strip(" .")
    if dates[np.isfinite(seconds)].nunique() < 2:
        return Times(seconds, "s", wraps=not any(dates))
    return Times(_with_dates(dates, seconds, where), "s")


def _with_dates(dates: pd.Series, seconds: np.ndarray, where: Where) -> np.ndarray:
    """Only differences matter. So 01/02 and 02/02 need no telling if the log runs from one into
    the other, but 01/02 and 01/09 are a week or seven months apart."""
    day, written = dates.factorize()
    days = pd.Series(written).str.replace(r"(?<=\d)[-._](?=\d)", "/", regex=True)
    year = "%Y" if days.str.contains(r"\d{4}").any() else "%y"
    formats = {"dmy": f"%d/%m/{year}", "mdy": f"%m/%d/{year}", "ymd": f"{year}/%m/%d"}
    if not days.str.fullmatch(r"\d+/\d+/\d+").any():  # the month has a name
        formats = {"": "mixed"}
    elif order := stated().dates or "dmy" * bool(re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", written[0])):
        formats = {order: formats[order]}
    readings = {
        order: seconds
        + _since_1970(pd.to_datetime(days, format=form, utc=True, errors="coerce"))[day]
        for order, form in formats.items()
    }
    whole = {order: times for order, times in readings.items() if np.isfinite(times).all()}
    if not whole:
        return max(readings.values(), key=lambda times: np.isfinite(times).sum())
    first, *others = [
        t for t in whole.values() if np.diff(np.sort(t)).max() < DAY_S / 2
    ] or whole.values()
    if any(np.ptp(first - other) > 1 for other in others):
        raise UserError(
            f"{where(int(np.argmax(day == 1)))}: the dates {written[0]} and {written[1]} do not "
            f"show which part is the day. Add {' or '.join(f'--dates {order}' for order in whole)}."
        )
    return first
