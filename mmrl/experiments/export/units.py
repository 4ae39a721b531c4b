"""What the decibels and the angles of a policy's state are, for someone who has only its card."""

from typing import Any

from mmrl.settings.rsrp import noise_dbm
from mmrl.settings.schema import Settings
from mmrl.simulation.slot.records import HEARD_DB
from mmrl.simulation.state import SNR_FLOOR_DB

_ANGLES = (
    "An angle is that of the cell's own beam, in the frame of its panel. The azimuth is 0 where "
    "the panel faces, and grows anticlockwise as seen from above. The elevation is 0 at the "
    "horizon, and negative below it."
)
_RECORDED_ANGLES = (
    "Recorded beams have no direction. Of a cell's B beams in the order of their numbers, beam b "
    "from 0 has the azimuth 180·(b + 0.5)/B − 90, and the elevation 0."
)


def units_of(settings: Settings) -> dict[str, Any]:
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
    }
