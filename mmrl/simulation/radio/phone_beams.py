"""The phone's antenna: the gain of each of its beams, and the body's loss.

Azimuths go anticlockwise from the phone's heading, and elevations up from the horizon.
"""

from functools import lru_cache

import numpy as np

from mmrl.settings.sections.phone import Phone
from mmrl.simulation.radio.beams import line_response
from mmrl.simulation.radio.records import AZIMUTH_BINS

ELEVATION_STEP_DEG = 2
# TR 38.901, table 7.6.4.1-1: the centre and the span in azimuth, and the same from the zenith.
BODY_DEG = {"portrait": (260, 120, 100, 80), "landscape": (40, 160, 110, 75)}


def _wrapped(angle_deg: np.ndarray) -> np.ndarray:
    return (angle_deg + 180) % 360 - 180


def steering_deg(phone: Phone) -> np.ndarray:
    """Where a panel's beams point, from its own bearing."""
    return np.linspace(-phone.sector_deg / 2, phone.sector_deg / 2, 2 * phone.beams + 1)[1::2]


def bearings_deg(phone: Phone) -> np.ndarray:
    """Where each beam points, those of one panel after another."""
    return np.add.outer(phone.panels, steering_deg(phone)).ravel()


def beam_amplitudes(phone: Phone, azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
    """What each beam multiplies a path's amplitude by, [..., beams]. It is real, because the phase
    is taken at the panel's centre.

        g = √N · 10^(G/20) · aᴴf,   where G = 5 − min(12·(φ/90°)² + 12·(θ/90°)², 25)

    for N elements, the panel's unit response a and the beam f. G is the element's gain in dBi, by
    TR 38.802, table A.2.1-8, at the azimuth φ from the panel's bearing and the elevation θ.

    Examples:
        >>> phone, ahead = Phone(panels=1, beams=1), np.zeros(())
        >>> round(20 * float(np.log10(beam_amplitudes(phone, ahead, ahead)[0])), 1)
        14.0
    """
    azimuth_deg = _wrapped(azimuth_deg[..., None] - np.array(phone.panels))
    elevation_deg = elevation_deg[..., None]
    gain_db = 5 - np.minimum(12 * (azimuth_deg**2 + elevation_deg**2) / 90**2, 25)
    element = 1.0 if phone.element == "isotropic" else 10 ** (gain_db / 20)
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    up = line_response(np.sin(elevation), phone.rows, 0.5).sum(-1)  # the beams are level
    weights = line_response(np.sin(np.radians(steering_deg(phone))), phone.columns, 0.5)
    across = line_response(np.sin(azimuth) * np.cos(elevation), phone.columns, 0.5) @ weights.T
    amplitudes = (element * up * np.sqrt(phone.columns))[..., None] * across
    return amplitudes.reshape(*amplitudes.shape[:-2], -1)


def body_loss_db(phone: Phone, azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
    """The self-blocking region of TR 38.901's blockage model A."""
    azimuth, width, zenith, height = BODY_DEG[phone.hold]
    is_behind = np.abs(_wrapped(azimuth_deg - azimuth)) < width / 2
    return phone.body_db * (is_behind & (np.abs(90 - elevation_deg - zenith) < height / 2))


@lru_cache(maxsize=2)
def gain_table(phone: Phone) -> np.ndarray:
    """The amplitudes behind the body, [elevations from −90°, AZIMUTH_BINS, beams]. A kernel looks
    them up, because the phone turns. A finer table would not stay in the processor's cache."""
    azimuths, elevations = (
        np.arange(AZIMUTH_BINS) * 360 / AZIMUTH_BINS,
        np.arange(-90, 91, ELEVATION_STEP_DEG)[:, None],
    )
    body = 10 ** (-body_loss_db(phone, azimuths, elevations) / 20)
    return (beam_amplitudes(phone, azimuths, elevations) * body[..., None]).astype(np.float32)
