"""Measurement reports. Without a phone, they do not depend on the policy, and are made once."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mmrl.channels.realisations.draw import SPLITS
from mmrl.runtime.compiled import kernel
from mmrl.runtime.storage.cache import cached_array
from mmrl.runtime.storage.files import digest
from mmrl.settings.rsrp import FR2_FROM_GHZ
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.channel import Antenna, Scans, empty_scans, scan
from mmrl.simulation.slot.measure import scan_site
from mmrl.simulation.slot.places import location_of, realisation_of
from mmrl.simulation.slot.records import (
    AZIMUTH_DEG,
    HEARD_DB,
    LEVEL_DB,
    REPORT_DB,
    UNHEARD_DB,
    World,
)
from mmrl.simulation.state import AVERAGES, DETAILS, SNR_FLOOR_DB

_AVERAGED_OVER_S = 0.5, 2, 1, 0.5  # time constants, in the order of the state's fields
# The filter's coefficient assumes a sample in each measurement period (TS 38.331, 5.5.3.2). These
# are the shortest periods in each frequency range (TS 38.133, 9.2.5.2).
_FR1_PERIOD_MS, _FR2_PERIOD_MS = 200, 400
_NOISE = 1  # keeps these random numbers apart from the realisation's own


def report_every(settings: Settings) -> int:
    return max(1, settings.route.slots_in(settings.reports.period_ms))


def measurement_period_ms(settings: Settings) -> float:
    return _FR2_PERIOD_MS if settings.scene.frequency_ghz >= FR2_FROM_GHZ else _FR1_PERIOD_MS


def standard_k(settings: Settings, k: int) -> float:
    """Return the coefficient with which a real network filters as k does under these settings."""
    standard_ms = measurement_period_ms(settings)
    periods = standard_ms / (settings.reports.filter_period_ms or standard_ms)
    return -4 * math.log2(1 - (1 - 2 ** (-k / 4)) ** periods) + 0.0


def filter_weight(settings: Settings, k: int) -> float:
    """The weight a of a new measurement M in the layer-3 filter of 3GPP TS 38.331, 5.5.3.2.

        F ← (1 − a)·F + a·M,   where 1 − a = (1 − 2^(−k/4))^(T/X)

    F and M are in dB. The coefficient k assumes a sample every X ms, and ours come every T ms. The
    power keeps the filter's time constant, as the standard asks.

    Args:
        settings: They give T and X.
        k: The filter's coefficient.

    Returns:
        a, from 0 to 1.
    """
    spacing_ms = report_every(settings) * 1000 * settings.route.interval_s
    periods = spacing_ms / (settings.reports.filter_period_ms or measurement_period_ms(settings))
    return 1 - (1 - 2 ** (-k / 4)) ** periods


def errors_of(settings: Settings, split: str, row: int, slots: int, sites: int) -> np.ndarray:
    """In dB, of a measurement of each site in each slot."""
    rng = np.random.default_rng([settings.realisations.seed, SPLITS.index(split), row, _NOISE])
    return settings.reports.noise_db * rng.standard_normal((slots, sites))


def kept_shares(settings: Settings) -> np.ndarray:
    """Of each running average, from one report to the next."""
    spacing_s = report_every(settings) * settings.route.interval_s
    return np.exp(-spacing_s / np.array(_AVERAGED_OVER_S))


def reports_of(
    settings: Settings,
    world: World,
    antenna: Antenna,
    nearest_sites: np.ndarray,
    split: str,
    cache: Path | None,
    last_part: int,
) -> np.ndarray:
    """Float16 [rows, reports, sites, 1, 4 or 8]: each site's filtered report in dB, on the beams of
    `antenna`. The details are the measurement, and the azimuth and elevation of its beam. The
    running averages follow. The state's `last_part` says how many of these are wanted."""
    slots = world.locations.shape[1] or world.positions
    reports = -(-slots // world.report_every)
    shape = (len(world.ends), reports, world.sites, table_width(last_part))
    if not settings.reports.sites:
        return np.empty((*shape[:2], 0, 1), np.float16)
    weight = filter_weight(settings, settings.reports.filter_k)

    def each() -> Iterator[np.ndarray]:
        measuring, scans = world._replace(antenna=antenna), empty_scans(antenna, world.sites)
        measured = nearest_sites[:, : settings.reports.sites].copy()
        for index in range(shape[0]):
            errors_db = errors_of(settings, split, index, slots, world.sites)
            table = np.tile([SNR_FLOOR_DB, SNR_FLOOR_DB, 0, 0], (reports, world.sites, 1))
            _measure(measuring, scans, index, measured, errors_db, weight, table)
            if last_part >= AVERAGES:
                table = np.dstack([table, running_averages(table, kept_shares(settings))])
            yield table[..., : shape[3]].astype(np.float16, order="C")

    if cache is None:
        return np.array(list(each()))
    recipe = digest([settings.radio(), settings.dump("reports", "users"), weight, shape])
    return cached_array(cache / f"reports-{split}-{recipe}.npy", np.float16, shape, each())


def table_width(last_part: int) -> int:
    return 8 if last_part >= AVERAGES else 4 if last_part >= DETAILS else 1


def running_averages(table: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """From the details [reports, sites, 4], the state's averages in the same shape. Each forgets
    exponentially, and starts from its first sample."""
    level_db, beams = table[..., LEVEL_DB].clip(UNHEARD_DB), table[..., AZIMUTH_DEG:]
    swing_db = np.abs(np.diff(level_db, axis=0, prepend=level_db[:1]))
    is_new_beam = np.diff(beams, axis=0, prepend=beams[:1]).any(axis=2)
    averages = np.dstack([level_db, level_db, swing_db, is_new_beam])
    for before, now in itertools.pairwise(averages):
        now += kept * (before - now)
    return averages


def best_snrs_db(world: World, count: int) -> np.ndarray:
    """Each site's best beam in the first realisations, [realisations, positions, sites]."""
    snrs = np.empty((min(count, len(world.loss_phase)), world.positions, world.sites))
    _best_snrs(world, empty_scans(world.antenna, world.sites), snrs)
    with np.errstate(divide="ignore"):
        snrs_db = 10 * np.log10(snrs)
    return np.where(snrs_db >= HEARD_DB, snrs_db, SNR_FLOOR_DB)


@kernel
def _best_snrs(world: World, scans: Scans, snrs: np.ndarray) -> None:
    for realisation, position, site in np.ndindex(snrs.shape):
        beam = scan_site(world, scans, realisation, position, site)
        snrs[realisation, position, site] = scans.snr[site, beam]


@kernel
def _measure(
    world: World,
    scans: Scans,
    row: int,
    measured: np.ndarray,
    errors_db: np.ndarray,
    weight: float,
    table: np.ndarray,
) -> None:
    """A measurement is of the received power, as an RSRP is, so interference plays no part."""
    for report in range(len(table)):
        position = report * world.report_every
        location = location_of(world, row, position)
        for site in measured[location]:
            link = site * world.positions + location
            beam = scan(
                world.antenna, world.loss_phase[realisation_of(world, row)], link, 1.0, scans, site
            )
            level_db = 10 * np.log10(scans.snr[site, beam]) + errors_db[position, site]
            if level_db < HEARD_DB:
                continue
            entry = table[report, site]
            entry[REPORT_DB] = entry[LEVEL_DB] = level_db
            for axis in range(2):
                entry[AZIMUTH_DEG + axis] = world.antenna.directions[beam, axis]
            before_db = table[report - 1, site, REPORT_DB] if report else SNR_FLOOR_DB
            if before_db > SNR_FLOOR_DB:  # else the filter starts afresh
                entry[REPORT_DB] = (1 - weight) * before_db + weight * level_db
