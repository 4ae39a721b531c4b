"""The antenna: its elements, its codebook, and the beams that tracking tries."""

from typing import NamedTuple

import numpy as np

from mmrl.settings.sections.radio import Array, Codebook

_WIDE_ELEMENTS = 4  # at most, on each axis of the panel, which makes a beam about 26° wide


class Beams(NamedTuple):
    array: Array
    azimuths_deg: np.ndarray
    elevations_deg: np.ndarray


def grid_deg(limits_deg: tuple[float, float], step_deg: float) -> np.ndarray:
    """The multiples of the step within the limits."""
    low, high = np.divide(limits_deg, step_deg)
    return np.arange(np.ceil(low - 1e-9), np.floor(high + 1e-9) + 1) * step_deg


def narrow_beams(array: Array, codebook: Codebook) -> Beams:
    limits = codebook.azimuth_deg, codebook.elevation_deg
    return Beams(array, *(grid_deg(one, codebook.step_deg) for one in limits))


def wide_beams(array: Array, codebook: Codebook, grid: tuple[int, int]) -> Beams:
    """Return the synchronisation beams, of which `grid` has so many across and so many up. A part
    of the panel sends them, with all the power, towards the middles of equal parts of the
    codebook's range. Fewer beams take fewer elements, and so are wider."""
    across, up = grid
    columns = min(array.columns, _WIDE_ELEMENTS, max(across // 2, 1))
    part = {"rows": min(array.rows, _WIDE_ELEMENTS, up), "columns": columns}
    azimuths = np.linspace(*codebook.azimuth_deg, 2 * across + 1)[1::2]
    elevations = np.linspace(*codebook.elevation_deg, 2 * up + 1)[1::2]
    return Beams(array.model_copy(update=part), azimuths, elevations)


def neighbourhood(reach_deg: float, step_deg: float) -> np.ndarray:
    """The beams that tracking tries, as offsets from the held one, in the order that it tries them.

    The nearest come first. Equally near ones go by elevation and then by azimuth, upwards.

    Args:
        reach_deg: Δ, how far tracking looks on each axis, in degrees.
        step_deg: δ, the spacing of the codebook, in degrees.

    Returns:
        Offsets [(2·⌊Δ/δ⌋ + 1)², 2] of elevation and azimuth, in steps of δ.

    Examples:
        >>> len(neighbourhood(10, 5))
        25
    """
    reach = int(reach_deg / step_deg + 1e-9)
    steps = range(-reach, reach + 1)
    offsets = [(up, across) for up in steps for across in steps]
    return np.array(sorted(offsets, key=lambda offset: offset[0] ** 2 + offset[1] ** 2))


def element_gain_db(array: Array, azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
    """The gain of one antenna element, by 3GPP TR 38.901, table 7.3-1.

        G = 8 − min(12·(φ/65°)² + 12·(θ/65°)², 30)

    Args:
        array: The array's settings. An isotropic element has G = 0.
        azimuth_deg: φ [...], from the panel's facing, in degrees.
        elevation_deg: θ [...], from the horizon, in degrees.

    Returns:
        G [...], in dBi.

    Examples:
        >>> element_gain_db(Array(), np.array([0, 32.5, 180]), np.zeros(3)).tolist()
        [8.0, 5.0, -22.0]
    """
    if array.element == "isotropic":
        return np.zeros_like(azimuth_deg)
    azimuth_deg = (azimuth_deg + 180) % 360 - 180
    return 8 - np.minimum(12 * (azimuth_deg**2 + elevation_deg**2) / 65**2, 30)


def line_response(sine: np.ndarray, elements: int, spacing: float) -> np.ndarray:
    """The response of a uniform line of elements, in a real basis and with unit norm.

        aₙ = (cos ψₙ + sin ψₙ) / √N,   where ψₙ = 2π·d·u·(n − (N − 1)/2)

    About the line's centre, two complex responses exp(jψₙ)/√N have a real inner product, and these
    real vectors have the same one. A planar array's inner product is that along a row times that
    up a column.

    Args:
        sine: u [...], the sine of the angle from broadside.
        elements: N, the number of elements.
        spacing: d, the distance between them, in wavelengths.

    Returns:
        a [..., N], without a unit.

    Examples:
        >>> broadside, first_null = line_response(np.array([0, 0.25]), 8, 0.5)
        >>> round(float(broadside @ broadside), 9), round(abs(float(broadside @ first_null)), 9)
        (1.0, 0.0)
    """
    phase = 2 * np.pi * spacing * sine[..., None] * (np.arange(elements) - (elements - 1) / 2)
    return (np.cos(phase) + np.sin(phase)) / np.sqrt(elements)
