"""`a3`: the handover of 3GPP TS 38.331. docs/baselines.md states it in words."""

from types import ModuleType
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field

from mmrl.methods.declaration import Ranges
from mmrl.methods.rules.baseline import Baseline
from mmrl.problem.built_in import BuiltInProblem
from mmrl.settings.modes import fits
from mmrl.settings.sections.base import Integer, MethodSettings, Real
from mmrl.settings.unused import value_in_use
from mmrl.simulation.reports import filter_weight, report_every
from mmrl.simulation.slot.records import PROCEDURES, TRACK
from mmrl.simulation.state import EXECUTING, PREPARING, SNR_FLOOR_DB, Array, Fields


class A3Settings(MethodSettings):
    offset_db: Real = Field(3, ge=-40, le=40)
    """By how much a neighbour's report must exceed the serving site's."""
    hysteresis_db: Real = Field(1, ge=0, le=15)
    """It is added to the offset for entering event A3, and taken off it for leaving."""
    time_to_trigger_ms: Real = Field(0, ge=0, le=1e6)
    """How long the condition for entering or leaving the event must hold."""
    filter_k: Annotated[Integer, Field(ge=0, le=19)] | None = None
    """Under a 3GPP procedure, the rule's own coefficient for the layer-3 filter. `null` takes the
    reports as `reports.filter_k` has filtered them."""
    wait_for_link: bool = False
    """Under a 3GPP procedure, whether the rule holds back, or cancels, while the link is too weak
    for a command."""
    preparation_ms: Real = Field(50, ge=0, le=1e6)
    """With `instant` handovers, how long the rule waits for a site to be prepared."""
    t310_ms: Real = Field(1000, ge=0, le=1e6)
    """With `instant` handovers, how long the rule waits on a lost link before it joins the best
    site."""
    track_db: Real = Field(-10, ge=-200, le=200)
    """The rule tracks if the serving site's report minus the held beam's SNR is above this."""
    realign_db: Real = Field(10, ge=-200, le=200)
    """The rule realigns if that difference is above this."""

    # There a report is of a wide beam and has no interference, so it is far from the held SINR.
    under_a_procedure: ClassVar = {"track_db": 0, "realign_db": 25}
    only_with: ClassVar = {
        **dict.fromkeys(("filter_k", "wait_for_link"), "procedure"),
        **dict.fromkeys(("preparation_ms", "t310_ms"), "instant"),
        **dict.fromkeys(("track_db", "realign_db", "realign_below_db"), "near_beams"),
    }


class Trigger(NamedTuple):
    """Each is one number, or has a row for each walk and a column for each site or for all."""

    offset_db: Array
    hysteresis_db: Array
    time_to_trigger_ms: Array


