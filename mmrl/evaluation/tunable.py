"""Rules with settings to tune: the handovers of 3GPP TS 38.331, and greedy tracking.

Each is written once, for `xp` either numpy or torch, so that the rule that is measured is the rule
that is exported. docs/model.md states them in words.
"""

from types import ModuleType
from typing import Any

import numpy as np

from mmrl.dataset.read import Dataset
from mmrl.environment.radio_map import best_sites, radio_map, summed_ahead
from mmrl.environment.rules import SNR_FLOOR_DB, TRACK
from mmrl.environment.simulator import Simulator
from mmrl.evaluation.measures import Q_IN_DB, Q_OUT_DB
from mmrl.runtime.errors import UserError
from mmrl.settings.schema import RULES, Settings

Array = Any  # of `xp`
_DB_PER_BIT = 10 * np.log10(2)


def usable_rules(settings: Settings) -> tuple[str, ...]:
    standard = settings.link.decide_every_slot and settings.reports.sites
    return RULES if standard else ("greedy-track", "radio-map-ahead")


def check_rule(name: str, settings: Settings) -> None:
    if name in RULES and name not in usable_rules(settings):
        raise UserError(
            f"{name} decides in every slot, on measurement reports. Set link.decide_every_slot="
            "true and reports.sites=8, as munich-proactive does."
        )


def make_rule(name: str, simulator: Simulator, dataset: Dataset) -> "Rule":
    check_rule(name, simulator.settings)
    if name == "radio-map-ahead":
        return RadioMapAhead(simulator, dataset)
    if name == "greedy-track":
        return GreedyTrack(simulator, dataset)
    return EventA3(
        name, simulator, _map_offsets_db(simulator, dataset) if name == "a3-map" else None
    )


def _map_offsets_db(simulator: Simulator, dataset: Dataset) -> np.ndarray:
    """Each site's offset at each position, [positions, sites]."""
    settings, rule = simulator.settings, simulator.settings.a3_map
    rates = radio_map(settings, dataset)[0] / max(1 - settings.handover.training_fraction, 1e-9)
    ahead = summed_ahead(rates, rule.discount) / summed_ahead(np.ones_like(rates), rule.discount)
    return (rule.weight * _DB_PER_BIT * ahead).astype(np.float32)


def _whole(xp: ModuleType, values: Array) -> Array:
    return values.astype(int) if xp is np else values.long()


class RadioMapAhead:
    """When the link is low, trains on the site that the radio map favours over the slots ahead."""

    memory_size = 0

    def __init__(self, simulator: Simulator, dataset: Dataset) -> None:
        settings = simulator.settings
        means, self._stay = radio_map(settings, dataset), simulator.sites + 1
        self._sites = best_sites(means, simulator, settings.radio_map_ahead.discount)
        self._low_db = settings.link.threshold_db if simulator.world.every_slot else np.inf

    def step(self, xp: ModuleType, state: Array, memory: Array) -> tuple[Array, Array]:
        site = xp.asarray(self._sites)[_whole(xp, state[:, 0])]
        return xp.where(state[:, 2] < self._low_db, site, self._stay), memory


class GreedyTrack:
    """Tracks, and trains on the radio map's best site when the rate sags."""

    memory_size = 0

    def __init__(self, simulator: Simulator, dataset: Dataset) -> None:
        settings = simulator.settings
        means = radio_map(settings, dataset)
        self._sites = best_sites(means, simulator)
        throughput = means[0, np.arange(simulator.positions), self._sites - 1]
        rate = throughput / max(1 - settings.handover.training_fraction, 1e-9)
        snr = np.maximum(2 ** np.minimum(settings.greedy_track.sag * rate, 100) - 1, 1e-9)
        self._sagged_db = (10 * np.log10(snr)).astype(np.float32)

    def step(self, xp: ModuleType, state: Array, memory: Array) -> tuple[Array, Array]:
        location = _whole(xp, state[:, 0])
        sagged = state[:, 2] < xp.asarray(self._sagged_db)[location]
        return xp.where(sagged, xp.asarray(self._sites)[location], TRACK), memory


