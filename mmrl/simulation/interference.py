"""Interference from the other sites. It does not depend on the policy, so it is made once."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mmrl.channels.dataset.read import Trace
from mmrl.channels.realisations.draw import PHASE_STEPS
from mmrl.runtime.compiled import kernel
from mmrl.runtime.storage.cache import cached_array
from mmrl.runtime.storage.files import digest
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.channel import Scans, empty_scans, scan
from mmrl.simulation.slot.records import World

_FADINGS = 4  # draws of the phases, in which the beams that a site serves on are found


def noise_of(
    settings: Settings, trace: Trace, world: World, split: str, cache: Path | None
) -> np.ndarray:
    """Noise and interference over the noise, for the user of each site.

        1 + I/σ² = 1 + ρ · Σⱼ Σ_f wⱼ(f) · SNRⱼ(f)

    The first sum is over the other sites j on the same carrier, and ρ is `link.load`. The second is
    the mean over the beams f that site j serves on, with the weights w of `served_beams`. A
    recorded cell with wider subcarriers than the others has that much more noise in place of the 1.

    Returns:
        Float32 [realisations, positions, sites], or an empty array without a load.
    """
    carriers = trace.carriers if len(trace.carriers) else np.zeros(world.sites, int)
    noise = trace.subcarrier_ratios if len(trace.subcarrier_ratios) else np.ones(world.sites)
    if not settings.link.load and (noise == 1).all():
        return np.empty((0, 0, 0), np.float32)
    shape = (len(world.loss_phase), world.positions, world.sites)

    def each() -> Iterator[np.ndarray]:
        weights, scans = served_beams(world), empty_scans(world.antenna, world.sites)
        sites, beams = np.ascontiguousarray(np.nonzero(weights))
        first = np.searchsorted(sites, np.arange(world.sites + 1))
        for index in range(shape[0]):
            heard = np.zeros(shape[1:])
            _mean_snrs(world, scans, index, first, beams, weights[sites, beams], heard)
            others = -heard
            for shared in carriers == np.unique(carriers)[:, None]:
                others += shared * (heard * shared).sum(axis=1, keepdims=True)
            yield (noise + settings.link.load * others.clip(0)).astype(np.float32)

    if cache is None:
        return np.array(list(each()))
    file = cache / f"interference-{split}-{digest([settings.radio(), shape])}.npy"
    return cached_array(file, np.float32, shape, each())


def served_beams(world: World) -> np.ndarray:
    """Weights [sites, beams] that add up to 1 for each site: how often each beam is the best one,
    over the slots in which the site is the strongest in an empty street. A site that never is
    serves the slot where it is heard best. Recorded beams count alike."""
    weights = np.zeros((world.sites, len(world.antenna.directions)))
    if world.antenna.recorded:
        return weights + 1 / weights.shape[1]
    clear = np.zeros((_FADINGS, *world.loss_phase.shape[1:]), np.uint8)
    clear[..., 1] = np.random.default_rng(0).integers(PHASE_STEPS, size=clear.shape[:2])
    clear.flags.writeable = False
    snrs: np.ndarray = np.empty((_FADINGS, world.positions, world.sites))
    beams: np.ndarray = np.empty(snrs.shape, int)
    scans = empty_scans(world.antenna, world.sites)
    _best_beams(world._replace(loss_phase=clear, phone=None), scans, beams, snrs)
    snrs, beams = snrs.reshape(-1, world.sites), beams.reshape(-1, world.sites)
    serves = (snrs == snrs.max(axis=1, keepdims=True)) & (snrs > 0)
    serves[snrs.argmax(axis=0), np.arange(world.sites)] |= ~serves.any(axis=0)
    np.add.at(weights, (np.nonzero(serves)[1], beams[serves]), 1)
    return weights / weights.sum(axis=1, keepdims=True)


@kernel
def _best_beams(world: World, scans: Scans, beams: np.ndarray, snrs: np.ndarray) -> None:
    for draw, position, site in np.ndindex(snrs.shape):
        link = site * world.positions + position
        beam = scan(world.antenna, world.loss_phase[draw], link, 1.0, scans, site)
        beams[draw, position, site], snrs[draw, position, site] = beam, scans.snr[site, beam]


@kernel
def _mean_snrs(
    world: World,
    scans: Scans,
    realisation: int,
    first: np.ndarray,
    beams: np.ndarray,
    weights: np.ndarray,
    heard: np.ndarray,
) -> None:
    """`beams` and `weights` hold those of one site after another, each from its `first`."""
    for site in range(world.sites):
        for position in range(world.ends[realisation]):
            link = site * world.positions + position
            if world.antenna.spans[link, 0] < world.antenna.spans[link, 1]:
                scan(world.antenna, world.loss_phase[realisation], link, 1.0, scans, site)
                for i in range(first[site], first[site + 1]):
                    heard[position, site] += weights[i] * scans.snr[site, beams[i]]
