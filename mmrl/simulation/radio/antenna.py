"""From traced paths and a link budget to the tables that `channel.py` works with."""

import numpy as np

from mmrl.channels.dataset.read import Trace
from mmrl.settings.defaults import OXYGEN_GHZ
from mmrl.settings.schema import Settings
from mmrl.settings.sections.radio import Link
from mmrl.simulation.radio.beams import Beams, element_gain_db, line_response
from mmrl.simulation.radio.lanes import padded
from mmrl.simulation.radio.records import ANGLES, SINES, Antenna, Panel
from mmrl.simulation.radio.slot_paths import SlotPaths


def build_antenna(settings: Settings, trace: Trace, paths: SlotPaths, beams: Beams) -> Antenna:
    """Works out all of a link's SNR that is the same in every realisation.

    A path's amplitude over the noise, on a beam that points straight along it, is

        A = |g| · √(N · 10^((p + G − σ²)/10))

    for N elements of gain G in dBi, and the transmit power p and the noise power σ² in dBm.

    Args:
        settings: They give the link budget.
        trace: The paths. g is a path's complex amplitude between isotropic antennas.
        paths: The paths of each slot.
        beams: The array, and where its beams point.

    Returns:
        The tables that `beam_snr` and `scan` read.
    """
    if trace.recorded_beams:
        return _recorded_antenna(settings, paths, trace.recorded_beams)
    array, budget, departure_deg = beams.array, settings.link, trace.departure_deg.copy()
    departure_deg[:, 0] -= trace.sites.facing_deg[trace.link // len(trace.route)]
    gain_db = budget.power_dbm - _noise_dbm(budget) + element_gain_db(array, *departure_deg.T)
    if budget.oxygen:
        length_km = np.linalg.norm(trace.images, axis=1) / 1000
        gain_db -= oxygen_db_km(settings.scene.frequency_ghz) * np.nan_to_num(length_km)
    amplitude = np.abs(trace.gain) * 10 ** (gain_db / 20) * np.sqrt(array.rows * array.columns)

    def across(azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        return line_response(np.sin(azimuth) * np.cos(elevation), array.columns, array.spacing)

    def up(elevation: np.ndarray) -> np.ndarray:
        return line_response(np.sin(elevation), array.rows, array.spacing)

    azimuth, elevation = np.radians(departure_deg).T
    azimuths, elevations = np.radians(beams.azimuths_deg), np.radians(beams.elevations_deg)
    weights = across(azimuths, elevations[:, None])
    return Antenna(
        len(azimuths),
        np.dstack(np.meshgrid(beams.azimuths_deg, beams.elevations_deg)).reshape(-1, 2),
        *paths[1:],
        np.einsum("er,pr->ep", up(elevations), up(elevation) * amplitude[:, None], order="C"),
        padded(across(azimuth, elevation)),
        padded(weights.reshape(-1, array.columns)),
        padded(weights.swapaxes(1, 2)),
        panel=_panel(budget, beams) if settings.scene.model else None,
    )


def _panel(budget: Link, beams: Beams) -> Panel:
    """Return the same for every direction, since a grid's paths are not known in advance."""
    array, sines = beams.array, np.linspace(-1, 1, 2 * SINES + 1)
    angles_deg, level = np.fft.fftfreq(ANGLES) * 360, np.zeros(ANGLES)
    across_db = element_gain_db(array, angles_deg, level)
    across_db += budget.power_dbm - _noise_dbm(budget) + 10 * np.log10(array.rows * array.columns)
    up_db = element_gain_db(array, level, angles_deg)
    steered = line_response(np.sin(np.radians(beams.elevations_deg)), array.rows, array.spacing)
    return Panel(
        padded(line_response(sines, array.columns, array.spacing)),
        line_response(sines, array.rows, array.spacing) @ steered.T,
        10 ** (np.stack([across_db, up_db - up_db[0]]) / 20),
        float(10 ** (across_db.min() / 20)),
    )


def oxygen_db_km(frequency_ghz: float) -> float:
    """Return the absorption by oxygen, from table 7.6.1-1 of 3GPP TR 38.901."""
    each_ghz = 0, 1, 2.2, 4, 6.6, 9.7, 12.6, 14.6, 15, 14.6, 14.3, 10.5, 6.8, 3.9, 1.9, 1, 0
    return float(np.interp(frequency_ghz, np.linspace(*OXYGEN_GHZ, len(each_ghz)), each_ghz))


def _recorded_antenna(settings: Settings, paths: SlotPaths, beams: int) -> Antenna:
    """The beams lie in one row, in the order of their numbers. An RSRP is set against the noise."""
    offset_db = -_noise_dbm(settings.link) if settings.scene.levels == "rsrp" else 0.0
    unused = np.zeros((1, 1)), np.zeros((1, 1)), np.zeros((beams, 1)), np.zeros((1, 1, 1))
    directions = np.outer(np.linspace(-90, 90, 2 * beams + 1)[1::2], [1.0, 0.0])
    return Antenna(beams, directions, *paths[1:], *unused, True, offset_db)


def _noise_dbm(link: Link) -> float:
    return float(link.noise_dbm_hz + link.noise_figure_db + 10 * np.log10(link.bandwidth_mhz * 1e6))
