"""The rules applied to a dataset's realisations, many users at a time."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.dataset.read import Dataset, Trace
from mmrl.channels.place.route import slot_places, slots_of_samples
from mmrl.settings.schema import Settings
from mmrl.settings.unused import value_in_use
from mmrl.simulation.actions import check_actions, from_pairs
from mmrl.simulation.grid import grid_of, visiting_everywhere, with_own_links
from mmrl.simulation.interference import interference_table, silent_cells, with_steady_cells
from mmrl.simulation.meter import count_slots
from mmrl.simulation.phone import phone_tables
from mmrl.simulation.radio.antenna import build_antenna
from mmrl.simulation.radio.beams import narrow_beams, neighbourhood, wide_beams
from mmrl.simulation.radio.records import Antenna, empty_scans
from mmrl.simulation.radio.slot_paths import paths_of_slots
from mmrl.simulation.rate import rate_table
from mmrl.simulation.reports import measuring_of, report_every, reports_table, table_width
from mmrl.simulation.scenery import Scenery
from mmrl.simulation.sectors import with_sectors
from mmrl.simulation.slot import play, view
from mmrl.simulation.slot.records import (
    NODES,
    PLAYED,
    PROCEDURES,
    SLOT,
    WALKER,
    Measuring,
    Procedure,
    World,
    walker_with_phone,
)
from mmrl.simulation.state import AVERAGES, DETAILS, LINK, PHONE, REPORTS, USERS, Layout
from mmrl.simulation.threads import shares_of, side_by_side
from mmrl.simulation.tracks import estimated_speeds, speed_every, tracks_of

SCORE_PENALTY = 100.0
LEAST_STAY_S = 1.0  # of 3GPP TR 36.839: a return after a shorter stay is a ping-pong
_MOST_VISITS = 4  # to each location of a grid, for its radio map
TOTALS = ("score", "throughput", "outages", "handovers", "realignments")
Reward = Callable[[np.ndarray], np.ndarray]  # from slots, as records of PLAYED, to their rewards


class Outcome(NamedTuple):
    walkers: np.ndarray
    rewards: np.ndarray  # discounted to the first of the slots
    slots: np.ndarray


def totals(walkers: np.ndarray) -> dict[str, np.ndarray]:
    counts = {name: walkers[name].astype(float) for name in TOTALS[1:]}
    return {"score": counts["throughput"] - SCORE_PENALTY * counts["outages"], **counts}


class Simulator:
    """Holds no episode: walkers (arrays of `WALKER`) go in, and new ones come out. This class is
    for one user, `Crowd` for many, and `Streets` for a suite."""

    street_number = 0  # within its set of a suite

    def __init__(
        self,
        settings: Settings,
        trace: Trace,
        loss_phase: np.ndarray,
        split: str = "train",
        dataset: Dataset | None = None,
    ) -> None:
        """`split` seeds the noise of the reports. `dataset` is where the channels are from."""
        self.scenery = Scenery(settings, dataset, split) if dataset else None
        self.split, self._cache = split, dataset.cache if dataset else None
        trace, loss_phase = with_sectors(settings.sites, trace, loss_phase, split, self._cache)
        self.settings, self.trace, self.dataset = settings, trace, dataset
        self._paths = paths_of_slots(settings, trace)
        self.route = self._paths.route  # of the slots, where the trace's is of what was traced
        self.positions, self.sites = len(self.route), len(trace.sites.positions)
        self.realisations, self.users = len(loss_phase), settings.users.count
        beams = narrow_beams(settings.array, settings.codebook)
        antenna = build_antenna(settings, trace, self._paths, beams)
        self.tracks = tracks_of(settings, self.route, split, self.realisations, dataset)
        distances_m = self.tracks.distances_m(trace.sites.positions)
        self.nearest_sites = np.argsort(distances_m, axis=1, kind="stable")
        self.ends_by_time = len(self.tracks.locations) > 0  # a walk stops short of a route's end
        self.slots = self.tracks.locations.shape[1] or self.positions  # of the longest walk
        ends = np.full(self.realisations * self.users, self.slots)
        if dataset and (samples := dataset.slots(split, self.realisations)) is not None:
            ends[:] = slots_of_samples(settings, samples)
        # What a log has beside its levels, [rows, slots] each.
        logged = dataset.tracks(split, self.realisations) if dataset else {}
        self.logged = {
            name: values[:, slot_places(settings, trace.route)[1]]
            for name, values in logged.items()
        }
        handover, tracking, reports = settings.handover, settings.tracking, settings.reports
        offsets = neighbourhood(tracking.neighbourhood_deg, settings.codebook.step_deg)
        threshold = 10 ** (settings.link.threshold_db / 10)
        interval_ms = 1000 * settings.route.interval_s
        least_throughput = settings.reward.outage_throughput
        self.world = World(
            antenna,
            read_only(loss_phase),
            ends,
            silent_cells(0, self.sites),
            read_only(np.empty((0, 0, 0), np.float32)),
            read_only(np.empty((0, 0, 0, 0), np.uint16)),
            self.users,
            read_only(self.tracks.locations),
            read_only(self.tracks.shifts),
            estimated_speeds(settings, self.tracks, split, len(ends)),
            speed_every(settings),
            float(settings.users.floor),
            self.positions,
            self.slots,
            self.sites,
            threshold=threshold,
            every_slot=settings.link.decide_every_slot,
            track_until=np.inf if tracking.best_beam else threshold,
            offsets=offsets,
            scanned_rows=int(offsets.max()),
            beam_cost=tracking.beam_test_us / 1000 / settings.link.slot_ms,
            training_cost=handover.training_fraction,
            fallback_sites=self.nearest_sites[:, : handover.fallback * handover.fallback_sites] + 0,
            interruption=value_in_use(settings, "handover.interruption_ms") / interval_ms,
            make_before_break=handover.make_before_break,
            procedure=_procedure(settings),
            can_fail=handover.can_fail or None,
            averages=settings.observation.averages or settings.has_phone,
            shows_speed=settings.shows_speed,
            node=NODES.index(settings.node),
            least_stay=int(np.ceil((LEAST_STAY_S - 1e-9) / settings.route.interval_s)),
            visible_cells=visible_cells_of(settings),
            least_slots=0,
            report_every=report_every(settings),
            report_cost=reports.air_time_ms / interval_ms if reports.sites else 0.0,
            rates=rate_table(settings),
            outage_throughput=-1.0 if least_throughput is None else least_throughput,
            outage_snr=10 ** (settings.monitoring.q_out_db / 10) * (least_throughput is None),
            outage_penalty=settings.reward.outage_penalty,
            handover_cost=settings.reward.handover_cost,
            failure_cost=settings.reward.failure_cost,
            ping_pong_cost=settings.reward.ping_pong_cost,
            message_cost=settings.reward.message_cost,
            prepared_cost=settings.reward.prepared_cost,
            discount=settings.training.discount,
            log=np.empty((0, 0), SLOT),
            predicted_beams=np.empty((0, 0, 0, 0), np.int16),
            grid=grid_of(settings, trace, self.tracks.users) if settings.scene.model else None,
        )
        self.walker_type = walker_type_of(settings, self.sites)
        if settings.has_phone:
            self._add_phone()
        self.layout = self._layout()
        self._own_working_space()
        self._add_interference()
        if not settings.has_phone:
            self.world = self.world._replace(measured=self._measured())
        self.reward: Reward | None = None  # in the place of the kernel's own

    def _own_working_space(self) -> None:
        self.world = with_own_links(self.world)
        wide = [self.world.phone.measuring.antenna] if self.world.phone else []
        self.scans = empty_scans(self.world.antenna, self.sites, *wide)
        self._copies: list[Simulator] = []

    def _add_interference(self) -> None:
        """What a phone meets depends on its beam, so only an isotropic antenna gets a table."""
        if self.world.phone:
            self.world = with_steady_cells(self.settings, self.trace, self.world)
        else:
            self.world = self._with_table(self.world)

    def _with_table(self, world: World) -> World:
        table = interference_table(self.settings, self.trace, world, self.split, self._cache)
        return world._replace(interference_factor=read_only(table))

    def _add_phone(self) -> None:
        where = self._measuring(), self.tracks, self.split, self._cache
        phone = phone_tables(self.settings, self.trace, self.world, *where)
        self.world = self.world._replace(
            phone=phone,
            measured=read_only(np.empty((0, 0, self.sites, table_width(PHONE)), np.uint16)),
            report_cost=self.world.report_cost * phone.is_free,  # or the bursts take its place
        )

    def map_world(self) -> World:
        """Return what a radio map is made from: one isotropic antenna, which visits each location
        once in each realisation. That makes as many slots in all as the walks have, at most."""
        if not (self.world.phone or self.ends_by_time):
            return self.world
        count = min(-(-len(self.world.ends) * self.slots // self.positions), self.realisations)
        count = min(count, _MOST_VISITS) if self.world.grid else count
        return self._with_table(visiting_everywhere(self.world, count))

    def _layout(self) -> Layout:
        settings, visible, node = self.settings, self.world.visible_cells, NODES[self.world.node]
        threshold_db = None if settings.link.decide_every_slot else settings.link.threshold_db
        last_part = AVERAGES if self.world.averages else last_part_of(settings, visible)
        shape = visible or self.sites, PHONE if settings.has_phone else last_part, visible > 0
        is_cho = settings.handover.procedure == "cho"
        return Layout(
            *shape, threshold_db, node, is_cho, settings.ue.all_beams, self.world.shows_speed
        )

    def measured_on(self) -> Antenna:
        """The beams of the reports."""
        if not self.settings.reports.wide_beams:
            return self.world.antenna
        beams = wide_beams(
            self.settings.array, self.settings.codebook, self.settings.reports.wide_grid
        )
        return build_antenna(self.settings, self.trace, self._paths, beams)

    def _measuring(self) -> Measuring:
        return measuring_of(self.settings, self.measured_on(), self.nearest_sites)

    def _measured(self) -> np.ndarray:
        where = self.split, self._cache, self.layout.last_part
        table = reports_table(self.settings, self.world, self._measuring(), *where)
        return read_only(table.view(np.uint16))

    @property
    def located(self) -> int:
        """How many locations a policy tells apart."""
        return 1 if self.layout.is_local else self.positions

    def viewed(
        self, visible: int, averages: bool = False, speed: bool | None = None
    ) -> "Simulator":
        """A copy whose local view lists so many sites, or with 0 has them all by their numbers."""
        other = self.copy_with(
            visible_cells=visible,
            averages=averages or self.settings.has_phone,
            shows_speed=self.world.shows_speed if speed is None else speed,
        )
        other._complete_reports()
        return other

    def _complete_reports(self) -> None:
        """Give the table of reports all the columns that the view needs."""
        if table_width(self.layout.last_part) > self.world.measured.shape[3]:
            self.world = self.world._replace(measured=self._measured())

    def on_node(self, node: str) -> "Simulator":
        """For a policy that runs there."""
        return self if node == self.layout.node else self.copy_with(node=NODES.index(node))

    def copy_with(self, **changes: Any) -> "Simulator":
        """A copy with these fields of its `World` changed. It shares the channels, but has its own
        working space, so that another thread may use it."""
        other = copy.copy(self)
        other.world = self.world._replace(**changes)
        if changes.keys() & {"visible_cells", "averages", "shows_speed", "node"}:
            other.layout = other._layout()
        other._own_working_space()
        return other

    def with_reward(self, reward: Reward | None) -> "Simulator":
        other = self.copy_with()
        other.reward = reward
        return other

    def __deepcopy__(self, memo: dict) -> "Simulator":
        return self.copy_with()  # a copied environment should not copy the dataset

    def streets(self) -> Iterator["Simulator"]:
        """Those that it is made of, each with one street."""
        yield self

    def parts(self, walkers: np.ndarray) -> Iterator[tuple["Simulator", Any, np.ndarray]]:
        """Each street that has some of the walkers, which those are, and they as it knows them."""
        yield self, slice(None), walkers

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Realisations to walk next."""
        return rng.integers(self.realisations, size=count)

    def drawn(self) -> Any:
        """What the next `draw` depends on besides its generator. It can be pickled."""
        return None

    def draw_on_from(self, drawn: Any) -> None:
        """Draws from now on as the simulator would whose `drawn()` this was."""

    def check_realisations(self, realisations: np.ndarray) -> None:
        last = self.realisations - 1
        if realisations.dtype.kind not in "iu" or np.any(
            (realisations < 0) | (realisations > last)
        ):
            raise ValueError(f"A realisation is a whole number from 0 to {last}.")

    def rows_of(self, realisations: np.ndarray) -> np.ndarray:
        """Return the `row` of each user's walker in these realisations."""
        return (realisations[:, None].astype(int) * self.users + np.arange(self.users)).ravel()

    def start(self, realisations: np.ndarray, to_decision: bool, shares: Any = 0.0) -> Outcome:
        """New walkers, before their first slot or at their first decision. A learner may set them
        down further on, at `shares` of the way."""
        self.check_realisations(realisations)
        walkers = np.zeros(len(rows := self.rows_of(realisations)), self.walker_type)
        walkers["row"] = rows
        walkers["position"] = shares * (self.world.ends[rows] - 1)
        self._attach(walkers)
        zeros = np.zeros(len(walkers), int)
        return (
            self.step(walkers, zeros, True) if to_decision else Outcome(walkers, 0.0 * zeros, zeros)
        )

    def _attach(self, walkers: np.ndarray) -> None:
        sites = np.zeros(len(walkers), int)
        if "serving" in self.logged:
            sites[:] = np.nan_to_num(self.logged["serving"][walkers["row"], walkers["position"]])
        play.start(self.world, self.scans, walkers, sites)

    def step(self, walkers: np.ndarray, actions: np.ndarray, to_decision: bool) -> Outcome:
        """With a phone, each action may be a pair, whose second part is the beam to listen on."""
        actions = np.asarray(actions)
        if self.layout.beams and actions.shape == (*walkers.shape, 2):
            actions = from_pairs(actions, self.layout)
        if actions.shape != walkers.shape:
            raise ValueError(f"Expected {len(walkers)} actions, not shape {actions.shape}.")
        outcome = self.try_actions(walkers, actions[:, None], to_decision)
        return Outcome(*(part[:, 0] for part in outcome))

    def try_actions(self, walkers: np.ndarray, actions: np.ndarray, to_decision: bool) -> Outcome:
        """What each of several actions [walkers, tries] leads to, in the same realisation."""
        check_actions(actions, self.layout)
        after = np.repeat(walkers, actions.shape[1]).reshape(actions.shape)
        rewards, slots = np.empty(actions.shape), np.empty(actions.shape, int)
        actions = np.array(actions, int, order="C")

        def play_some(simulator: Simulator, some: slice) -> np.ndarray:
            arrays = after[some], actions[some], to_decision, rewards[some], slots[some]
            return simulator._play(*arrays)[: slots[some].sum()]

        played = self._shared_out(play_some, len(walkers))
        count_slots(slots)
        if self.reward and slots.any():
            earned = self.reward(np.concatenate(played, dtype=PLAYED))
            rewards = _discounted_sums(earned, slots, self.world.discount)
        return Outcome(after, rewards, slots)

    def _shared_out(self, work: Callable[["Simulator", slice], Any], walkers: int) -> list[Any]:
        """Among the trial's CPUs, each with a copy that has its own working space."""
        if (threads := self.settings.resources.cpus_per_trial) == 1:
            return [work(self, slice(None))]
        self._copies = self._copies or [self.copy_with() for _ in range(threads)]
        pairs = zip(self._copies, shares_of(walkers, self.users, threads), strict=False)
        return side_by_side([partial(work, *pair) for pair in pairs], threads)

    def _play(
        self,
        walkers: np.ndarray,
        actions: np.ndarray,
        to_decision: bool,
        rewards: np.ndarray,
        slots: np.ndarray,
    ) -> np.ndarray:
        """Changes its arguments. Returns the slots played, if there is a reward to work out."""
        most_slots = walkers.size * (self.slots if to_decision else 1)
        played = np.empty(most_slots if self.reward else 0, PLAYED)  # most of it is never touched
        play.step(self.world, self.scans, walkers, actions, to_decision, rewards, slots, played)
        return played

    def observe(self, walkers: np.ndarray) -> np.ndarray:
        states = np.empty((walkers.size, self.layout.size), np.float32)
        flat = walkers.ravel()
        self._shared_out(
            lambda one, some: view.observe(one.world, one.scans, flat[some], states[some]),
            len(flat),
        )
        for field in self.layout.unknown:
            states[:, self.layout.slices[field.name]] = 0
        return states.reshape(*walkers.shape, self.layout.size)

    def listed_sites(self, walkers: np.ndarray) -> np.ndarray:
        """Return the site at each place of the walkers' states, from 0, [walkers, places]. An empty
        place of the local view has -1."""
        listed = np.tile(np.arange(self.layout.sites), (len(walkers), 1))
        if self.layout.is_local:
            view.list_sites(self.world, self.scans, walkers, listed)
        return listed

    def finished(self, walkers: np.ndarray) -> np.ndarray:
        return walkers["position"] == self.slots


