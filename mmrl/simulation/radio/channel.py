"""The SNR of a beam, from stored paths. SNRs here are ratios, not dB.

A link is site · positions + position. A beam is elevation · azimuths + azimuth.
"""

from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.realisations.draw import LOSS_STEP_DB, PHASE_STEPS
from mmrl.channels.realisations.levels import level_db
from mmrl.runtime.compiled import inlined, subroutine
from mmrl.settings.sections.learning import MAX_NEIGHBOURS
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

_AMPLITUDE = 10 ** (-np.arange(256) * LOSS_STEP_DB / 20)
_COS = np.cos(2 * np.pi * np.arange(256) / PHASE_STEPS)
_SIN = np.sin(2 * np.pi * np.arange(256) / PHASE_STEPS)
# Of beams this close the first counts as best, so that rounding never chooses. Azimuths of +90°
# and -90° on the horizon are one and the same beam.
TIE = 1 + 1e-9
TURN, AZIMUTH_BINS = 2**16, 2**9  # the steps of a phone's angles, and of its table of gains
_BIN = TURN // AZIMUTH_BINS


class Antenna(NamedTuple):
    """The paths as the panels see them. Axes marked + are padded to a multiple of LANES."""

    azimuths: int
    directions: np.ndarray  # [beams, 2]: azimuth and elevation, in degrees
    spans: np.ndarray  # this and the next are those of `SlotPaths`
    turns: np.ndarray
    path_up: np.ndarray  # [elevations, paths]: amplitude over noise, times the column's gain
    path_across: np.ndarray  # [paths, columns+]: the row's response
    beam_across: np.ndarray  # [beams, columns+]: the row's weights
    scan_across: np.ndarray  # [elevations, columns, azimuths+]: the same, laid out for a scan
    recorded: bool = False  # then a link has a level for each beam, in place of paths
    level_offset_db: float = 0.0  # from such a level to its SNR


class Scans(NamedTuple):
    """The SNR of every beam at one position, for the sites that have been scanned there."""

    snr: np.ndarray  # [sites + 1, beams + LANES]; the last row is for a phone's bursts
    best_beam: np.ndarray  # [sites]; -1 until scanned
    path_field: np.ndarray  # [most paths of a link, 2, columns+]: working space, like the rest
    path_parts: np.ndarray  # [2, most paths of a link + LANES]
    row_field: np.ndarray  # [elevations, 2, columns+]
    row_most: np.ndarray  # [elevations]
    listed: np.ndarray  # [most sites that a state shows]
    users: np.ndarray  # [sites]


def empty_scans(antenna: Antenna, sites: int, *others: Antenna) -> Scans:
    """With room for the beams of the `others` too."""
    sizes = [(*one.beam_across.shape, len(one.path_up)) for one in (antenna, *others)]
    beams, columns, elevations = np.max(sizes, axis=0)
    return Scans(
        np.zeros((sites + 1, beams + LANES)),
        np.full(sites, -1),
        np.zeros((paths := np.diff(antenna.spans[:, :2]).max(), 2, columns)),
        np.zeros((2, paths + LANES)),
        np.zeros((elevations, 2, columns)),
        np.zeros(elevations),
        np.zeros(max(sites, MAX_NEIGHBOURS + 1), int),
        np.zeros(sites, int),
    )


