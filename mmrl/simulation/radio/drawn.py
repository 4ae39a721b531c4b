"""A grid's links, whose paths are drawn where the user is.

They go into the same tables as traced paths do. Those tables then hold only the latest place of
each user, and a link is drawn again when its user has moved on by a step.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.grid.clusters import AMPLITUDE, draw_paths
from mmrl.channels.grid.large_scale import offset_from
from mmrl.channels.grid.model import AZIMUTH_IN, AZIMUTH_OUT, DELAY, ZENITH_IN, ZENITH_OUT, Model
from mmrl.channels.realisations.draw import PHASE_STEPS
from mmrl.runtime.compiled import inlined, outlined, subroutine
from mmrl.simulation.radio.lanes import LANES, load, multiply_add, spread, store, total
from mmrl.simulation.radio.phone_beams import ELEVATION_STEP_DEG
from mmrl.simulation.radio.records import ANGLES, SINES, TURN, Antenna

_SINE = np.sin(2 * np.pi * np.arange(ANGLES + ANGLES // 4) / ANGLES)  # and the cosine, further on
_PATCH = 16  # wavelengths, over which each path's phase goes on without a jump
_MIX = np.uint64(0x9E3779B97F4A7C15)


class MastPaths(NamedTuple):
    """The paths of the mast that was drawn last, which all its cells share."""

    drawn_for: np.ndarray  # the row from 1, the two steps of the place, and the mast
    work: np.ndarray  # this and the next are those of `draw_paths`
    paths: np.ndarray
    turns: np.ndarray  # this and the next two are those of `Antenna`, for one link
    turns_per_m: np.ndarray
    overlaps: np.ndarray
    amplitudes: np.ndarray  # [paths + LANES]: working space


class Grid(NamedTuple):
    model: Model
    users: np.ndarray  # [rows] of USER
    points: np.ndarray  # [locations], east + j·north in metres
    raster_m: float  # how far apart those are
    mast: np.ndarray  # [cells]
    facing_deg: np.ndarray  # [cells]
    step_m: float  # a user has the paths of the nearest point of a square lattice this fine
    wavelength_m: float
    bandwidth_hz: float  # or 0 at one frequency
    oxygen_db_m: float
    held_rows: int  # how many users' links the tables hold
    drawn_for: np.ndarray  # [held rows · cells, 3]: the first three of `MastPaths.drawn_for`
    clear: np.ndarray  # a `Link.loss_phase` of zeros
    latest: MastPaths


@inlined
def _in_steps(angle_deg: float) -> Any:
    return np.uint64(np.int64(np.floor(angle_deg * (ANGLES / 360) + 0.5)) & (ANGLES - 1))


@inlined
def _cosine(steps: Any) -> float:
    return _SINE[steps + np.uint64(ANGLES // 4)]


@outlined
def draw_mast(grid: Grid, row: int, east: int, north: int, mast: int) -> None:
    """Fill `grid.latest` for the user of a row, at this point of the lattice."""
    latest, model, user = grid.latest, grid.model, grid.users[row]
    key, paths = latest.drawn_for, latest.paths
    if key[0] == row + 1 and key[1] == east and key[2] == north and key[3] == mast:
        return
    key[0], key[1], key[2], key[3] = row + 1, east, north, mast
    place, patch_m = complex(east, north) * grid.step_m, _PATCH * grid.wavelength_m
    draw_paths(model, mast, place, user, latest.work, paths)
    patch_east, patch_north = np.rint(place.real / patch_m), np.rint(place.imag / patch_m)
    in_patch, random = place - complex(patch_east, patch_north) * patch_m, np.uint64(0)
    for part in (np.int64(user.fading), mast, np.int64(patch_east), np.int64(patch_north)):
        random = _mixed(random + np.uint64(part))
    kept = 1.0
    if grid.oxygen_db_m:
        kept = 10 ** (-grid.oxygen_db_m * abs(offset_from(model, mast, place)) / 20)
    for i in range(len(paths)):
        paths[i, AMPLITUDE] *= kept
        for column in (ZENITH_OUT, ZENITH_IN):
            paths[i, column] = min(max(paths[i, column], -90.0), 90.0)
        azimuth, flat = _in_steps(paths[i, AZIMUTH_IN]), _cosine(_in_steps(paths[i, ZENITH_IN]))
        towards = complex(_cosine(azimuth), -_SINE[azimuth])
        latest.turns_per_m[i] = towards * (flat * PHASE_STEPS / grid.wavelength_m)
        random, nearer = _mixed(random), np.rint((latest.turns_per_m[i] * in_patch).real)
        latest.turns[i] = (np.int64(random >> np.uint64(32)) + np.int64(nearer)) & (PHASE_STEPS - 1)
    _overlap(paths, grid.bandwidth_hz, latest.overlaps)


@inlined
def _mixed(number: Any) -> Any:
    """Return a hash of 64 bits, whose upper half is as good as random."""
    number = (number + _MIX) * _MIX
    return (number ^ (number >> np.uint64(29))) * _MIX ^ (number >> np.uint64(32))


@subroutine
def _overlap(paths: np.ndarray, bandwidth_hz: float, overlaps: np.ndarray) -> None:
    """Fill one link's part of the table of `band_overlaps`."""
    at = 0
    for i in range(len(paths)):
        for j in range(i):
            apart = bandwidth_hz * abs(paths[i, DELAY] - paths[j, DELAY])
            # The table is too coarse for a small angle, where the series is good.
            series = 1 - (math.pi * apart) ** 2 / 6
            sinc = series if apart < 0.1 else _SINE[_in_steps(180 * apart)] / (math.pi * apart)
            overlaps[at + j] = 2 * sinc
        overlaps[at + i] = 1.0
        at += (i // LANES + 1) * LANES


@outlined
def fill_link(grid: Grid, antenna: Any, cell: int, first: int) -> None:
    """Put the latest mast's paths into an antenna's tables, as one of its cells sends them."""
    latest, panel = grid.latest, antenna.panel
    for i in range(len(latest.paths)):
        path = np.uint64(first + i)
        azimuth = _in_steps(latest.paths[i, AZIMUTH_OUT] - grid.facing_deg[cell])
        elevation = _in_steps(latest.paths[i, ZENITH_OUT])
        element = max(panel.element[0, azimuth] * panel.element[1, elevation], panel.floor)
        across = np.uint64(SINES * _SINE[azimuth] * _cosine(elevation) + (SINES + 0.5))
        up = np.uint64(SINES * _SINE[elevation] + (SINES + 0.5))
        for row in range(len(antenna.path_up)):
            antenna.path_up[row, path] = latest.paths[i, AMPLITUDE] * element * panel.up[up, row]
        for column in range(0, panel.across.shape[1], LANES):
            store(antenna.path_across, (path, column), load(panel.across, (across, column)))
        antenna.turns[path], antenna.turns_per_m[path] = latest.turns[i], latest.turns_per_m[i]
    for at in range(0, len(latest.overlaps) if len(antenna.overlaps) else 0, LANES):
        store(antenna.overlaps, (antenna.pairs_at[first] + at,), load(latest.overlaps, (at,)))


@subroutine
def fill_arrivals(grid: Grid, phone: Any, cell: int, first: int) -> None:
    """Do the same for the tables of a phone, if there is one."""
    if phone is None:
        return
    fill_link(grid, phone.measuring.antenna, cell, first)
    for i, path in enumerate(grid.latest.paths):
        phone.azimuths[first + i] = _in_steps(path[AZIMUTH_IN]) * np.uint64(TURN // ANGLES)
        phone.elevations[first + i] = np.uint8((path[ZENITH_IN] + 90) / ELEVATION_STEP_DEG + 0.5)


@outlined
def fill_steady_pairs(grid: Grid, antenna: Antenna, sending: Any, cell: int, first: int) -> None:
    """Fill one link's part of `sending.pairs`, which `simulation/interference.py` explains."""
    pairs, amplitudes, count = sending.pairs, grid.latest.amplitudes, len(grid.latest.paths)
    start, end, zero = antenna.pairs_at[first], antenna.pairs_at[first + count], spread(0.0)
    for at in range(start, end, LANES):
        store(pairs, (at,), zero)
    for rank in range(sending.distinct[cell]):
        beam, at = sending.beams[cell, rank], start
        up = antenna.path_up[beam // antenna.azimuths]
        for i in range(count):
            across = zero
            for column in range(0, antenna.path_across.shape[1], LANES):
                weights = load(antenna.beam_across, (beam, column))
                across = multiply_add(
                    load(antenna.path_across, (first + i, column)), weights, across
                )
            amplitudes[i] = up[np.uint64(first + i)] * total(across)
        for i in range(count):
            weighted = spread(sending.weights[cell, rank] * amplitudes[i])
            for j in range(0, i + 1, LANES):
                store(
                    pairs, (at,), multiply_add(weighted, load(amplitudes, (j,)), load(pairs, (at,)))
                )
                at += LANES
    for at in range(0, end - start, LANES):
        product = multiply_add(load(pairs, (start + at,)), load(grid.latest.overlaps, (at,)), zero)
        store(pairs, (start + at,), product)
