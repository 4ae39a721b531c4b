"""The interference that one user meets. The cells send steadily, whatever that user does, so two
tables can hold what `slot/interference.py` would work out in each slot."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mmrl.channels.dataset.read import Trace
from mmrl.channels.realisations.draw import PHASE_STEPS
from mmrl.runtime.compiled import kernel
from mmrl.runtime.storage.cache import cached_array
from mmrl.runtime.storage.files import digest
from mmrl.settings.schema import Settings
from mmrl.simulation.grid import visiting_everywhere, with_own_links
from mmrl.simulation.radio.band import links_by_size, store_pairs
from mmrl.simulation.radio.channel import scan
from mmrl.simulation.radio.records import Antenna, Scans, empty_scans
from mmrl.simulation.slot.interference import power_from
from mmrl.simulation.slot.places import link_of
from mmrl.simulation.slot.records import InterferenceBuffers, World

_FADINGS = 4  # draws of the phases, in which the beams that a site serves on are found


def silent_cells(load: float, sites: int, most_beams: int = 0) -> InterferenceBuffers:
    shape = sites, most_beams
    return InterferenceBuffers(
        float(load), np.zeros(sites, int), np.zeros(shape, int), np.zeros(shape), np.empty(0)
    )


def with_steady_cells(settings: Settings, trace: Trace, world: World) -> World:
    """Return the world whose cells send on their `served_beams`."""
    if not settings.link.load:
        return world._replace(sending=silent_cells(0, world.sites))
    weights = served_beams(world)
    beams = np.argsort(weights == 0, axis=1, kind="stable")
    pairs = np.zeros(1 if world.grid else 0)  # a grid fills its own, once they have their room
    if len(trace.link):
        pairs = _path_pairs(trace, world.antenna, weights)
    sent = np.count_nonzero(weights, axis=1), beams, np.take_along_axis(weights, beams, 1)
    sending = InterferenceBuffers(float(settings.link.load), *sent, pairs)
    return with_own_links(world._replace(sending=sending))


def interference_table(
    settings: Settings, trace: Trace, world: World, split: str, cache: Path | None
) -> np.ndarray:
    """Return 1 + I/σ² at an isotropic antenna, as float32 [rows, slots, sites]; or an empty array
    where that is 1 throughout. Of recorded cells, only those of one carrier interfere, and one with
    wider subcarriers than the others has that much more noise in place of the 1."""
    carriers = trace.carriers if len(trace.carriers) else np.zeros(world.sites, int)
    noise = trace.subcarrier_ratios if len(trace.subcarrier_ratios) else np.ones(world.sites)
    if not settings.link.load and (noise == 1).all():
        return np.empty((0, 0, 0), np.float32)
    shape = (len(world.ends), world.slots, world.sites)

    def each() -> Iterator[np.ndarray]:
        steady = with_own_links(with_steady_cells(settings, trace, world), 1)
        scans = empty_scans(world.antenna, world.sites)
        for row in range(shape[0]):
            _powers(steady, scans, row, heard := np.zeros(shape[1:]))
            others = -heard
            for shared in carriers == np.unique(carriers)[:, None]:
                others += shared * (heard * shared).sum(axis=1, keepdims=True)
            yield (noise + settings.link.load * others.clip(0)).astype(np.float32)

    if cache is None:
        return np.array(list(each()))
    recipe = [settings.radio(), shape, len(world.locations) and settings.dump("users")]
    return cached_array(
        cache / f"interference-{split}-{digest(recipe)}.npy", np.float32, shape, each()
    )


def served_beams(world: World) -> np.ndarray:
    """Return weights [sites, beams] that add up to 1 for each site: how often each beam is the best
    one, over the locations at which the site is the strongest in an empty street. A site that never
    is serves the location where it is heard best. Recorded beams count alike."""
    weights = np.zeros((world.sites, len(world.antenna.directions)))
    if world.antenna.recorded:
        return weights + 1 / weights.shape[1]
    draws = 1 if world.grid else _FADINGS  # a grid has many more locations
    clear = np.zeros((draws, *world.loss_phase.shape[1:]), np.uint8)
    clear[..., 1] = np.random.default_rng(0).integers(PHASE_STEPS, size=clear.shape[:2])
    clear.flags.writeable = False
    snrs: np.ndarray = np.empty((draws, world.positions, world.sites))
    beams: np.ndarray = np.empty(snrs.shape, int)
    silent = world._replace(loss_phase=clear, sending=silent_cells(0, world.sites))
    _best_beams(
        visiting_everywhere(silent, draws), empty_scans(world.antenna, world.sites), beams, snrs
    )
    snrs, beams = snrs.reshape(-1, world.sites), beams.reshape(-1, world.sites)
    serves = (snrs == snrs.max(axis=1, keepdims=True)) & (snrs > 0)
    serves[snrs.argmax(axis=0), np.arange(world.sites)] |= ~serves.any(axis=0)
    np.add.at(weights, (np.nonzero(serves)[1], beams[serves]), 1)
    return weights / weights.sum(axis=1, keepdims=True)


def _path_pairs(trace: Trace, antenna: Antenna, weights: np.ndarray) -> np.ndarray:
    """Return the table of pairs of R. A site's mean power over the beams f that it serves on is

        Σ_f w(f)·|Σᵢ cᵢ·bᵢ(f)|² = Σᵢ Σⱼ Rᵢⱼ·Re(cᵢ·c̄ⱼ),   where Rᵢⱼ = Σ_f w(f)·bᵢ(f)·bⱼ(f)

    bᵢ(f) is the path's amplitude on that beam, and cᵢ what the realisation and the phone's beam
    make of it. Over a band, each Rᵢⱼ is multiplied by the two paths' overlap.
    """
    table = np.zeros(antenna.pairs_at[-1])
    edges = np.searchsorted(trace.link, np.arange(len(weights) + 1) * len(trace.route))
    for own, first, end in zip(weights, edges, edges[1:], strict=False):
        beams = np.flatnonzero(own)
        amplitudes = antenna.path_across[first:end] @ antenna.beam_across[beams].T
        amplitudes *= antenna.path_up[beams // antenna.azimuths, first:end].T * np.sqrt(own[beams])
        for paths in links_by_size(trace.link[first:end]):
            matrices = amplitudes[paths] @ amplitudes[paths].swapaxes(1, 2)
            store_pairs(table, antenna.pairs_at, first + paths, matrices)
    if len(antenna.overlaps):  # both tables are doubled off the diagonal
        diagonal = (
            antenna.pairs_at[:-1] + np.arange(edges[-1]) - np.searchsorted(trace.link, trace.link)
        )
        table *= antenna.overlaps / 2
        table[diagonal] *= 2
    return table


@kernel
def _best_beams(world: World, scans: Scans, beams: np.ndarray, snrs: np.ndarray) -> None:
    for draw, location, site in np.ndindex(snrs.shape):
        beam = scan(
            world.antenna, link_of(world, draw, location, site), 1.0, scans, site, None, (0, 0)
        )
        beams[draw, location, site], snrs[draw, location, site] = beam, scans.snr[site, beam]


@kernel
def _powers(world: World, scans: Scans, row: int, heard: np.ndarray) -> None:
    for slot in range(world.ends[row]):
        for site in range(world.sites):
            heard[slot, site] = power_from(world, scans, row, slot, site, None)
