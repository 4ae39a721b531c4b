"""What a realisation, the user's place and the user's own beam make of each path of a link."""

import math
from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.realisations.draw import LOSS_STEP_DB, PHASE_STEPS
from mmrl.runtime.compiled import inlined
from mmrl.simulation.radio.records import AZIMUTH_BINS, TURN, Antenna, Scans

_AMPLITUDE = 10 ** (-np.arange(256) * LOSS_STEP_DB / 20)
_COS = np.cos(2 * np.pi * np.arange(256) / PHASE_STEPS)
_SIN = np.sin(2 * np.pi * np.arange(256) / PHASE_STEPS)
_BIN = TURN // AZIMUTH_BINS


class Link(NamedTuple):
    """One cell's channel to one user, in one slot."""

    loss_phase: np.ndarray  # the realisation, [paths, 2]: steps of 0.25 dB, and 64ths of a turn
    first: int  # these three are a row of `SlotPaths.spans`
    end: int
    to_turn: int
    shift: complex  # from the location to the user, east + j·north in metres


@inlined
def link_at(antenna: Antenna, loss_phase: np.ndarray, index: int, shift: complex) -> Link:
    """Return the link whose index is site · locations + location, both from 0."""
    spans = antenna.spans
    return Link(loss_phase, spans[index, 0], spans[index, 1], spans[index, 2], shift)


@inlined
def path_field(antenna: Antenna, link: Link, path: Any, gains: Any) -> tuple[float, float, float]:
    """Return a path's amplitude after the obstacles, and the cosine and the sine of its phase.
    With a phone, `gains` is the result of `ue_beam_gains`, and the amplitude includes that beam."""
    at = np.uint64(path)  # an index with a sign would be checked for being negative
    phase = link.loss_phase[at, 1] + antenna.turns[np.uint64(np.int64(path) + link.to_turn)]
    if link.shift:
        nearer = (antenna.turns_per_m[at] * link.shift).real
        phase += np.uint8(math.floor(nearer + 0.5) & (PHASE_STEPS - 1))
    return _AMPLITUDE[link.loss_phase[at, 0]] * _gain(at, gains), _COS[phase], _SIN[phase]


@inlined
def _gain(path: Any, gains: Any) -> float:
    if gains is None:
        return 1.0
    table, azimuths, elevations, heading, beam = gains
    azimuth = np.uint64(((azimuths[path] - heading + _BIN // 2) & (TURN - 1)) // _BIN)
    return table[elevations[path], azimuth, np.uint64(beam)]


@inlined
def fill_fields(antenna: Antenna, link: Link, gains: Any, scale: float, scans: Scans) -> None:
    """Put each path's complex field into the first two rows of `scans.path_parts`."""
    for i in range(np.uint64(link.end - link.first)):
        amplitude, cos, sin = path_field(antenna, link, np.uint64(link.first) + i, gains)
        scans.path_parts[0, i] = scale * amplitude * cos
        scans.path_parts[1, i] = scale * amplitude * sin
