"""A beam's mean power over the band.

With the fields cᵢ of a link's paths on a beam, their delays τᵢ, and the bandwidth B, that is

    (1/B) · ∫ |Σᵢ cᵢ · exp(−j2π·f·τᵢ)|² df = Σᵢ Σⱼ Re(cᵢ·c̄ⱼ) · sinc(B·(τᵢ − τⱼ))

So paths that are much less than 1/B apart still fade together, and those that are far apart add
their powers. A table of pairs holds the lower triangle of each link's matrix, doubled off the
diagonal. Zeros fill each path's row up to a multiple of LANES.
"""

import numpy as np

from mmrl.runtime.compiled import inlined, outlined
from mmrl.simulation.radio.fields import Link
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


def pair_rows(link: np.ndarray) -> np.ndarray:
    """Return where each path's row begins in a table of pairs, and then the table's length."""
    rank = np.arange(len(link)) - np.searchsorted(link, link)
    return np.r_[0, ((rank // LANES + 1) * LANES).cumsum()]


def links_by_size(link: np.ndarray) -> list[np.ndarray]:
    """Return the paths [links, n] of the links that have n of them, for each n."""
    _, firsts, counts = np.unique(link, return_index=True, return_counts=True)
    return [firsts[counts == n, None] + np.arange(n) for n in np.unique(counts)]


def store_pairs(
    table: np.ndarray, rows: np.ndarray, paths: np.ndarray, matrices: np.ndarray
) -> None:
    """Put the symmetric matrices [links, n, n] of the `paths` [links, n] into a table of pairs."""
    i, j = np.tril_indices(paths.shape[1])
    table[rows[paths[:, i]] + j] = matrices[:, i, j] * (2 - (i == j))


def band_overlaps(link: np.ndarray, delays_s: np.ndarray, bandwidth_hz: float) -> np.ndarray:
    """Return the table of pairs of the sinc. Paths whose delays are unknown arrive together."""
    table = np.zeros((rows := pair_rows(link))[-1])
    for paths in links_by_size(link):
        apart_s = np.nan_to_num(delays_s[paths][:, :, None] - delays_s[paths][:, None])
        store_pairs(table, rows, paths, np.sinc(bandwidth_hz * apart_s))
    return table


@inlined
def paired_power(
    pairs: np.ndarray, antenna: Antenna, link: Link, parts: np.ndarray, row: int
) -> float:
    """Return Σᵢ Σⱼ Re(cᵢ·c̄ⱼ) · pairsᵢⱼ, for the fields in this row of `parts` and the next."""
    zero = sums = spread(0.0)
    for i in range(np.uint64(link.end - link.first)):
        at, of_real, of_imaginary = (
            np.uint64(antenna.pairs_at[np.uint64(link.first) + i]),
            zero,
            zero,
        )
        for j in range(0, i + 1, LANES):
            weights = load(pairs, (at + np.uint64(j),))
            of_real = multiply_add(weights, load(parts, (row, j)), of_real)
            of_imaginary = multiply_add(weights, load(parts, (row + 1, j)), of_imaginary)
        sums = multiply_add(spread(parts[row, i]), of_real, sums)
        sums = multiply_add(spread(parts[row + 1, i]), of_imaginary, sums)
    return max(total(sums), 0.0)


@inlined
def scan_band(
    antenna: Antenna, link: Link, scans: Scans, into: int, first_row: int, end_row: int
) -> None:
    """Fill `scans.snr[into]` and `scans.row_most` from the fields in `scans.path_parts`. Outside
    the given rows of beams, a row is skipped if it cannot hold the best beam."""
    parts, count, zero, bounds = (
        scans.path_parts,
        link.end - link.first,
        spread(0.0),
        scans.row_most,
    )
    for i in range(np.uint64(count)):
        real, imaginary, at = parts[0, i], parts[1, i], antenna.pairs_at[link.first + np.int64(i)]
        parts[2, i] = np.sqrt(real * real + imaginary * imaginary)
        for j in range(0, i + 1, LANES):
            product = multiply_add(spread(real), load(parts, (0, j)), zero)
            product = multiply_add(spread(imaginary), load(parts, (1, j)), product)
            weights = load(antenna.overlaps, (at + j,))
            store(scans.path_pairs, (i, j), multiply_add(weights, product, zero))
    top = 0
    for elevation in range(len(antenna.path_up)):
        up, in_phase = antenna.path_up[elevation, link.first : link.end], 0.0
        for i in range(np.uint64(count)):
            in_phase += abs(up[i]) * parts[2, i]
        bounds[elevation] = in_phase * in_phase
        top = elevation if bounds[elevation] > bounds[top] else top
    most = bounds[top] = _scan_row(antenna, link, scans, into, top)
    for elevation in range(len(antenna.path_up)):
        if elevation != top:
            is_wanted = first_row <= elevation < end_row or bounds[elevation] * TIE**2 >= most
            bounds[elevation] = _scan_row(antenna, link, scans, into, elevation) if is_wanted else 0
            most = max(most, bounds[elevation])


@outlined
def _scan_row(antenna: Antenna, link: Link, scans: Scans, into: int, elevation: int) -> float:
    """Work out the covariance R across the panel at one elevation, and then wᵀ·R·w for each beam
    w of that row. Return the highest."""
    up, across = antenna.path_up[elevation, link.first : link.end], antenna.path_across
    columns, count, zero = np.uint64(antenna.scan_across.shape[1]), np.uint64(len(up)), spread(0.0)
    field, covariance = scans.path_field, scans.row_pairs
    for column in range(0, across.shape[1], LANES):
        for i in range(count):
            response = load(across, (np.uint64(link.first) + i, column))
            store(field, (i, 0, column), multiply_add(spread(up[i]), response, zero))
            paired = zero
            for j in range(i + np.uint64(1)):
                weight = spread(scans.path_pairs[i, j])
                paired = multiply_add(weight, load(field, (j, 0, column)), paired)
            store(field, (i, 1, column), paired)
    for column in range(0, across.shape[1], LANES):
        for c in range(columns):
            summed = zero
            for i in range(count):
                summed = multiply_add(spread(field[i, 0, c]), load(field, (i, 1, column)), summed)
            store(covariance, (c, column), summed)
    for c in range(columns):
        for d in range(c):
            covariance[c, d] += covariance[d, c]
    start, most = elevation * antenna.azimuths, zero
    next_row = load(scans.snr, (into, start + antenna.azimuths))  # the padding spills into it
    for azimuth in range(0, antenna.azimuths, LANES):
        power = zero
        for c in range(columns):
            summed = zero
            for d in range(c + np.uint64(1)):
                weights = load(antenna.scan_across, (elevation, d, azimuth))
                summed = multiply_add(spread(covariance[c, d]), weights, summed)
            power = multiply_add(summed, load(antenna.scan_across, (elevation, c, azimuth)), power)
        store(scans.snr, (into, start + azimuth), larger(power, zero))
        most = larger(most, power)
    store(scans.snr, (into, start + antenna.azimuths), next_row)
    return largest(most)