def walker_type_of(settings: Settings, sites: int) -> np.dtype:
    return walker_with_phone(sites, settings.ue.all_beams) if settings.has_phone else WALKER


def last_part_of(settings: Settings, visible: int) -> int:
    """How far the state goes, if its local view lists so many sites, and it has no averages."""
    has = {
        REPORTS: settings.reports.sites,
        DETAILS: settings.handover.can_fail or settings.route.is_area or visible,
        USERS: settings.is_crowd,
        PHONE: settings.has_phone,
    }
    return max((part for part in has if has[part]), default=LINK)


def visible_cells_of(settings: Settings) -> int:
    return settings.observation.neighbours + 1 if settings.observation.view == "local" else 0


def read_only(array: np.ndarray) -> np.ndarray:
    """As a mapped file is, or kernels would compile twice."""
    array = array.view()
    array.flags.writeable = False
    return array


def _procedure(settings: Settings) -> Procedure:
    handover, monitoring, slots_in = settings.handover, settings.monitoring, settings.route.slots_in
    return Procedure(
        kind=PROCEDURES.index(handover.procedure),
        preparation=slots_in(handover.preparation_ms),
        execution=slots_in(handover.execution_ms),
        switch=slots_in(handover.ltm_ms if handover.procedure == "ltm" else handover.execution_ms),
        recovery=slots_in(handover.recovery_ms),
        candidates=value_in_use(settings, "handover.candidates"),
        margin_db=np.inf if (margin_db := handover.margin_db) is None else float(margin_db),
        release_db=float(handover.release_db),
        q_out=10 ** (monitoring.q_out_db / 10),
        q_in=10 ** (monitoring.q_in_db / 10),
        n310=monitoring.n310,
        n311=monitoring.n311,
        t310=slots_in(monitoring.t310_ms),
        out_window=max(slots_in(monitoring.out_of_sync_ms), 1),
        in_window=max(slots_in(monitoring.in_sync_ms), 1),
        beam_window=slots_in(monitoring.beam_failure_ms),
        q_beam=10 ** ((monitoring.q_out_db + monitoring.beam_margin_db) / 10),
        access=slots_in(monitoring.access_ms),
        accesses=monitoring.accesses,
        t304=slots_in(handover.t304_ms),
        messages_wait=handover.messages_wait,
        t310_loses_command=handover.t310_loses_command,
        due_offset_db=np.inf if handover.due_offset_db is None else float(handover.due_offset_db),
    )


def _discounted_sums(rewards: np.ndarray, slots: np.ndarray, discount: float) -> np.ndarray:
    """Σₖ ηᵏ·rₖ over each run of `rewards`. The runs have the lengths `slots`, and its shape."""
    lengths = slots.ravel()
    run = np.repeat(np.arange(lengths.size), lengths)
    ages = np.arange(len(rewards)) - (np.cumsum(lengths) - lengths)[run]
    return np.bincount(run, rewards * discount**ages, lengths.size).reshape(slots.shape)
