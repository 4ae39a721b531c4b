"""The handovers of 3GPP TS 38.331. docs/model.md and docs/3gpp.md state them in words."""

import math
from types import ModuleType

from mmrl.environment.problem import Problem
from mmrl.environment.reports import filter_weight
from mmrl.environment.slot.records import EXECUTING, PREPARING, TRACK
from mmrl.environment.state import (
    LEVELS_DB,
    PHASE,
    PREPARED,
    REPORT_AGE,
    SERVING_SITE,
    SNR_DB,
    SNR_FLOOR_DB,
    T310,
    TARGET,
    Array,
    as_index,
    column,
    link_details,
    reports_in,
    site_details,
)
from mmrl.policies.interface import Rule


class A3(Rule):
    """Hands over to a neighbour whose report has been better than the serving site's for a while.

    The memory holds for each site the slots for which its entering condition has held (or, below
    zero, its leaving condition), and whether its event is on. With instant handovers the rule plays
    the procedure itself, and goes on with the slots since each site was asked to prepare, and
    those for which the link has been lost. Otherwise it goes on with each site's report through
    its own filter, in dB above the floor, and the serving site of the slot before.
    """

    acts_early = needs_reports = suits_procedures = suits_crowd = True
    section = "a3"  # of the settings
    conditional = False

    def __init__(self, problem: Problem) -> None:
        settings = problem.simulator.settings
        self._rule, self._sites = getattr(settings, self.section), problem.sites
        self._slots_in, self._low_db = settings.route.slots_in, settings.link.threshold_db
        self._monitoring, self._procedure = settings.monitoring, settings.handover.procedure
        self.memory_size = 3 * self._sites + 1
        if settings.handover.can_fail:
            self.step_by = "slot"  # the filter runs on between two sites
            self._weight = filter_weight(settings, self._rule.filter_k or 0)

    def offsets_db(self, xp: ModuleType, states: Array) -> Array | None:
        """The cell individual offsets [n, sites], if the rule has any."""
        return None

    def is_valid_memory(self, memory: Array) -> Array:
        events, rest = memory[:, self._sites : 2 * self._sites], memory[:, self._sites :]
        counts = memory if self._procedure == "instant" else memory[:, : 2 * self._sites]
        fits = (counts - counts.floor() == 0).all(1) & memory.isfinite().all(1)
        return fits & (events <= 1).all(1) & (rest >= 0).all(1)

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        parts = [memory[:, i * self._sites : (i + 1) * self._sites] for i in range(4)]
        act = self._hand_over if self._procedure == "instant" else self._ask
        return act(xp, states, *parts)

    def _hand_over(
        self,
        xp: ModuleType,
        states: Array,
        timer: Array,
        event: Array,
        prepared: Array,
        lost: Array,
    ) -> tuple[Array, Array]:
        rule, slots_in, monitoring = self._rule, self._slots_in, self._monitoring
        reports_db = reports_in(states, self._sites)
        own_db = self._of_serving(xp, states, reports_db)
        heard, ranks_db, timer, event = self._events(xp, states, reports_db, timer, event)

        # Signalling gets through if the held beam or the site's best one is good enough.
        link_db = xp.maximum(own_db, column(states, SNR_DB))
        up = xp.where(lost > 0, link_db - monitoring.q_in_db, link_db - monitoring.q_out_db) >= 0
        lost = xp.where(up, 0, lost + 1)
        wanted = event > 0
        if self.conditional:
            better = heard[:, None, :] & (ranks_db[:, None, :] > ranks_db[:, :, None])
            wanted = heard & (better.sum(2) < rule.candidates)
        prepared = xp.where(up, wanted * (prepared + 1), prepared)
        ready = heard & (event > 0) & (prepared > slots_in(rule.preparation_ms))
        ready = ready if self.conditional else ready & up
        ready = ready | (heard & (lost > slots_in(rule.t310_ms)))

        goes, best = ready.any(1), xp.where(ready, ranks_db, SNR_FLOOR_DB).argmax(1) + 1
        action = xp.where(goes, best, self._beam_action(xp, states, own_db))
        return action, xp.where(goes[:, None], 0, xp.concat([timer, event, prepared, lost], 1))

    def _ask(
        self, xp: ModuleType, states: Array, timer: Array, event: Array, above_db: Array, was: Array
    ) -> tuple[Array, Array]:
        rule, serving = self._rule, column(states, SERVING_SITE)
        link, details = link_details(states, self._sites), site_details(states, self._sites)
        reports_db, levels_db = reports_in(states, self._sites), details[:, LEVELS_DB]
        if rule.filter_k is not None:
            level_db = levels_db - SNR_FLOOR_DB
            mixed_db = above_db + self._weight * (level_db - above_db)
            mixed_db = xp.where((above_db > 0) & (level_db > 0), mixed_db, level_db)
            above_db = xp.where(column(link, REPORT_AGE) == 0, mixed_db, above_db)
            reports_db = above_db + SNR_FLOOR_DB
        same = (serving == was) & (column(link, PHASE) < EXECUTING)
        heard, ranks_db, timer, event = self._events(
            xp, states, reports_db, timer * same, event * same
        )

        ready, prepared = heard & (event > 0), details[:, PREPARED] > 0
        ready = ready & (column(states, SNR_DB) < getattr(rule, "below_db", math.inf))
        if self.conditional and self._procedure in ("cho", "ltm"):
            ready = ready & prepared
        is_preparing = link[:, PHASE] == PREPARING
        is_target = xp.arange(1, self._sites + 1) == column(link, TARGET)
        # While its target is still in the event, the rule tracks and waits. Otherwise it cancels.
        waits = (is_target & (event > 0)).any(1)
        if rule.wait_for_link:
            up = (column(link, T310) == 0) & (column(states, SNR_DB) >= self._monitoring.q_out_db)
            ready = ready & (up | (prepared & (self._procedure == "cho")))
            waits = waits & up[:, 0]
        action = self._beam_action(xp, states, self._of_serving(xp, states, levels_db))
        action = xp.where(is_preparing, as_index(xp, serving)[:, 0], action)
        action = xp.where(ready.any(1), xp.where(ready, ranks_db, -1e9).argmax(1) + 1, action)
        return xp.where(waits, TRACK, action), xp.concat([timer, event, above_db, serving], 1)

    def _of_serving(self, xp: ModuleType, states: Array, values_db: Array) -> Array:
        is_serving = xp.arange(1, self._sites + 1) == column(states, SERVING_SITE)
        return xp.amax(xp.where(is_serving, values_db, SNR_FLOOR_DB), 1)[:, None]

    def _events(
        self, xp: ModuleType, states: Array, reports_db: Array, timer: Array, event: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Which neighbours are heard, the reports with their offsets, the timers and the events."""
        rule = self._rule
        is_serving = xp.arange(1, self._sites + 1) == column(states, SERVING_SITE)
        heard = (reports_db > SNR_FLOOR_DB) & ~is_serving
        own_db = self._of_serving(xp, states, reports_db)
        own_db = xp.where(own_db > SNR_FLOOR_DB, own_db, column(states, SNR_DB))
        lead_db = reports_db - own_db - rule.offset_db
        if (offsets_db := self.offsets_db(xp, states)) is not None:
            lead_db = lead_db + offsets_db - (offsets_db * is_serving).sum(1)[:, None]
            reports_db = reports_db + offsets_db
        entering, leaving = heard & (lead_db > rule.hysteresis_db), lead_db < -rule.hysteresis_db
        timer = entering * (timer.clip(min=0) + 1) + (leaving | ~heard) * (timer.clip(max=0) - 1)
        waited = self._slots_in(rule.time_to_trigger_ms)
        event = xp.where(timer > waited, 1, xp.where(-timer > waited, 0, event))
        return heard, reports_db, timer, event

    def _beam_action(self, xp: ModuleType, states: Array, own_db: Array) -> Array:
        """`own_db` [n, 1] is what has been measured of the serving site."""
        rule, held_db, reported = self._rule, column(states, SNR_DB), own_db > SNR_FLOOR_DB
        lag_db = xp.where(reported, own_db, held_db) - held_db
        tracks = ~reported | (lag_db > rule.track_db)
        realigns = (lag_db > rule.realign_db) | (~reported & (held_db < self._low_db))
        serving = as_index(xp, column(states, SERVING_SITE))
        return xp.where(realigns, serving, xp.where(tracks, TRACK, self._sites + 1))[:, 0]


class ConditionalHandover(A3):
    """Prepares the best neighbours in advance, so that a handover needs no command."""

    section, conditional, procedure = "cho", True, "cho"


class LowerLayerTriggered(A3):
    """Switches to a prepared candidate, on layer-1 measurements."""

    section, conditional, procedure, needs_procedure = "ltm", True, "ltm", True


class A3Sinr(A3):
    """Asks as `a3` does, but only while the link is weak. It sees that in every slot."""

    section, needs_procedure = "a3_sinr", True


class DualActiveStack(A3):
    """Decides as `a3` does, but keeps the old link until the new one is up."""

    section, make_before_break = "daps", True
    needs_instant, suits_crowd = True, False
