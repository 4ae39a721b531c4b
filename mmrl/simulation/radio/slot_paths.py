"""From the traced positions to the slots: which paths a slot has, and how their phases turn."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from mmrl.channels.dataset.read import Trace
from mmrl.channels.place.route import is_carried, slot_places
from mmrl.channels.realisations.draw import PHASE_STEPS, phase_steps
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.band import band_overlaps, pair_rows

_AT_ONCE = 50_000  # links, which bounds the memory that their paths take


class SlotPaths(NamedTuple):
    """A location is a slot of a route, or a traced point of an area. A link's index is
    site · locations + location."""

    route: np.ndarray  # [locations, 3]
    spans: np.ndarray  # [links, 3]: the first path, the end, and from a path to its turn
    turns: np.ndarray  # what a link adds to each of its paths' phases, in turns / PHASE_STEPS
    turns_per_m: np.ndarray  # [paths]: the real part of this times a user's shift is added too
    overlaps: np.ndarray  # the table of `band_overlaps`; empty at one frequency
    pairs_at: np.ndarray  # the result of `pair_rows`


def paths_of_slots(settings: Settings, trace: Trace) -> SlotPaths:
    route, nearest = slot_places(settings, trace.route)
    wavelength_m = speed_of_light / (settings.scene.frequency_ghz * 1e9)
    lengths_m, overlaps = np.linalg.norm(trace.images, axis=1), np.empty(0)
    if settings.link.wideband and np.isfinite(lengths_m).any():
        hertz = 1e6 * settings.link.bandwidth_mhz
        overlaps = band_overlaps(trace.link, lengths_m / speed_of_light, hertz)
    towards = trace.images[:, :2] @ [1, -1j] / lengths_m.clip(1e-9)
    turns_per_m = towards * PHASE_STEPS / wavelength_m
    spans, turns = _spans_and_turns(settings, trace, route, nearest, wavelength_m)
    return SlotPaths(route, spans, turns, turns_per_m, overlaps, pair_rows(trace.link))


def _spans_and_turns(
    settings: Settings, trace: Trace, route: np.ndarray, nearest: np.ndarray, wavelength_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give each location the paths of the nearest traced position.

    Where fading follows the motion, a path with the traced gain g has the phase

        ϕ = arg g − 2π·(|m − Δ| − |m|)/λ

    for a user who is Δ from that position, where m leads from there to the site's image. This is
    exact for direct and reflected paths. For a small Δ, it is the Doppler phase 2π·Δ·cos(α)/λ at
    the angle of arrival α, which is what a user's shift from its location gets.
    """
    traced = (np.arange(len(trace.sites.positions))[:, None] * len(trace.route) + nearest).ravel()
    first, end = (np.searchsorted(trace.link, traced, side) for side in ("left", "right"))
    if trace.recorded_beams:
        first, end = traced * trace.recorded_beams, (traced + 1) * trace.recorded_beams
    follows = settings.realisations.fading == "motion"
    if trace.recorded_beams or not (follows or is_carried(settings)):
        spans = np.column_stack([first, end, 0 * first])
        return spans, np.zeros(len(trace.link), np.uint8)
    counts = end - first
    spans = np.column_stack([first, end, counts.cumsum() - end])
    if not follows:
        rng = np.random.default_rng(0)
        return spans, rng.integers(PHASE_STEPS, size=counts.sum(), dtype="u1")
    shifts, turns = route - trace.route[nearest], []
    for links in np.split(np.arange(len(spans)), range(_AT_ONCE, len(spans), _AT_ONCE)):
        link = np.repeat(links, counts[links])
        path = first[link] + np.arange(len(link)) - np.searchsorted(link, link)
        images = trace.images[path]
        longer_m = np.linalg.norm(images - shifts[link % len(route)], axis=1)
        longer_m -= np.linalg.norm(images, axis=1)
        turns.append(
            phase_steps(np.angle(trace.gain[path]) / (2 * np.pi) - longer_m / wavelength_m)
        )
    return spans, np.concatenate(turns)
