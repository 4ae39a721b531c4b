"""The tables and the working space that the SNR of a beam is computed with."""

from typing import NamedTuple

import numpy as np

from mmrl.settings.sections.learning import MAX_NEIGHBOURS
from mmrl.simulation.radio.lanes import LANES

# Of beams this close the first counts as best, so that rounding never chooses. Azimuths of +90°
# and -90° on the horizon are one and the same beam.
TIE = 1 + 1e-9
TURN, AZIMUTH_BINS = 2**16, 2**9  # the steps of a phone's angles, and of its table of gains
ANGLES, SINES = 2**13, 2**11  # on a grid, the steps of a turn, and of a sine from 0 to 1


class Panel(NamedTuple):
    """How a cell's array takes a path, by its direction."""

    across: np.ndarray  # [2 · SINES + 1, columns+]: a row of `Antenna.path_across`
    up: np.ndarray  # [2 · SINES + 1, elevations]: a column of `path_up`, for an amplitude of 1
    element: np.ndarray  # [2, ANGLES]: its amplitude is the product for azimuth and elevation,
    floor: float  # or at least this


class Antenna(NamedTuple):
    """The paths as the panels see them. Axes marked + are padded to a multiple of LANES."""

    azimuths: int
    directions: np.ndarray  # [beams, 2]: azimuth and elevation, in degrees
    spans: np.ndarray  # this and the next four are those of `SlotPaths`
    turns: np.ndarray
    turns_per_m: np.ndarray
    overlaps: np.ndarray
    pairs_at: np.ndarray
    path_up: np.ndarray  # [elevations, paths]: amplitude over noise, times the column's gain
    path_across: np.ndarray  # [paths, columns+]: the row's response
    beam_across: np.ndarray  # [beams, columns+]: the row's weights
    scan_across: np.ndarray  # [elevations, columns, azimuths+]: the same, laid out for a scan
    recorded: bool = False  # then a link has a level for each beam, in place of paths
    level_offset_db: float = 0.0  # from such a level to its SNR
    panel: Panel | None = None  # on a grid, where `drawn.py` fills the tables of paths from it


class Scans(NamedTuple):
    """The SNR of every beam at one position, for the sites that have been scanned there."""

    snr: np.ndarray  # [sites + 1, beams + LANES]; the last row is for measurements
    best_beam: np.ndarray  # [sites]; -1 until scanned
    path_field: np.ndarray  # [most paths of a link, 2, columns+]: working space, like the rest
    path_parts: np.ndarray  # [4, most paths + LANES]: real and imaginary, before and after a beam
    path_pairs: np.ndarray  # [most paths, most paths + LANES]
    row_field: np.ndarray  # [elevations, 2, columns+]
    row_pairs: np.ndarray  # [columns+, columns+]
    row_most: np.ndarray  # [elevations]
    visible: np.ndarray  # [most sites that a state shows]
    users: np.ndarray  # [sites]


def empty_scans(antenna: Antenna, sites: int, *others: Antenna) -> Scans:
    """Return working space with room for the beams of all these antennas."""
    sizes = [(*each.beam_across.shape, len(each.path_up)) for each in (antenna, *others)]
    beams, columns, elevations = np.max(sizes, axis=0)
    return Scans(
        np.zeros((sites + 1, beams + LANES)),
        np.full(sites, -1),
        np.zeros((paths := np.diff(antenna.spans[:, :2]).max(), 2, columns)),
        np.zeros((4, paths + LANES)),
        np.zeros((paths, paths + LANES)),
        np.zeros((elevations, 2, columns)),
        np.zeros((columns, columns)),
        np.zeros(elevations),
        np.zeros(max(sites, MAX_NEIGHBOURS + 1), int),
        np.zeros(sites, int),
    )
