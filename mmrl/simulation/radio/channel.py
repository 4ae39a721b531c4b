"""The SNR of a beam, from stored paths or levels. SNRs here are ratios, not dB.

A beam is elevation · azimuths + azimuth. With a phone, `gains` is the result of `ue_beam_gains`.
"""

from typing import Any

import numpy as np

from mmrl.channels.realisations.levels import level_db
from mmrl.runtime.compiled import inlined, outlined, subroutine
from mmrl.simulation.radio.band import paired_power, scan_band
from mmrl.simulation.radio.fields import Link, fill_fields, path_field
from mmrl.simulation.radio.lanes import (
    LANES,
    larger,
    largest,
    load,
    multiply_add,
    spread,
    store,
    total,
)
from mmrl.simulation.radio.records import TIE, Antenna, Scans

ALL_ROWS = 0, 2**20


@subroutine
def beam_snr(antenna: Antenna, link: Link, beam: int, scans: Scans, gains: Any) -> float:
    """Return the SNR of one beam on one link. At one frequency, that is

        SNR = p·|hᴴf|²/σ² = |Σᵢ Aᵢ · 10^(−Lᵢ/20) · exp(jϕᵢ) · aᵢᴴf|²

    The sum is over the link's paths. Aᵢ is from `build_antenna`, Lᵢ is the obstacles' loss in dB,
    ϕᵢ is the fading phase, aᵢ is the array's unit response to the path, and f is the beam.
    `band.py` has the mean of this over a band.
    """
    if antenna.recorded:
        return _recorded_snr(antenna, link, beam)
    if len(antenna.overlaps):
        fill_fields(antenna, link, gains, 1.0, scans)
        return _snr_of_fields(antenna, link, beam, scans)
    up = antenna.path_up[beam // antenna.azimuths]
    real = imaginary = zero = spread(0.0)
    for column in range(0, antenna.path_across.shape[1], LANES):
        weights = load(antenna.beam_across, (beam, column))
        for path in range(np.uint64(link.first), np.uint64(link.end)):
            gain = multiply_add(load(antenna.path_across, (path, column)), weights, zero)
            amplitude, cos, sin = path_field(antenna, link, path, gains)
            real = multiply_add(spread(up[path] * amplitude * cos), gain, real)
            imaginary = multiply_add(spread(up[path] * amplitude * sin), gain, imaginary)
    return total(real) ** 2 + total(imaginary) ** 2


@outlined
def mean_snr(
    antenna: Antenna, link: Link, beams: np.ndarray, weights: np.ndarray, scans: Scans, gains: Any
) -> float:
    """Return the weighted sum of the SNRs of some beams."""
    if not antenna.recorded:
        fill_fields(antenna, link, gains, 1.0, scans)
    summed = 0.0
    for i, beam in enumerate(beams):
        if antenna.recorded:
            summed += weights[i] * _recorded_snr(antenna, link, beam)
        else:
            summed += weights[i] * _snr_of_fields(antenna, link, beam, scans)
    return summed


@inlined
def _snr_of_fields(antenna: Antenna, link: Link, beam: int, scans: Scans) -> float:
    up, parts = antenna.path_up[beam // antenna.azimuths], scans.path_parts
    real = imaginary = 0.0
    for i in range(np.uint64(link.end - link.first)):
        path, across = np.uint64(link.first) + i, spread(0.0)
        for column in range(0, antenna.path_across.shape[1], LANES):
            weights = load(antenna.beam_across, (beam, column))
            across = multiply_add(load(antenna.path_across, (path, column)), weights, across)
        gain = up[path] * total(across)
        parts[2, i], parts[3, i] = gain * parts[0, i], gain * parts[1, i]
        real, imaginary = real + gain * parts[0, i], imaginary + gain * parts[1, i]
    if len(antenna.overlaps):
        return paired_power(antenna.overlaps, antenna, link, parts, 2)
    return real * real + imaginary * imaginary


@outlined
def scan(
    antenna: Antenna,
    link: Link,
    noise: float,
    scans: Scans,
    into: int,
    gains: Any,
    rows: tuple[int, int],
) -> int:
    """Return the best beam. `scans.snr[into]` gets its SNR divided by `noise`, and at least those
    of the beams from the first of the `rows` of the codebook up to the second."""
    snr = scans.snr[into]
    if link.first == link.end:
        snr.fill(0.0)
        return 0
    if antenna.recorded:
        best = 0
        for beam in range(link.end - link.first):
            snr[beam] = _recorded_snr(antenna, link, beam) / noise
            best = beam if snr[beam] > snr[best] else best
        return best
    fill_fields(antenna, link, gains, 1 / np.sqrt(noise), scans)
    if len(antenna.overlaps):
        scan_band(antenna, link, scans, into, rows[0], rows[1])
    else:
        _scan_carrier(antenna, link, scans, snr)
    most, elevation = 0.0, 0
    for row in range(len(antenna.path_up)):
        most = max(most, scans.row_most[row])
    while scans.row_most[elevation] * TIE < most:
        elevation += 1
    beam = elevation * antenna.azimuths
    while snr[beam] * TIE < most:
        beam += 1
    return beam


@subroutine
def _recorded_snr(antenna: Antenna, link: Link, beam: int) -> float:
    return 10 ** ((level_db(link.loss_phase, link.first + beam) + antenna.level_offset_db) / 10)


@inlined
def _scan_carrier(antenna: Antenna, link: Link, scans: Scans, snr: np.ndarray) -> None:
    """At one frequency, the paths add up to one field across the panel for each elevation."""
    _sum_paths(antenna, link, scans)
    elevations, columns, _ = antenna.scan_across.shape
    zero = spread(0.0)
    for elevation in range(elevations):
        row, row_most = scans.row_field[elevation], zero
        for azimuth in range(0, antenna.azimuths, LANES):
            real = imaginary = zero
            for column in range(columns):
                weights = load(antenna.scan_across, (elevation, column, azimuth))
                real = multiply_add(spread(row[0, column]), weights, real)
                imaginary = multiply_add(spread(row[1, column]), weights, imaginary)
            power = multiply_add(real, real, multiply_add(imaginary, imaginary, zero))
            # The padding spills into the next row, which then overwrites it.
            store(snr, (elevation * antenna.azimuths + azimuth,), power)
            row_most = larger(row_most, power)
        scans.row_most[elevation] = largest(row_most)


@inlined
def _sum_paths(antenna: Antenna, link: Link, scans: Scans) -> None:
    zero = spread(0.0)
    for column in range(0, antenna.path_across.shape[1], LANES):
        for i in range(link.end - link.first):
            response = load(antenna.path_across, (link.first + i, column))
            for part in range(2):
                field = multiply_add(spread(scans.path_parts[part, i]), response, zero)
                store(scans.path_field, (i, part, column), field)
        for elevation in range(len(antenna.path_up)):
            up = antenna.path_up[elevation, link.first : link.end]
            real = imaginary = zero
            for i in range(len(up)):
                gain = spread(up[i])
                real = multiply_add(gain, load(scans.path_field, (i, 0, column)), real)
                imaginary = multiply_add(gain, load(scans.path_field, (i, 1, column)), imaginary)
            store(scans.row_field, (elevation, 0, column), real)
            store(scans.row_field, (elevation, 1, column), imaginary)
