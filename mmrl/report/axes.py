"""A setting on a figure: its name in words, with its unit, and its values in that unit."""

from collections.abc import Mapping
from typing import Any

from mmrl.settings.load import show
from mmrl.settings.params import is_param

_SPEEDS = "route.speed_m_s", "obstacles.speed_m_s"
_WORDS = {
    "route.speed_m_s": "Speed",
    "route.interval_s": "Time between slots",
    "obstacles.speed_m_s": "Speed of obstacles",
    "obstacles.density_per_m2": "Obstacles per m²",
    "scene.frequency_ghz": "Carrier",
    "scene.channels": "Channels",
    "scene.file": "Scene",
    "link.power_dbm": "Transmit power",
    "link.load": "Load",
    "sites.count": "Number of sites",
    "users.count": "Number of users",
    "reports.sites": "Cells measured",
    "reports.period_ms": "Time between reports",
    "reports.noise_db": "Measurement error",
    "reports.filter_k": "Filter coefficient k",
    "a3.filter_k": "A3 filter coefficient k",
    "a3.offset_db": "A3 offset",
    "a3.hysteresis_db": "Hysteresis",
    "a3.time_to_trigger_ms": "Time to trigger",
    "monitoring.t310_ms": "T310",
    "handover.t304_ms": "T304",
    "reward.lambda": "Outage penalty λ",
    "training.discount": "Discount factor",
    "training.algorithm": "Method",
}
_UNITS = {
    **{"_m_s2": "m/s²", "_deg_s": "°/s", "_dbm_hz": "dBm/Hz", "_ms": "ms", "_us": "µs", "_s": "s"},
    **{"_dbm": "dBm", "_db": "dB", "_deg": "°", "_ghz": "GHz", "_mhz": "MHz", "_m": "m"},
}


def _words_and_unit(key: str) -> tuple[str, str]:
    ending = next(filter(key.endswith, _UNITS), "")
    stem = key.rpartition(".")[2] if is_param(key) else key.removeprefix("training.")
    words = stem.removesuffix(ending).replace(".", " ").replace("_", " ").capitalize()
    return _WORDS.get(key, words), "km/h" if key in _SPEEDS else _UNITS.get(ending, "")


def axis_label(key: str) -> str:
    words, unit = _words_and_unit(key)
    return f"{words} ({unit})" if unit else words


def on_axis(key: str, value: Any) -> Any:
    """Return the value in the axis's unit. 8.3 m/s is meant as 30 km/h, so a speed is rounded."""
    if key not in _SPEEDS or isinstance(value, str):
        return value
    kmh = 3.6 * value
    return round(kmh) if abs(round(kmh) - kmh) < 0.01 * kmh else round(kmh, 2)


def in_words(values: Mapping[str, Any]) -> list[str]:
    """Return a text for each setting, such as "Speed: 30 km/h"."""
    named = ((*_words_and_unit(key), show(on_axis(key, value))) for key, value in values.items())
    return [f"{words}: {value} {unit}".rstrip() for words, unit, value in named]
