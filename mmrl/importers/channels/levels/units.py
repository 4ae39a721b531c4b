"""Levels in dB or dBm, without placeholders, and within what a radio can measure."""

from collections.abc import Callable

import numpy as np

from mmrl.importers.channels.levels.choices import Unsettled, flag
from mmrl.importers.channels.levels.recording import Findings
from mmrl.runtime.errors import UserError

UNITS = {"sinr": "dB", "rsrp": "dBm"}
NO_SIGNAL_DB = -200  # G-NetTrack's mark. Other loggers write still less.
_ANDROID = (2**31 - 1, (2**31 - 1) / 10, 2**28 - 1)
_IN_TENTHS = (-999.9, 999.9, -3276.8, 3276.7)
_PLACEHOLDERS = (*_ANDROID, *_IN_TENTHS, 2.14748e9, 255, 999, 9999, 2**15 - 1, 2**16 - 1)
_OFFSETS_DB = {"linear": 0, "mw": 0, "w": 30, "dbw": 30}
# 3GPP's reports span -23 to 40 dB and -156 to -31 dBm. Simulators go well beyond that.
_USUAL = {"sinr": (-60, 60), "rsrp": (-160, -20)}
_MOST_SINR_DB, _MOST_STATED_DB, _RSRP_BELOW_DB = 100, 200, -45
Where = Callable[[int], str]


def in_decibels(
    values: np.ndarray, quantity: str, unit: str, header: str, where: Where, findings: Findings
) -> np.ndarray:
    """NaN where the cell was not heard. `unit` is in lower case, and "" if none is stated."""
    if unit in ("linear", "mw", "w"):
        if quantity == "rsrp" and unit == "linear":
            raise _in_watts(f"{where(0)}: {header!r} may be watts or milliwatts.", header)
        if (negative := values < 0).any():
            raise Unsettled(
                f"{where(first := int(negative.argmax()))}: {header!r} is {values[first]:g}, so it "
                "is not linear.",
                {quantity: f"{header}:{UNITS[quantity]}"},
            )
        with np.errstate(divide="ignore"):
            levels = 10 * np.log10(np.where(np.isin(values, _ANDROID), 0, values))
        absent = np.isneginf(levels)
    else:
        levels = values
        absent = ((values <= NO_SIGNAL_DB) & (values == values.round())) | np.isin(
            values, _PLACEHOLDERS
        )
        absent |= np.isin(values, (0, -1)) & (quantity == "rsrp")
    levels = np.where(absent, np.nan, levels + _OFFSETS_DB.get(unit, 0))
    message = "Note: placeholders such as -200 or 2147483647 count as not heard: {count} levels."
    findings.count(message, absent, where)
    (_check_rsrp if quantity == "rsrp" else _check_sinr)(levels, unit, header, where)
    least, most = _USUAL[quantity]
    message = (
        f"Warning: no real receiver reports an {quantity.upper()} outside {least} to {most} "
        f"{UNITS[quantity]}. Such levels were kept: {{count}}."
    )
    findings.count(message, (levels < least) | (levels > most), where)
    return levels


def check_is_no_rsrp(highest_db: float, source: object, header: str) -> None:
    """One cell may be this weak, but not the best of all cells in all recordings."""
    if highest_db < _RSRP_BELOW_DB:
        raise Unsettled(
            f"No SINR in {source} is above {highest_db:g} dB, so {header!r} looks like an RSRP. If "
            f"it is none, add {flag('sinr', header, 'dB')}.",
            {"rsrp": header},
        )


def _in_watts(cause: str, header: str) -> Unsettled:
    return Unsettled(f"{cause} For milliwatts, give the unit mW.", {"rsrp": f"{header}:W"})


def _check_rsrp(levels: np.ndarray, unit: str, header: str, where: Where) -> None:
    # ns-3 without a model of path loss gives a few milliwatts.
    if (wrong := levels > (-1 if unit in ("", "db", "dbm") else 50)).any():
        value = levels[first := int(wrong.argmax())]
        cause = f"{where(first)}: the RSRP is {value:g} in {header!r}."
        if not unit and 0 < value < 1:
            raise _in_watts(f"{cause} That looks like watts.", header)
        raise UserError(f"{cause} Give dBm, which are negative, and leave out what was not heard.")


def _check_sinr(levels: np.ndarray, unit: str, header: str, where: Where) -> None:
    heard = levels[~np.isnan(levels)]
    if not len(heard):
        return
    # A linear ratio is never negative, and its peaks stand far above its usual value.
    may_be_linear = not unit and heard.min() >= 0
    is_peaked = heard.max() > max(_USUAL["sinr"][1] / 2, 4 * np.median(heard)) and heard.min() < 1
    is_peaked &= (heard % 1 != 0).any() and heard.min() > 0
    if heard.max() > (_MOST_STATED_DB if unit else _MOST_SINR_DB) or (may_be_linear and is_peaked):
        cause = f"{where(int(np.nanargmax(levels)))}: the SINR is {heard.max():g} in {header!r}."
        if may_be_linear:
            raise Unsettled(
                f"{cause} The column may hold linear ratios. For decibels, give the unit dB.",
                {"sinr": f"{header}:linear"},
            )
        raise UserError(f"{cause} No radio has that many dB. Mend it, or leave it empty.")
