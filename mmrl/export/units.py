"""What the decibels and the angles of a policy's state are, for someone who has only its card."""

from typing import Any

from mmrl.methods.control.control import Control
from mmrl.methods.registry import BASELINES
from mmrl.settings.rsrp import noise_dbm
from mmrl.settings.schema import Settings
from mmrl.simulation.reports import measurement_period_ms, standard_k
from mmrl.simulation.slot.records import HEARD_DB
from mmrl.simulation.state import SNR_FLOOR_DB
from mmrl.training.policies.card import calling_settings
from mmrl.training.policies.fit import control_of_card

_ANGLES = (
    "An angle is that of the cell's own beam, in the frame of its panel. The azimuth is 0 where "
    "the panel faces, and grows anticlockwise as seen from above. The elevation is 0 at the "
    "horizon, and negative below it."
)
_RECORDED_ANGLES = (
    "Recorded beams have no direction. Of a cell's B beams in the order of their numbers, beam b "
    "from 0 has the azimuth 180·(b + 0.5)/B − 90, and the elevation 0."
)


def units_of(card: dict[str, Any]) -> dict[str, Any]:
    settings = calling_settings(card)
    noise = noise_dbm(settings)
    levels = "A level or a report in the state is the cell's SINR in dB, as it was recorded."
    if noise is not None:
        levels = (
            "A level or a report in the state is in dB over the noise, and not in dBm. It is the "
            f"RSRP in dBm {'plus' if noise < 0 else 'minus'} {abs(noise):.2f}."
        )
    return {
        "noise_dbm": noise,
        "levels": f"{levels} A cell under {HEARD_DB:g} dB is not heard, and has {SNR_FLOOR_DB:g}.",
        "snr": "The SNR is the SINR on the beam that carries the data, in dB.",
        "angles": _RECORDED_ANGLES if settings.scene.levels else _ANGLES,
        "slot_ms": 1000 * settings.route.interval_s,
        **_of_the_filter(settings, control_of_card(card)),
    }


def _of_the_filter(settings: Settings, control: Control | None) -> dict[str, Any]:
    """Under a procedure, a rule of ours may filter the measurements with a k of its own."""
    if not settings.reports.sites:
        return {}
    rule = BASELINES.get(settings.training.algorithm)
    own = control.rule if control else rule and rule.own and rule.own_settings(settings)
    k = getattr(own, "filter_k", None) if settings.handover.can_fail else None
    real_k = round(standard_k(settings, settings.reports.filter_k if k is None else k), 2)
    nearest = "" if real_k.is_integer() else f" The nearest that it can signal is {round(real_k)}."
    return {
        "filter_k": real_k,
        "filter": f"A real network has this policy's layer-3 filter with k = {real_k:g}, as "
        f"TS 38.331 defines k for a measurement period of {measurement_period_ms(settings):g} ms."
        + nearest,
    }
