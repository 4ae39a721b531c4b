"""Limits of time, for a whole sweep and for one trial."""

import math
import re
import statistics
import time

from mmrl.runtime.errors import UserError

Duration = str | float | None  # seconds, or a text such as 90s, 10m or 1h30m
_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_PART = re.compile(r"(\d+\.?\d*|\.\d+)\s*(d|h|min|m|s)\s*")
# What is kept back from a budget for the test and the report: a share, within two limits.
_KEPT_SHARE, _LEAST_KEPT_S, _MOST_KEPT_S = 0.2, 15, 300


def seconds_of(given: Duration, name: str) -> float:
    if given is None:
        return math.inf
    text = str(given).strip().lower()
    text += "s" * text[-1:].isdigit() * (not _PART.search(text))
    seconds = sum(float(number) * _SECONDS[unit[0]] for number, unit in _PART.findall(text))
    if _PART.sub("", text) or not seconds:
        raise UserError(f"{name} is {given}. Give a time above zero, such as 90s, 10m or 1h30m.")
    return seconds


class Clock:
    """A stopwatch that starts when it is made."""

    def __init__(self, budget: Duration = None, trial_timeout: Duration = None) -> None:
        self.budget_s = seconds_of(budget, "budget")
        self.timeout_s = seconds_of(trial_timeout, "trial_timeout")
        kept_s = min(max(_KEPT_SHARE * self.budget_s, _LEAST_KEPT_S), _MOST_KEPT_S)
        self._end = time.monotonic() + self.budget_s - min(kept_s, self.budget_s / 2)
        self._trials_s: list[float] = []
        self._usual_s = 0.0
        self.trials_kept = 0  # time is kept back for so many trials, one after another
        self.ran_out = False

    def trial_took(self, seconds: float) -> None:
        self._trials_s.append(seconds)
        self._usual_s = statistics.median(self._trials_s)

    def allows(self, trials: float) -> bool:
        """Whether so many more trials, one after another, would end in time."""
        fits = time.monotonic() + (trials + self.trials_kept) * self._usual_s < self._end
        self.ran_out |= not fits
        return fits
