"""The tables of a phone, which `slot/listen.py` works with."""

from pathlib import Path

import numpy as np

from mmrl.channels.dataset.read import Trace
from mmrl.channels.realisations.draw import SPLITS
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.cache import cached_array
from mmrl.runtime.storage.files import digest
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.phone_beams import ELEVATION_STEP_DEG, gain_table
from mmrl.simulation.radio.records import TURN
from mmrl.simulation.reports import errors_of
from mmrl.simulation.slot.records import Measuring, PhoneTables, World
from mmrl.simulation.tracks import Tracks

_CORNER_S = 0.5  # in which the user turns a corner of the route
_TURNS_FOR_S = 1.0  # the time constant of the rate of turn
_HEADINGS = 3  # keeps these random numbers apart from the realisation's others


def phone_tables(
    settings: Settings,
    trace: Trace,
    world: World,
    measuring: Measuring,
    tracks: Tracks,
    split: str,
    cache: Path | None,
) -> PhoneTables:
    phone, slots_in = settings.ue, settings.route.slots_in
    if len(trace.arrival_deg) != len(trace.gain) or not np.isfinite(trace.arrival_deg).all():
        raise UserError(
            "A phone needs each path's angles of arrival, and these channels lack them. Import "
            "them with arrival_azimuth_deg and arrival_elevation_deg, or set ue.panels=0."
        )
    rows, slots = len(world.ends), world.slots
    each = (errors_of(settings, split, row, slots, world.sites) for row in range(rows))
    shape = rows, slots, world.sites
    name = digest([settings.realisations.seed, settings.reports.noise_db, shape])
    errors_db = (
        cached_array(cache / f"errors-{split}-{name}.npy", np.float64, shape, each)
        if cache
        else np.array(list(each))
    )
    errors_db.flags.writeable = False
    return PhoneTables(
        gains=gain_table(phone),
        azimuths=in_steps(trace.arrival_deg[:, 0]),
        elevations=np.rint(
            (trace.arrival_deg[:, 1].clip(-90, 90) + 90) / ELEVATION_STEP_DEG
        ).astype(np.uint8),
        headings=in_steps(headings_deg(settings, tracks, rows, split)),
        measuring=measuring,
        errors_db=errors_db,
        is_free=phone.listening == "free",
        burst_every=max(slots_in(phone.burst_ms), 1),
        burst_cost=settings.reports.air_time_ms / (1000 * settings.route.interval_s),
        forget=max(slots_in(phone.forget_ms), 1),
        switch_db=float(phone.switch_db),
        interval_s=float(settings.route.interval_s),
    )


def in_steps(angle_deg: np.ndarray) -> np.ndarray:
    return (np.rint(angle_deg * TURN / 360).astype(np.int64) % TURN).astype(np.uint16)


def headings_deg(settings: Settings, tracks: Tracks, rows: int, split: str) -> np.ndarray:
    """The phone's heading in each slot of each walk, anticlockwise from the x axis. The rate
    of one that is `turning` is a Gauss–Markov process, on top of the track's own turns."""
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import lfilter  # its import takes most of a second

    phone, interval_s, headings = settings.ue, settings.route.interval_s, []
    for row in range(rows):
        course_deg = _course_deg(tracks.steps(row))
        rng = np.random.default_rng(
            [settings.realisations.seed, SPLITS.index(split), row, _HEADINGS]
        )
        start_deg = rng.uniform(0, 360)
        if phone.orientation == "fixed":
            headings.append(np.full(len(course_deg), start_deg))
            continue
        heading = uniform_filter1d(course_deg, max(round(_CORNER_S / interval_s), 1))
        if phone.orientation == "turning":
            kept, kicks = np.exp(-interval_s / _TURNS_FOR_S), rng.standard_normal(len(heading))
            kicks[1:] *= np.sqrt(1 - kept**2)
            rates = phone.turn_deg_s * lfilter([1], [1, -kept], kicks)
            heading += start_deg + interval_s * rates.cumsum()
        headings.append(heading)
    return np.array(headings)


def _course_deg(steps: np.ndarray) -> np.ndarray:
    """The direction of travel, without jumps of a whole turn. One who stands keeps the last."""
    east, north, slots = steps.real, steps.imag, len(steps) + 1
    if not len(moving := np.flatnonzero(np.hypot(east, north) > 1e-9)):
        return np.zeros(slots)
    course = np.unwrap(np.degrees(np.arctan2(north, east))[moving], period=360)
    return course[(np.searchsorted(moving, np.arange(slots), "right") - 1).clip(0)]