@inlined
def _amplitude(loss_phase: np.ndarray, path: Any, gains: Any) -> float:
    """What obstacles leave of a path, and with `gains` what a beam of the phone makes of that."""
    if gains is None:
        return _AMPLITUDE[loss_phase[path, 0]]
    table, azimuths, elevations, heading, beam = gains
    at = np.uint64(path)  # an index with a sign would be checked for being negative
    azimuth = np.uint64(((azimuths[at] - heading + _BIN // 2) & (TURN - 1)) // _BIN)
    return _AMPLITUDE[loss_phase[at, 0]] * table[elevations[at], azimuth, np.uint64(beam)]


@subroutine
def beam_snr(
    antenna: Antenna, loss_phase: np.ndarray, link: int, beam: int, gains: Any = None
) -> float:
    """The SNR of one beam on one link.

        SNR = p·|hᴴf|²/σ² = |Σᵢ Aᵢ · 10^(−Lᵢ/20) · exp(jϕᵢ) · aᵢᴴf|²

    The sum is over the link's paths. Aᵢ is from `build_antenna`, Lᵢ is the obstacles' loss in dB,
    ϕᵢ is the fading phase, aᵢ is the array's unit response to the path, and f is the beam.

    Args:
        antenna: The result of `build_antenna`.
        loss_phase: One realisation, [paths, 2]: L in steps of 0.25 dB, and ϕ in 64ths of a turn.
        link: site · positions + position, both from 0.
        beam: elevation · azimuths + azimuth, as indices into the codebook's grid.
        gains: With a phone, what `listen.through` gives. Each Aᵢ then gets its beam's gain.

    Returns:
        The SNR as a ratio, not in dB.
    """
    first, end, to_turn = antenna.spans[link, 0], antenna.spans[link, 1], antenna.spans[link, 2]
    if antenna.recorded:
        return _recorded_snr(antenna, loss_phase, first + beam)
    up = antenna.path_up[beam // antenna.azimuths]
    real = imaginary = zero = spread(0.0)
    for column in range(0, antenna.path_across.shape[1], LANES):
        weights = load(antenna.beam_across, (beam, column))
        for path in range(np.uint64(first), np.uint64(end)):
            gain = multiply_add(load(antenna.path_across, (path, column)), weights, zero)
            field = up[path] * _amplitude(loss_phase, path, gains)
            phase = loss_phase[path, 1] + antenna.turns[np.uint64(np.int64(path) + to_turn)]
            real = multiply_add(spread(field * _COS[phase]), gain, real)
            imaginary = multiply_add(spread(field * _SIN[phase]), gain, imaginary)
    return total(real) ** 2 + total(imaginary) ** 2


@subroutine
def scan(
    antenna: Antenna,
    loss_phase: np.ndarray,
    link: int,
    noise: float,
    scans: Scans,
    site: int,
    gains: Any = None,
) -> int:
    """Fills `scans.snr[site]` with each SNR divided by `noise`, and returns the best beam."""
    first, end = antenna.spans[link, 0], antenna.spans[link, 1]
    snr = scans.snr[site]
    if first == end:
        snr.fill(0.0)
        return 0
    if antenna.recorded:
        best = 0
        for beam in range(end - first):
            snr[beam] = _recorded_snr(antenna, loss_phase, first + beam) / noise
            best = beam if snr[beam] > snr[best] else best
        return best
    _sum_paths(antenna, loss_phase, link, 1 / np.sqrt(noise), scans, gains)
    elevations, columns, _ = antenna.scan_across.shape
    zero, most = spread(0.0), 0.0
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
        most = max(most, scans.row_most[elevation])
    elevation = 0
    while scans.row_most[elevation] * TIE < most:
        elevation += 1
    beam = elevation * antenna.azimuths
    while snr[beam] * TIE < most:
        beam += 1
    return beam


@subroutine
def mean_power(
    antenna: Antenna, loss_phase: np.ndarray, link: int, gains: Any, phone: Any, scans: Scans
) -> float:
    """A link's SNR times the load, as a mean over the beams that its site serves on."""
    first, end, to_turn = antenna.spans[link, 0], antenna.spans[link, 1], antenna.spans[link, 2]
    real, imaginary = scans.path_parts[0], scans.path_parts[1]
    for i in range(np.uint64(end - first)):
        path = np.uint64(first) + i
        amplitude = _amplitude(loss_phase, path, gains)
        phase = loss_phase[path, 1] + antenna.turns[np.uint64(np.int64(path) + to_turn)]
        real[i], imaginary[i] = amplitude * _COS[phase], amplitude * _SIN[phase]
    zero = sums = spread(0.0)
    for i in range(end - first):
        at, of_real, of_imaginary = phone.pairs_at[first + i], zero, zero
        for j in range(0, i + 1, LANES):
            form = load(phone.pairs, (at + j,))
            of_real = multiply_add(form, load(real, (j,)), of_real)
            of_imaginary = multiply_add(form, load(imaginary, (j,)), of_imaginary)
        sums = multiply_add(spread(real[i]), of_real, sums)
        sums = multiply_add(spread(imaginary[i]), of_imaginary, sums)
    return max(total(sums), 0.0)


@subroutine
def _recorded_snr(antenna: Antenna, levels: np.ndarray, index: int) -> float:
    return 10 ** ((level_db(levels, index) + antenna.level_offset_db) / 10)


@subroutine
def _sum_paths(
    antenna: Antenna, loss_phase: np.ndarray, link: int, scale: float, scans: Scans, gains: Any
) -> None:
    """Fills `scans.row_field`: the channel across the panel, for each elevation of the beam."""
    first, end, to_turn = antenna.spans[link, 0], antenna.spans[link, 1], antenna.spans[link, 2]
    zero = spread(0.0)
    for column in range(0, antenna.path_across.shape[1], LANES):
        for i in range(end - first):
            amplitude = scale * _amplitude(loss_phase, first + i, gains)
            path, turn_at = np.uint64(first + i), np.uint64(first + i + to_turn)
            phase = loss_phase[path, 1] + antenna.turns[turn_at]
            response = load(antenna.path_across, (first + i, column))
            for part, turn in enumerate((_COS[phase], _SIN[phase])):
                field = multiply_add(spread(amplitude * turn), response, zero)
                store(scans.path_field, (i, part, column), field)
        for elevation in range(len(antenna.path_up)):
            up = antenna.path_up[elevation, first:end]
            real = imaginary = zero
            for i in range(len(up)):
                gain = spread(up[i])
                real = multiply_add(gain, load(scans.path_field, (i, 0, column)), real)
                imaginary = multiply_add(gain, load(scans.path_field, (i, 1, column)), imaginary)
            store(scans.row_field, (elevation, 0, column), real)
            store(scans.row_field, (elevation, 1, column), imaginary)
