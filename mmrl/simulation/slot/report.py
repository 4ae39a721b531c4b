"""From a cell's measurement to its report. A report is a row of floats, with the columns from
REPORT_DB to BEAM_CHANGES."""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined
from mmrl.simulation.radio.channel import scan
from mmrl.simulation.radio.fields import Link
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.slot.records import (
    AZIMUTH_DEG,
    ELEVATION_DEG,
    HEARD_DB,
    LEVEL_DB,
    REPORT_DB,
    SHORT_MEAN_DB,
    UNHEARD_DB,
    Measuring,
)
from mmrl.simulation.state import SNR_FLOOR_DB


@inlined
def measure_cell(
    measuring: Measuring, link: Link, scans: Scans, gains: Any, error_db: float
) -> tuple[float, int]:
    """Return the level in dB of the cell's best beam, or the floor if it is not heard, and that
    beam. It is the received power, as an RSRP is, so interference plays no part."""
    if link.first == link.end:
        return SNR_FLOOR_DB, 0
    spare = len(scans.snr) - 1
    beam = scan(measuring.antenna, link, 1.0, scans, spare, gains, (0, 0))
    level_db = 10 * np.log10(scans.snr[spare, beam]) + error_db
    return (level_db if level_db >= HEARD_DB else SNR_FLOOR_DB), beam


@inlined
def update_report(
    measuring: Measuring, report: np.ndarray, level_db: float, beam: int, is_first: bool
) -> None:
    """Take a measurement into the filter, which starts afresh after a gap, and into the running
    averages, which forget exponentially."""
    is_heard, directions = level_db > SNR_FLOOR_DB, measuring.antenna.directions
    azimuth, elevation = (directions[beam, 0], directions[beam, 1]) if is_heard else (0.0, 0.0)
    is_new_beam = azimuth != report[AZIMUTH_DEG] or elevation != report[ELEVATION_DEG]
    counted_db = max(level_db, UNHEARD_DB)
    swing_db = abs(counted_db - max(report[LEVEL_DB], UNHEARD_DB))
    for i, now in enumerate((counted_db, counted_db, swing_db, 1.0 * is_new_beam)):
        mean = now + measuring.kept_shares[i] * (report[SHORT_MEAN_DB + i] - now)
        report[SHORT_MEAN_DB + i] = counted_db * (i < 2) if is_first else mean
    before_db, weight = report[REPORT_DB], measuring.filter_weight
    goes_on = is_heard and before_db > SNR_FLOOR_DB and not is_first
    report[REPORT_DB] = (1 - weight) * before_db + weight * level_db if goes_on else level_db
    report[LEVEL_DB], report[AZIMUTH_DEG], report[ELEVATION_DEG] = level_db, azimuth, elevation
