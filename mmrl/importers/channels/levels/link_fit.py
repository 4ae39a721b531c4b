"""The interference and the noise with which recorded RSRPs best give the logged SINR."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mmrl.importers.channels.levels.bands import Bands
from mmrl.importers.channels.levels.read import Drive
from mmrl.settings.sections.radio import Link

_LOADS = 1, 0.8, 0.65, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.005, 0
_NOISE_FIGURES_DB = np.arange(41)
_REPORTED_DB = -20, 30  # an LTE phone reports no SINR beyond these
_FEWEST, _MOST = 20, 20_000  # samples


class LinkFit(NamedTuple):
    load: float
    noise_figure_db: int
    error_db: float  # the mean absolute error


def fit_link(drives: Iterable[Drive], bands: Bands) -> LinkFit | None:
    """Fit `link.load` ρ and `link.noise_figure_db` F in the simulator's own equation:

        SINR = RSRP / (F·N + ρ · Σ RSRP of the other cells on that carrier)

    Returns:
        The pair with the least mean absolute error in dB, or None without enough logged SINRs.
    """
    found = [
        _terms(drive, bands) for drive in drives if {"serving", "sinr_db"} <= drive.tracks.keys()
    ]
    terms = np.concatenate([np.empty((0, 4)), *found])
    if len(terms := terms[np.isfinite(terms).all(axis=1)]) < _FEWEST:
        return None
    own_mw, others_mw, noise_mw, logged_db = terms[:: -(-len(terms) // _MOST)].T
    noises_mw = noise_mw * 10 ** (_NOISE_FIGURES_DB[:, None] / 10)

    def errors_db(load: float) -> np.ndarray:
        sinrs_db = 10 * np.log10(own_mw / (noises_mw + load * others_mw))
        return np.abs(sinrs_db.clip(*_REPORTED_DB) - logged_db.clip(*_REPORTED_DB)).mean(axis=1)

    errors = np.array([errors_db(load) for load in _LOADS])
    load, figure = np.unravel_index(errors.argmin(), errors.shape)
    return LinkFit(_LOADS[load], int(_NOISE_FIGURES_DB[figure]), round(float(errors.min()), 2))


def _terms(drive: Drive, bands: Bands) -> np.ndarray:
    """Return the signal, the interference, the noise and the logged SINR in each slot."""
    slots = np.flatnonzero(drive.tracks["serving"] > 0)
    cell, carriers = drive.tracks["serving"][slots].astype(int) - 1, np.array(bands.carriers)
    levels_mw = 10 ** (drive.levels_db[slots] / 10)
    own_mw = np.fmax.reduce(levels_mw[np.arange(len(slots)), cell], axis=1)
    interferes = (carriers == carriers[cell, None]) & (np.arange(len(carriers)) != cell[:, None])
    others_mw = (np.nan_to_num(levels_mw).mean(axis=2) * interferes).sum(axis=1)
    hertz = 1e6 * bands.subcarrier_mhz * np.array(bands.subcarrier_ratios)[cell]
    noise_mw = hertz * 10 ** (Link().noise_dbm_hz / 10)
    return np.column_stack([own_mw, others_mw, noise_mw, drive.tracks["sinr_db"][slots]])
