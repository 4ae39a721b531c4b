"""Random numbers that belong to the place.

Two square tiles repeat over the plane, and are 32 correlation distances wide. Every random field of
the model looks at one of them from a start and at an angle of its own. That makes the fields as
good as independent, and each costs one look-up.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from mmrl.runtime.compiled import inlined

WIDTH = 32
CLUSTER_FIELDS = 5  # a delay, and four angles
_ROUGH_SAMPLES, _SMOOTH_SAMPLES = 1024, 256


def _tile(samples: int, power: int, seed: int) -> np.ndarray:
    """Return a standard normal field whose correlation over the distance d is exp(−d^power). Only
    its phases are random, so it has that correlation and that distribution exactly."""
    apart = np.abs(np.fft.fftfreq(samples) * WIDTH)
    spectrum = np.fft.rfft2(np.exp(-(np.hypot(apart, apart[:, None]) ** power))).real.clip(0)
    noise = np.fft.rfft2(np.random.default_rng(seed).random((samples, samples)))
    field = np.fft.irfft2(np.sqrt(spectrum) * np.exp(1j * np.angle(noise))).ravel()
    field[field.argsort()] = ndtri((np.arange(field.size) + 0.5) / field.size)
    return field.reshape(samples, samples)


@cache
def tiles() -> tuple[np.ndarray, np.ndarray]:
    """Return the rough tile [samples, samples, 1], which has the exponential correlation of
    TR 38.901, 7.4.4, and the smooth one [samples, samples, CLUSTER_FIELDS]."""
    smooth = [_tile(_SMOOTH_SAMPLES, 2, seed) for seed in range(1, CLUSTER_FIELDS + 1)]
    rough = _tile(_ROUGH_SAMPLES, 1, 0)[..., None]
    return rough.astype(np.float32), np.dstack(smooth).astype(np.float32)


def draw_views(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Return the turn and the start of so many fields, as complex numbers [..., 2]."""
    turn, east, north = np.moveaxis(rng.random((*shape, 3)), -1, 0)
    return np.stack([np.exp(2j * np.pi * turn), WIDTH * (east + 1j * north)], -1)


@inlined
def field_at(tile: np.ndarray, view: np.ndarray, place: complex, channel: int) -> float:
    """Return a field's value at a place, which is given in correlation distances."""
    last = len(tile) - 1
    spot = (view[0] * place + view[1]) * (len(tile) / WIDTH)
    x, y = np.floor(spot.real), np.floor(spot.imag)
    right, up = spot.real - x, spot.imag - y
    x0, x1 = np.uint64(np.int64(x) & last), np.uint64((np.int64(x) + 1) & last)
    y0, y1 = np.uint64(np.int64(y) & last), np.uint64((np.int64(y) + 1) & last)
    below = (1 - right) * tile[y0, x0, channel] + right * tile[y0, x1, channel]
    above = (1 - right) * tile[y1, x0, channel] + right * tile[y1, x1, channel]
    return below + up * (above - below)
