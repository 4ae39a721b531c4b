"""From mmrl's levels, which are in dB over the noise, to the RSRP in dBm that a network has."""

import math

from mmrl.settings.schema import Settings

FR2_FROM_GHZ = 24.25


def subcarrier_mhz(frequency_ghz: float) -> float:
    """The usual spacing of the subcarriers in a synchronisation block."""
    return 0.12 if frequency_ghz >= FR2_FROM_GHZ else 0.03


def noise_dbm(settings: Settings) -> float | None:
    """The noise in one resource element, or `None` for recorded SINRs, which tell no power.

        RSRP in dBm = level in dB + noise_dbm

    An RSRP is the power in one resource element (TS 38.215, 5.1.1). A site spreads its power
    evenly over the band, so the SNR there is that of the whole band.
    """
    if settings.scene.levels == "sinr":
        return None
    link, scene = settings.link, settings.scene
    mhz = link.bandwidth_mhz if scene.levels else subcarrier_mhz(scene.frequency_ghz)
    return link.noise_dbm_hz + link.noise_figure_db + 10 * math.log10(1e6 * mhz)