class A3(Baseline):
    """It hands over to a neighbour whose report has been above the serving site's for a while.

    The memory holds for each site the slots for which its entering condition has held (or, below
    zero, its leaving condition), and whether its event is on. With instant handovers the rule plays
    the procedure itself, and goes on with the slots since each site was asked to prepare, and
    those for which the link has been lost. Otherwise it goes on with each site's report through
    its own filter, in dB above the floor, and the serving site of the slot before. In the network,
    where a report may come late, the age of the report in the slot before follows.
    """

    name = "a3"
    needs: ClassVar[tuple[str, ...]] = ("reports",)
    reads: ClassVar[tuple[str, ...]] = ("link.threshold_db",)
    own: ClassVar[type[A3Settings]] = A3Settings
    ranges: ClassVar[Ranges] = {
        "offset_db": "quniform(-1,12,0.5)",
        "hysteresis_db": [0, 0.5, 1, 2],
        "time_to_trigger_ms": [0, 80, 160, 320],
        "filter_k": [0, 1, 2, 4, 6, 8],
        "wait_for_link": [False, True],
        "t310_ms": [0, 1000],
        "track_db": [-200, -3, 0, 3],
        "realign_db": "quniform(5,45,5)",
    }
    runs_on: ClassVar[tuple[str, ...]] = ("ue", "network")  # there, on the periodic reports
    procedures: ClassVar[tuple[str, ...]] = PROCEDURES
    acts_early = True
    conditional = False

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(problem)
        settings = problem.settings
        self._slots_in, self._low_db = settings.route.slots_in, settings.link.threshold_db
        self._slot_ms = 1000 * settings.route.interval_s
        self._monitoring, self._may_realign = settings.monitoring, fits(settings, "near_beams")
        node, self._report_every = self.node(settings), report_every(settings)
        self._may_cancel = node != "ue"
        # For a prepared candidate.
        self._needs_no_command = settings.handover.procedure == "cho" and node != "network"
        self._waits_for_candidate = self.conditional and value_in_use(
            settings, "handover.candidates"
        )
        self._hears_late = node == "network"
        self.memory_size = 3 * self._sites + 1 + self._hears_late
        self._only_asks = settings.handover.can_fail  # the simulator plays the procedure
        if self._only_asks:
            self.step_by = "slot"  # the filter runs on between two sites
            self.filter_k = self._rule.filter_k
            self._weight = filter_weight(settings, self._rule.filter_k or 0)

    def trigger(self, xp: ModuleType, fields: Fields) -> Trigger:
        return Trigger(*(getattr(self._rule, name) for name in Trigger._fields))

    def offsets_db(self, xp: ModuleType, fields: Fields) -> Array | None:
        """The cell individual offsets [n, sites], if the rule has any."""
        return None

    def is_valid_memory(self, memory: Array) -> Array:
        events, rest = memory[:, self._sites : 2 * self._sites], memory[:, self._sites :]
        counts = memory[:, : 2 * self._sites] if self._only_asks else memory
        fits = (counts - counts.floor() == 0).all(1) & memory.isfinite().all(1)
        return fits & (events <= 1).all(1) & (rest >= 0).all(1)

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        parts = [memory[:, i * self._sites : (i + 1) * self._sites] for i in range(3)]
        parts.append(memory[:, 3 * self._sites :])
        act = self._ask if self._only_asks else self._hand_over
        return act(xp, self._fields(states), *parts)

    def _hand_over(
        self,
        xp: ModuleType,
        fields: Fields,
        timer: Array,
        event: Array,
        prepared: Array,
        lost: Array,
    ) -> tuple[Array, Array]:
        rule, slots_in, monitoring = self._rule, self._slots_in, self._monitoring
        reports_db = fields.reports_db
        own_db = self._of_serving(xp, fields, reports_db)
        heard, ranks_db, timer, event = self._events(xp, fields, reports_db, timer, event)

        # Signalling gets through if the held beam or the site's best one is good enough.
        link_db = xp.maximum(own_db, fields.snr_db[:, None])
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

        goes, best = ready.any(1), xp.where(ready, ranks_db, -1e9).argmax(1) + 1
        action = xp.where(goes, best, self.beam_action(xp, fields, own_db))
        return action, xp.where(goes[:, None], 0, xp.concat([timer, event, prepared, lost], 1))

    def _ask(
        self,
        xp: ModuleType,
        fields: Fields,
        timer: Array,
        event: Array,
        above_db: Array,
        was: Array,
    ) -> tuple[Array, Array]:
        rule, serving, held_db = self._rule, fields.serving_site, fields.snr_db[:, None]
        reports_db, levels_db = fields.reports_db, fields.levels_db[:, 0]
        age = fields.report_age_slots[:, None]
        if rule.filter_k is not None:
            level_db = levels_db - SNR_FLOOR_DB
            is_new, weight = age == 0, self._weight
            if self._hears_late:  # the latest measurement stands for those that waited with it
                is_new, periods = age <= was[:, 1:], (was[:, 1:] + 1 - age) / self._report_every
                weight = 1 - (1 - self._weight) ** periods.clip(min=1)
            mixed_db = above_db + weight * (level_db - above_db)
            mixed_db = xp.where((above_db > 0) & (level_db > 0), mixed_db, level_db)
            above_db = xp.where(is_new, mixed_db, above_db)
            reports_db = above_db + SNR_FLOOR_DB
        same = ((serving == was[:, 0]) & (fields.phase < EXECUTING))[:, None]
        heard, ranks_db, timer, event = self._events(
            xp, fields, reports_db, timer * same, event * same
        )

        ready, prepared = self._ready(xp, fields, event > 0, heard), fields.prepared > 0
        if self._waits_for_candidate:
            ready = ready & prepared
        is_preparing = fields.phase == PREPARING
        is_target = xp.arange(1, self._sites + 1) == fields.target_site[:, None]
        # While its target is still in the event, the rule tracks and waits. Otherwise it cancels.
        waits = (is_target & (event > 0)).any(1)
        if rule.wait_for_link:
            up = (fields.t310_slots[:, None] == 0) & (held_db >= self._monitoring.q_out_db)
            up = up & (age < self._report_every)  # the network's sign
            ready = ready & (up | prepared if self._needs_no_command else up)
            waits = waits & up[:, 0]
        action = self.beam_action(xp, fields, self._of_serving(xp, fields, levels_db))
        if self._may_cancel:
            action = xp.where(is_preparing, serving, action)
        else:  # its report stands, unless the user can leave for a candidate by itself
            may_leave = prepared & ready if self._needs_no_command else ready & ~ready
            waits = is_preparing & ~may_leave.any(1)
            ready = may_leave | (ready & ~is_preparing[:, None])
        action = xp.where(ready.any(1), xp.where(ready, ranks_db, -1e9).argmax(1) + 1, action)
        now = [xp.zeros_like(age) + serving[:, None], *[age] * self._hears_late]
        return xp.where(waits, TRACK, action), xp.concat([timer, event, above_db, *now], 1)

    def _ready(self, xp: ModuleType, fields: Fields, event: Array, heard: Array) -> Array:
        """Under a procedure, the neighbours that the rule would ask for, [n, sites]."""
        return heard & event

    def _watched(self, fields: Fields, reports_db: Array) -> Array:
        """Return the cells that can enter an event."""
        return (reports_db > SNR_FLOOR_DB) & ~fields.is_serving

    def _leads_db(self, xp: ModuleType, fields: Fields, reports_db: Array, own_db: Array) -> Array:
        """Return by how much each cell's condition holds, before the hysteresis."""
        return reports_db - own_db - self.trigger(xp, fields).offset_db

    def _of_serving(self, xp: ModuleType, fields: Fields, values_db: Array) -> Array:
        return xp.amax(xp.where(fields.is_serving, values_db, SNR_FLOOR_DB), 1)[:, None]

    def _events(
        self, xp: ModuleType, fields: Fields, reports_db: Array, timer: Array, event: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Which neighbours are heard, the reports with their offsets, the timers and the events."""
        trigger, is_serving = self.trigger(xp, fields), fields.is_serving
        heard = (reports_db > SNR_FLOOR_DB) & ~is_serving
        own_db = self._of_serving(xp, fields, reports_db)
        own_db = xp.where(own_db > SNR_FLOOR_DB, own_db, fields.snr_db[:, None])
        watched, lead_db = (
            self._watched(fields, reports_db),
            self._leads_db(xp, fields, reports_db, own_db),
        )
        if (offsets_db := self.offsets_db(xp, fields)) is not None:
            lead_db = lead_db + offsets_db - (offsets_db * is_serving).sum(1)[:, None]
            reports_db = reports_db + offsets_db
        if hasattr(own := trigger.offset_db, "shape"):  # a lower one counts as a cell's own offset
            reports_db = reports_db - (own - (own * is_serving).sum(1)[:, None])
        entering, leaving = lead_db > trigger.hysteresis_db, lead_db < -trigger.hysteresis_db
        timer = (entering & watched) * (timer.clip(min=0) + 1) + (leaving | ~watched) * (
            timer.clip(max=0) - 1
        )
        # A timer runs out after whole slots, rounded down. float32 may fall just short of one.
        waited = trigger.time_to_trigger_ms / self._slot_ms + 1e-4
        event = xp.where(timer > waited, 1, xp.where(-timer > waited, 0, event))
        return heard, reports_db, timer, event

    def beam_action(self, xp: ModuleType, fields: Fields, own_db: Array) -> Array:
        """`own_db` [n, 1] is what has been measured of the serving site."""
        if not self._may_realign:
            return xp.zeros_like(fields.serving_site) + TRACK
        rule, held_db, reported = self._rule, fields.snr_db[:, None], own_db > SNR_FLOOR_DB
        lag_db = xp.where(reported, own_db, held_db) - held_db
        tracks = ~reported | (lag_db > rule.track_db)
        realigns = (lag_db > rule.realign_db) | (~reported & (held_db < self._low_db))
        serving = fields.serving_site[:, None]
        return xp.where(realigns, serving, xp.where(tracks, TRACK, self._sites + 1))[:, 0]
