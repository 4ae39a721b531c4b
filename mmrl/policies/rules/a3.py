"""`a3`, `cho` and `daps`: the handovers of 3GPP TS 38.331. docs/model.md states them in words."""

from types import ModuleType

import numpy as np

from mmrl.environment.link_monitoring import Q_IN_DB, Q_OUT_DB
from mmrl.environment.problem import Problem
from mmrl.environment.slot.records import TRACK
from mmrl.environment.state import (
    FIRST_REPORT,
    SERVING_SITE,
    SNR_DB,
    SNR_FLOOR_DB,
    Array,
    as_index,
    column,
    here,
)
from mmrl.policies.interface import Rule


class A3(Rule):
    """Hands over to a neighbour whose report has been better than the serving site's for a while.

    The memory holds for each site the slots for which its entering condition has held (or, below
    zero, its leaving condition), whether its event is on, and the slots since it was asked to
    prepare. Last come the slots for which the link has been lost.
    """

    acts_early = needs_reports = True
    section = "a3"  # of the settings
    conditional = False
    offsets_db: np.ndarray | None = None  # [positions, sites]: the cell individual offsets

    def __init__(self, problem: Problem) -> None:
        settings = problem.simulator.settings
        self._rule, self._sites = getattr(settings, self.section), problem.sites
        self._slots_in, self._low_db = settings.route.slots_in, settings.link.threshold_db
        self.memory_size = 3 * self._sites + 1

    def is_valid_memory(self, memory: Array) -> Array:
        events, counts = memory[:, self._sites : 2 * self._sites], memory[:, self._sites :]
        integers = memory - memory.floor() == 0
        return integers.all(1) & (events <= 1).all(1) & (counts >= 0).all(1)

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        rule, sites, slots_in = self._rule, self._sites, self._slots_in
        serving, held_db = column(states, SERVING_SITE), column(states, SNR_DB)
        reports_db = states[:, FIRST_REPORT:]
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
        if self.offsets_db is not None:
            offsets_db = here(xp, self.offsets_db, states)
            lead_db = lead_db + offsets_db - (offsets_db * is_serving).sum(1)[:, None]
            reports_db = reports_db + offsets_db
        entering, leaving = heard & (lead_db > rule.hysteresis_db), lead_db < -rule.hysteresis_db
        timer = entering * (timer.clip(min=0) + 1) + (leaving | ~heard) * (timer.clip(max=0) - 1)
        waited = slots_in(rule.time_to_trigger_ms)
        event = xp.where(timer > waited, 1, xp.where(-timer > waited, 0, event))

        wanted = event > 0
        if self.conditional:
            better = heard[:, None, :] & (reports_db[:, None, :] > reports_db[:, :, None])
            wanted = heard & (better.sum(2) < rule.candidates)
        prepared = xp.where(up, wanted * (prepared + 1), prepared)
        ready = heard & (event > 0) & (prepared > slots_in(rule.preparation_ms))
        ready = ready if self.conditional else ready & up
        ready = ready | (heard & (lost > slots_in(rule.t310_ms)))

        tracks = ~reported | (own_db - held_db > rule.track_db)
        realigns = (own_db - held_db > rule.realign_db) | (~reported & (held_db < self._low_db))
        action = xp.where(realigns, as_index(xp, serving), xp.where(tracks, TRACK, sites + 1))[:, 0]
        goes = ready.any(1)
        action = xp.where(goes, xp.where(ready, reports_db, SNR_FLOOR_DB).argmax(1) + 1, action)
        return action, xp.where(goes[:, None], 0, xp.concat([timer, event, prepared, lost], 1))


class ConditionalHandover(A3):
    """Prepares the best neighbours in advance, so that a handover needs no command."""

    section, conditional = "cho", True


class DualActiveStack(A3):
    """Decides as `a3` does, but keeps the old link until the new one is up."""

    section, make_before_break = "daps", True