class EventA3:
    """`a3`, `daps` (which differs in the handover itself) and `cho`.

    The memory holds for each site the slots for which its entering condition has held (or, below
    zero, its leaving condition), whether its event is on, and the slots since it was asked to
    prepare. Last come the slots for which the link has been lost.
    """

    def __init__(self, name: str, simulator: Simulator, offsets_db: np.ndarray | None) -> None:
        self._rule = getattr(simulator.settings, name.replace("-", "_"))
        self._sites, self._offsets_db = simulator.sites, offsets_db
        self._conditional, self._slots_in = name == "cho", simulator.settings.route.slots_in
        self._low_db = simulator.settings.link.threshold_db
        self.memory_size = 3 * self._sites + 1

    def could_remember(self, memory: Array) -> Array:
        """Whether each row of a tensor is a memory that `step` may return, [n, 1]."""
        events, counts = memory[:, self._sites : 2 * self._sites], memory[:, self._sites :]
        whole = memory - memory.floor() == 0
        return (whole.all(1) & (events <= 1).all(1) & (counts >= 0).all(1))[:, None]

    def step(self, xp: ModuleType, state: Array, memory: Array) -> tuple[Array, Array]:
        rule, sites, slots_in = self._rule, self._sites, self._slots_in
        serving, held_db, reports_db = state[:, 1:2], state[:, 2:3], state[:, 4:]
        timer, event, prepared, lost = (memory[:, i * sites : (i + 1) * sites] for i in range(4))
        is_serving = xp.arange(1, sites + 1) == serving
        own_db = xp.amax(xp.where(is_serving, reports_db, SNR_FLOOR_DB), 1)[:, None]
        reported = own_db > SNR_FLOOR_DB
        own_db = xp.where(reported, own_db, held_db)
        heard = (reports_db > SNR_FLOOR_DB) & ~is_serving

        # Signalling gets through if the held beam or the site's best one is good enough.
        link_db = xp.maximum(own_db, held_db)
        up = xp.where(lost > 0, link_db - Q_IN_DB, link_db - Q_OUT_DB) >= 0
        lost = xp.where(up, 0, lost + 1)

        lead_db = reports_db - own_db - rule.offset_db
        if self._offsets_db is not None:  # the cell individual offsets of TS 38.331
            offsets_db = xp.asarray(self._offsets_db)[_whole(xp, state[:, 0])]
            lead_db = lead_db + offsets_db - (offsets_db * is_serving).sum(1)[:, None]
            reports_db = reports_db + offsets_db
        entering, leaving = heard & (lead_db > rule.hysteresis_db), lead_db < -rule.hysteresis_db
        timer = entering * (timer.clip(min=0) + 1) + (leaving | ~heard) * (timer.clip(max=0) - 1)
        waited = slots_in(rule.time_to_trigger_ms)
        event = xp.where(timer > waited, 1, xp.where(-timer > waited, 0, event))

        wanted = event > 0
        if self._conditional:
            better = heard[:, None, :] & (reports_db[:, None, :] > reports_db[:, :, None])
            wanted = heard & (better.sum(2) < rule.candidates)
        prepared = xp.where(up, wanted * (prepared + 1), prepared)
        ready = heard & (event > 0) & (prepared > slots_in(rule.preparation_ms))
        ready = ready if self._conditional else ready & up
        ready = ready | (heard & (lost > slots_in(rule.t310_ms)))

        tracks = ~reported | (own_db - held_db > rule.track_db)
        realigns = (own_db - held_db > rule.realign_db) | (~reported & (held_db < self._low_db))
        action = xp.where(realigns, _whole(xp, serving), xp.where(tracks, TRACK, sites + 1))[:, 0]
        goes = ready.any(1)
        action = xp.where(goes, xp.where(ready, reports_db, SNR_FLOOR_DB).argmax(1) + 1, action)
        return action, xp.where(goes[:, None], 0, xp.concat([timer, event, prepared, lost], 1))


Rule = EventA3 | GreedyTrack | RadioMapAhead
