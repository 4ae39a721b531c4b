"""Times as loggers write them."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np

from mmrl.support.errors import UserError

_UNIX_MS = 1e11  # as seconds, this would be in the year 5138
_DAY_S = 86_400
# Only differences matter, so a date in any form but ISO's is skipped.
_CLOCK = re.compile(r"(?i)(?!\d{4}-)(?:.* )?(\d?\d):(\d\d):(\d\d(?:\.\d*)?) ?([AP]M)?")


def seconds_of(texts: Sequence[str], in_ms: bool, where: Callable[[int], str]) -> np.ndarray:
    """Numbers, times of day or ISO 8601 dates, in seconds. `where` names the place of a text."""
    seconds = np.array([_seconds(text.strip(), in_ms) for text in texts], float)
    if not (finite := np.isfinite(seconds)).all():
        text = texts[first := int(finite.argmin())]
        raise UserError(
            f"{where(first)}: the time is {repr(text) if text else 'empty'}. Give seconds, "
            "12:30:05.25, or 2026-03-01T12:30:05."
        )
    is_clock = len(texts) > 0 and _CLOCK.fullmatch(texts[0].strip().replace(",", "."))
    return np.unwrap(seconds, period=_DAY_S) if is_clock else seconds  # past midnight


def _seconds(text: str, in_ms: bool) -> float:
    text = text.replace(",", ".")
    if clock := _CLOCK.fullmatch(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1])
        return 3600 * hour + 60 * int(clock[2]) + float(clock[3])
    try:
        value = float(text)
        return value / 1000 if in_ms or value > _UNIX_MS else value
    except ValueError:
        pass
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return np.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
