"""Measurement reports. Without a phone, they do not depend on the policy, and are made once."""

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
from mmrl.simulation.grid import with_antenna
from mmrl.simulation.radio.records import Antenna, Scans, empty_scans
from mmrl.simulation.slot.measure import best_snr
from mmrl.simulation.slot.places import link_of, location_of
from mmrl.simulation.slot.records import (
    HEARD_DB,
    MEASURED_AGO,
    Measuring,
    World,
)
from mmrl.simulation.slot.report import measure_cell, update_report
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
    """Return what each running average keeps from one report to the next."""
    spacing_s = report_every(settings) * settings.route.interval_s
    return np.exp(-spacing_s / np.array(_AVERAGED_OVER_S))


def measuring_of(settings: Settings, antenna: Antenna, nearest_sites: np.ndarray) -> Measuring:
    """`antenna` has the beams that the sites are measured on."""
    return Measuring(
        antenna,
        nearest_sites[:, : settings.reports.sites].copy(),
        float(filter_weight(settings, settings.reports.filter_k)),
        kept_shares(settings),
    )


def reports_table(
    settings: Settings,
    world: World,
    measuring: Measuring,
    split: str,
    cache: Path | None,
    last_part: int,
) -> np.ndarray:
    """Return the reports of an isotropic antenna, as float16 [rows, reports, sites, 1, 4 or 8]. The
    state's `last_part` says how many of the columns of `slot/report.py` are wanted."""
    reports = -(-world.slots // world.report_every)
    shape = (len(world.ends), reports, world.sites, table_width(last_part))
    if not settings.reports.sites:
        return np.empty((*shape[:2], 0, 1), np.float16)

    def each() -> Iterator[np.ndarray]:
        bursts = with_antenna(world, measuring.antenna)
        own = measuring._replace(antenna=bursts.antenna)
        scans = empty_scans(bursts.antenna, world.sites)
        latest, table = np.zeros((world.sites, MEASURED_AGO)), np.empty(shape[1:])
        for row in range(shape[0]):
            errors_db = errors_of(settings, split, row, world.slots, world.sites)
            _report_walk(bursts, own, scans, row, errors_db, latest, table)
            yield table.astype(np.float16)

    if cache is None:
        return np.array(list(each()))
    recipe = [settings.radio(), settings.dump("reports", "users"), measuring.filter_weight, shape]
    return cached_array(cache / f"reports-{split}-{digest(recipe)}.npy", np.float16, shape, each())


def table_width(last_part: int) -> int:
    return 8 if last_part >= AVERAGES else 4 if last_part >= DETAILS else 1


def best_snrs_db(world: World, count: int) -> np.ndarray:
    """Return the SINR of each site's best beam in the first rows, [rows, slots, sites]."""
    snrs = np.empty((min(count, len(world.ends)), world.slots, world.sites))
    _best_snrs(world, empty_scans(world.antenna, world.sites), snrs)
    with np.errstate(divide="ignore"):
        snrs_db = 10 * np.log10(snrs)
    return np.where(snrs_db >= HEARD_DB, snrs_db, SNR_FLOOR_DB)


@kernel
def _best_snrs(world: World, scans: Scans, snrs: np.ndarray) -> None:
    for row, slot, site in np.ndindex(snrs.shape):
        snrs[row, slot, site] = best_snr(world, scans, row, slot, site)


@kernel
def _report_walk(
    world: World,
    measuring: Measuring,
    scans: Scans,
    row: int,
    errors_db: np.ndarray,
    latest: np.ndarray,
    table: np.ndarray,
) -> None:
    for report in range(len(table)):
        slot = report * world.report_every
        scans.users.fill(0)  # here, whether a site is measured
        for site in measuring.sites[location_of(world, row, slot)]:
            scans.users[site] = 1
        for site in range(world.sites):
            level_db, beam = SNR_FLOOR_DB, 0
            if scans.users[site]:
                link = link_of(world, row, slot, site)
                level_db, beam = measure_cell(measuring, link, scans, None, errors_db[slot, site])
            update_report(measuring, latest[site], level_db, beam, report == 0)
            for column in range(table.shape[2]):
                table[report, site, column] = latest[site, column]
