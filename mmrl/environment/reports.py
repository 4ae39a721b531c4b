"""Measurement reports. They do not depend on what a policy does, so they are made once."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mmrl.channels.realisations.draw import SPLITS
from mmrl.environment.channel import Scans, empty_scans, scan
from mmrl.environment.slot.records import World
from mmrl.environment.state import SNR_FLOOR_DB
from mmrl.settings.schema import Settings
from mmrl.storage.cache import cached_array
from mmrl.storage.files import digest
from mmrl.support.compiled import kernel

HEARD_DB = -10.0  # a weaker site is not detected
# The filter's coefficient assumes a sample in each measurement period (TS 38.331, 5.5.3.2). These
# are the shortest periods in each frequency range (TS 38.133, 9.2.5.2).
FR1_PERIOD_MS, _FR2_PERIOD_MS, FR2_FROM_GHZ = 200, 400, 24.25
_NOISE = 1  # keeps these random numbers apart from the realisation's own


def report_every(settings: Settings) -> int:
    return max(1, settings.route.slots_in(settings.reports.period_ms))


def filter_weight(settings: Settings) -> float:
    """The weight a of a new measurement M in the layer-3 filter of 3GPP TS 38.331, 5.5.3.2.

        F ← (1 − a)·F + a·M,   where 1 − a = (1 − 2^(−k/4))^(T/X)

    F and M are in dB. The coefficient k assumes a sample every X ms, and ours come every T ms. The
    power keeps the filter's time constant, as the standard asks.

    Args:
        settings: They give k, T and X.

    Returns:
        a, from 0 to 1.
    """
    standard_ms = _FR2_PERIOD_MS if settings.scene.frequency_ghz >= FR2_FROM_GHZ else FR1_PERIOD_MS
    spacing_ms = report_every(settings) * 1000 * settings.route.interval_s
    periods = spacing_ms / (settings.reports.filter_period_ms or standard_ms)
    return 1 - (1 - 2 ** (-settings.reports.filter_k / 4)) ** periods


def reports_of(
    settings: Settings, world: World, nearest_sites: np.ndarray, split: str, cache: Path | None
) -> np.ndarray:
    """The latest report of each site in dB, [realisations, positions, sites]; without reports,
    of no site."""
    shape = (len(world.loss_phase), world.positions, world.sites)
    if not settings.reports.sites:
        return np.empty((*shape[:2], 0), np.float16)
    each = _realisations(settings, world, nearest_sites, split)
    if cache is None:
        return np.array(list(each))
    recipe = digest(
        [settings.dump("link", "array", "codebook", "reports"), filter_weight(settings)]
    )
    return cached_array(cache / f"reports-{split}-{shape[0]}-{recipe}.npy", np.float16, shape, each)


def best_snrs_db(world: World, count: int) -> np.ndarray:
    """Each site's best beam in the first realisations, as a faultless report would give it."""
    sites = np.indices((world.positions, world.sites))[1]
    scans = empty_scans(world.antenna, world.sites)
    snrs_db = np.full((min(count, len(world.loss_phase)), *sites.shape), SNR_FLOOR_DB)
    for index, one in enumerate(snrs_db):
        _measure(world._replace(report_every=1), scans, index, sites, 0.0 * sites, 1.0, one)
    return snrs_db


def _realisations(
    settings: Settings, world: World, nearest_sites: np.ndarray, split: str
) -> Iterator[np.ndarray]:
    reports, scans = settings.reports, empty_scans(world.antenna, world.sites)
    measured = nearest_sites[:, : reports.sites].copy()
    weight = filter_weight(settings)
    for index in range(len(world.loss_phase)):
        rng = np.random.default_rng(
            [settings.realisations.seed, SPLITS.index(split), index, _NOISE]
        )
        errors_db = reports.noise_db * rng.standard_normal(nearest_sites.shape)
        filtered_db = np.full(nearest_sites.shape, SNR_FLOOR_DB)
        _measure(world, scans, index, measured, errors_db, weight, filtered_db)
        yield filtered_db.astype(np.float16)


@kernel
def _measure(
    world: World,
    scans: Scans,
    realisation: int,
    measured: np.ndarray,
    errors_db: np.ndarray,
    weight: float,
    filtered_db: np.ndarray,
) -> None:
    for position in range(world.positions):
        if position % world.report_every:
            for site in range(world.sites):
                filtered_db[position, site] = filtered_db[position - 1, site]
            continue
        for site in measured[position]:
            link = site * world.positions + position
            beam = scan(world.antenna, world.loss_phase[realisation], link, scans, site)
            sample_db = 10 * np.log10(scans.snr[site, beam]) + errors_db[position, site]
            if sample_db >= HEARD_DB:
                before_db = filtered_db[position - 1, site] if position else SNR_FLOOR_DB
                if before_db > SNR_FLOOR_DB:  # else the filter starts afresh
                    sample_db = (1 - weight) * before_db + weight * sample_db
                filtered_db[position, site] = sample_db
