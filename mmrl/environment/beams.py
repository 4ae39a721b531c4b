"""The antenna: its elements, its codebook, and the beams that tracking tries."""

import numpy as np

from mmrl.settings.schema import Array


def grid_deg(limits_deg: tuple[float, float], step_deg: float) -> np.ndarray:
    """The multiples of the step within the limits."""
    low, high = np.divide(limits_deg, step_deg)
    return np.arange(np.ceil(low - 1e-9), np.floor(high + 1e-9) + 1) * step_deg


def neighbourhood(reach_deg: float, step_deg: float) -> np.ndarray:
    """Offsets [beams, 2] in steps of elevation and azimuth: nearest first, and among equals by
    elevation and then by azimuth, upwards."""
    reach = int(reach_deg / step_deg + 1e-9)
    steps = range(-reach, reach + 1)
    offsets = [(up, across) for up in steps for across in steps]
    return np.array(sorted(offsets, key=lambda offset: offset[0] ** 2 + offset[1] ** 2))


def element_gain_db(array: Array, azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
    """3GPP TR 38.901, table 7.3-1. The azimuth is from the panel's facing."""
    if array.element == "isotropic":
        return np.zeros_like(azimuth_deg)
    azimuth_deg = (azimuth_deg + 180) % 360 - 180
    return 8 - np.minimum(12 * (azimuth_deg**2 + elevation_deg**2) / 65**2, 30)


def line_response(sine: np.ndarray, elements: int, spacing: float) -> np.ndarray:
    """The unit-norm response [..., elements] of a line of elements, in a real basis.

    `sine` is that of the angle from broadside. About the line's centre, two complex responses
    have a real inner product, and cos + sin in place of each exponential gives the same one.
    A planar array's is the product of that along a row and that up a column.
    """
    phase = 2 * np.pi * spacing * sine[..., None] * (np.arange(elements) - (elements - 1) / 2)
    return (np.cos(phase) + np.sin(phase)) / np.sqrt(elements)
