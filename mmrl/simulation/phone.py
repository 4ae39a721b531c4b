"""The tables of a phone, which `slot/listen.py` works with."""

from pathlib import Path

import numpy as np

from mmrl.channels.dataset.read import Trace
from mmrl.channels.realisations.draw import SPLITS
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.cache import cached_array
from mmrl.runtime.storage.files import digest
from mmrl.settings.schema import Settings
from mmrl.simulation.interference import served_beams
from mmrl.simulation.radio.channel import TURN, Antenna
from mmrl.simulation.radio.lanes import LANES, padded
from mmrl.simulation.radio.phone_beams import ELEVATION_STEP_DEG, gain_table
from mmrl.simulation.reports import errors_of, filter_weight, kept_shares
from mmrl.simulation.slot.records import PhoneTables, World

_CORNER_S = 0.5  # in which the user turns a corner of the route
_TURNS_FOR_S = 1.0  # the time constant of the rate of turn
_HEADINGS = 3  # keeps these random numbers apart from the realisation's others


def phone_tables(
    settings: Settings,
    trace: Trace,
    world: World,
    wide: Antenna,
    route: np.ndarray,
    nearest_sites: np.ndarray,
    split: str,
    cache: Path | None,
) -> PhoneTables:
    """`wide` has the beams that the sites are measured on, and `route` the user in each slot."""
    phone, slots_in = settings.ue, settings.route.slots_in
    if len(trace.arrival_deg) != len(trace.gain) or not np.isfinite(trace.arrival_deg).all():
        raise UserError(
            "A phone needs each path's angles of arrival, and these channels lack them. Import "
            "them with arrival_azimuth_deg and arrival_elevation_deg, or set ue.panels=0."
        )
    rows, slots = len(world.ends), world.locations.shape[1] or world.positions
    each = (errors_of(settings, split, row, slots, world.sites) for row in range(rows))
    shape = rows, slots, world.sites
    name = digest([settings.realisations.seed, settings.reports.noise_db, shape])
    errors_db = (
        cached_array(cache / f"errors-{split}-{name}.npy", np.float64, shape, each)
        if cache
        else np.array(list(each))
    )
    errors_db.flags.writeable = False
    pairs, pairs_at = (
        _path_pairs(trace, world) if settings.link.load else (np.zeros(0), np.zeros(0))
    )
    return PhoneTables(
        gains=gain_table(phone),
        azimuths=in_steps(trace.arrival_deg[:, 0]),
        elevations=np.rint(
            (trace.arrival_deg[:, 1].clip(-90, 90) + 90) / ELEVATION_STEP_DEG
        ).astype(np.uint8),
        headings=in_steps(headings_deg(settings, route, world, split)),
        pairs=pairs * settings.link.load,
        pairs_at=pairs_at.astype(np.int64),
        wide=wide,
        measured_sites=nearest_sites[:, : settings.reports.sites].copy(),
        errors_db=errors_db,
        filter_weight=filter_weight(settings, settings.reports.filter_k),
        kept_shares=kept_shares(settings),
        is_free=phone.listening == "free",
        burst_every=max(slots_in(phone.burst_ms), 1),
        burst_cost=settings.reports.air_time_ms / (1000 * settings.route.interval_s),
        forget=max(slots_in(phone.forget_ms), 1),
        switch_db=float(phone.switch_db),
        interval_s=float(settings.route.interval_s),
    )


def in_steps(angle_deg: np.ndarray) -> np.ndarray:
    return (np.rint(angle_deg * TURN / 360).astype(np.int64) % TURN).astype(np.uint16)


def headings_deg(settings: Settings, route: np.ndarray, world: World, split: str) -> np.ndarray:
    """The phone's heading in each slot of each realisation, anticlockwise from the x axis. The rate
    of one that is `turning` is a Gauss–Markov process, on top of the route's own turns."""
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import lfilter  # its import takes most of a second

    phone, interval_s, headings = settings.ue, settings.route.interval_s, []
    for row in range(len(world.ends)):
        path = route[world.locations[row]] if len(world.locations) else route
        rng = np.random.default_rng(
            [settings.realisations.seed, SPLITS.index(split), row, _HEADINGS]
        )
        start_deg = rng.uniform(0, 360)
        if phone.orientation == "fixed":
            headings.append(np.full(len(path), start_deg))
            continue
        heading = uniform_filter1d(_course_deg(path), max(round(_CORNER_S / interval_s), 1))
        if phone.orientation == "turning":
            kept, kicks = np.exp(-interval_s / _TURNS_FOR_S), rng.standard_normal(len(path))
            kicks[1:] *= np.sqrt(1 - kept**2)
            rates = phone.turn_deg_s * lfilter([1], [1, -kept], kicks)
            heading += start_deg + interval_s * rates.cumsum()
        headings.append(heading)
    return np.array(headings)


def _course_deg(path: np.ndarray) -> np.ndarray:
    """The direction of travel, without jumps of a whole turn. One who stands keeps the last."""
    east, north = np.diff(path[:, :2], axis=0).T
    if not len(moving := np.flatnonzero(np.hypot(east, north) > 1e-9)):
        return np.zeros(len(path))
    course = np.unwrap(np.degrees(np.arctan2(north, east))[moving], period=360)
    return course[(np.searchsorted(moving, np.arange(len(path)), "right") - 1).clip(0)]


def _path_pairs(trace: Trace, world: World) -> tuple[np.ndarray, np.ndarray]:
    """A site's mean power over the beams f that it serves on is a quadratic form in its paths.

        Σ_f w(f)·|Σᵢ cᵢ·bᵢ(f)|² = Σᵢ Σⱼ Rᵢⱼ·Re(cᵢ·c̄ⱼ),   where Rᵢⱼ = Σ_f w(f)·bᵢ(f)·bⱼ(f)

    bᵢ(f) is the path's amplitude on that beam, and cᵢ what the realisation and the phone's beam
    make of it. Returns the lower triangle of each link's R, doubled off the diagonal, and where
    each path's row begins. Zeros fill a row up to a multiple of LANES.
    """
    antenna, weights, triangles = world.antenna, served_beams(world), []
    served = [np.flatnonzero(one) for one in weights]
    links, firsts, counts = np.unique(trace.link, return_index=True, return_counts=True)
    for site, first, count in zip(links // len(trace.route), firsts, counts, strict=True):
        beams, paths = served[site], slice(first, first + count)
        across = antenna.beam_across[beams] @ antenna.path_across[paths].T
        amplitudes = antenna.path_up[beams // antenna.azimuths, paths] * across
        form = (amplitudes.T * weights[site, beams]) @ amplitudes
        form = padded(np.tril(form * (2 - np.eye(count))))
        triangles.append(
            form[np.arange(form.shape[1]) // LANES <= np.arange(count)[:, None] // LANES]
        )
    lengths = ((np.arange(len(trace.link)) - np.repeat(firsts, counts)) // LANES + 1) * LANES
    return np.concatenate(triangles), lengths.cumsum() - lengths
