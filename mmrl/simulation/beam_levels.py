"""What every beam of every site gives at each report of one walk. It is for one antenna."""

import numpy as np

from mmrl.runtime.compiled import kernel
from mmrl.simulation.grid import with_antenna
from mmrl.simulation.radio.channel import ALL_ROWS, scan
from mmrl.simulation.radio.records import Antenna, Scans, empty_scans
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.places import link_of
from mmrl.simulation.slot.records import World


def report_slots(street: Simulator, row: int) -> np.ndarray:
    return np.arange(0, street.world.ends[row], street.world.report_every)


def beam_levels_db(street: Simulator, antenna: Antenna, row: int) -> np.ndarray:
    """In dB over the noise, without interference or error, [reports, sites, beams]."""
    shape = len(report_slots(street, row)), street.sites, len(antenna.directions)
    snrs = np.empty(shape, np.float32)
    world = with_antenna(street.world, antenna)
    _scan_all(world, empty_scans(world.antenna, street.sites), row, snrs)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(snrs)


@kernel
def _scan_all(world: World, scans: Scans, row: int, snrs: np.ndarray) -> None:
    for report, site in np.ndindex(snrs.shape[:2]):
        link = link_of(world, row, report * world.report_every, site)
        scan(world.antenna, link, 1.0, scans, site, None, ALL_ROWS)
        for beam in range(snrs.shape[2]):
            snrs[report, site, beam] = scans.snr[site, beam]
