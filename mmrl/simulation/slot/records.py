"""What the stages of a slot share: the world, and the record of each user."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mmrl.runtime.compiled import inlined
from mmrl.settings.sections.radio import MAX_CANDIDATES, MAX_WINDOW
from mmrl.simulation.radio.drawn import Grid
from mmrl.simulation.radio.records import Antenna
from mmrl.simulation.rate import RateTable
from mmrl.simulation.state import HISTORY

TRACK = 0
NO_ACTION = -1
# With a phone, an action has a second part in its high bits: the beam to listen on, from 1.
LISTEN_SHIFT, IN_TURN = 10, 0
HEARD_DB = -10.0  # a weaker site is not detected
UNHEARD_DB = -15.0  # what such a site counts as in an average
REPORT_DB, LEVEL_DB, AZIMUTH_DEG, ELEVATION_DEG = range(4)  # the columns of a site's report
SHORT_MEAN_DB, LONG_MEAN_DB, SWING_DB, BEAM_CHANGES = range(4, 8)  # in the state's order
MEASURED_AGO, MEASURED_ON, _EARLIER = range(8, 11)  # only a phone has these
INSTANT, BASELINE, CHO, LTM = range(4)
PROCEDURES = ("instant", "baseline", "cho", "ltm")
BOTH, UE, NETWORK = range(3)  # where the policy runs
NODES = ("both", "ue", "network")
NO_REQUEST, TRACKING, REALIGNING = range(3)  # of a change of beam
# What can happen in a slot, one bit for each, in the order that it would.
CANCEL, REPORT, T310_START, T310_STOP = (1 << i for i in range(4))
BEAM_FAILURE, BEAM_RECOVERY, BEAM_LOST = (1 << i for i in range(4, 7))
FAILED_IDLE, FAILED_UNASKED, FAILED_PREPARING, FAILED_COMMAND = (1 << i for i in range(7, 11))
COMMAND, FAILED_ARRIVAL, HANDOVER, PING_PONG, RECOVERY = (1 << i for i in range(11, 16))
HANDOVER_FAILED = FAILED_UNASKED | FAILED_PREPARING | FAILED_COMMAND | FAILED_ARRIVAL
FAILED = FAILED_IDLE | HANDOVER_FAILED
CHANGE_MESSAGES = 3  # of the candidates: a report, the reconfiguration and its completion
RECOVERY_MESSAGES = 3  # a request, the re-establishment and its completion

# A walker is one user in one realisation. It is about to play the slot at `position`, and has
# measured `snr` on the held beam. Its `row` in the world's tables is its realisation, or with many
# users realisation · users + its own number.
WALKER = np.dtype(
    [
        ("row", "i8"),
        ("position", "i8"),
        ("site", "i8"),
        ("beam", "i8"),
        ("snr", "f8"),
        ("throughput", "f8"),
        ("outages", "i8"),
        ("handovers", "i8"),
        ("realignments", "i8"),
        ("interruption", "f8"),  # slots left of it
        ("old_site", "i4"),  # and its beam, before the last handover
        ("old_beam", "i4"),
        ("interrupted", "f8"),  # slots without data so far, in handovers and recoveries
        ("earlier_snr", "f4", HISTORY),  # after the action of the last slots, the latest first
        ("noise", "f4"),  # 1 + I/σ² on its site, with many users or a phone
        ("ping_pongs", "i4"),
        ("link_failures", "i4"),
        ("handover_failures", "i4"),
        ("messages", "i4"),  # of RRC, so far
        ("prepared_slots", "i4"),  # the sum of its candidates over the slots so far
        ("stay", "i4"),  # slots since it joined the site
        ("wait", "i4"),  # slots left of the phase
        ("t310", "i4"),  # slots in which T310 has run, or 0 while it is stopped
        ("indications", "i4"),  # towards N310 or, while T310 runs, N311
        ("t304", "i4"),  # slots left of it
        ("samples", "i4"),  # of the SNR on this site
        ("beam_samples", "i4"),  # the same, but since the last recovery of a beam
        ("beam_failures", "i4"),
        ("accesses_left", "i4"),  # to recover a failed beam, or 0 if none has failed
        ("access_wait", "i4"),  # slots left of the one under way
        ("heard_at", "i4"),  # the last slot in which the network heard the user
        ("heard_snr", "f4", HISTORY),  # `earlier_snr` at that time
        ("candidate_wait", "i4", MAX_CANDIDATES),  # slots after the next until each is prepared
        ("candidates", "i2", MAX_CANDIDATES),  # these four count sites from 1, with 0 for none
        ("chosen", "i2", MAX_CANDIDATES),  # the candidates that its policy wants, if that `chooses`
        ("came_from", "i2"),
        ("target", "i2"),
        ("events", "u2"),  # of this slot
        ("sent", "u1"),  # messages in this slot
        ("chooses", "?"),
        ("phase", "i1"),
        ("by_candidate", "?"),  # the handover under way is to a prepared candidate
        ("tracked", "?"),
        ("report_waits", "?"),  # the request for a handover has not reached the network
        ("beam_request", "i1"),  # the change of beam that waits for the link
        ("recent_snr", "f4", MAX_WINDOW),  # a ring, which `samples` goes round
    ],
    align=True,
)
Walker = Any  # one record of WALKER


@inlined
def column_of(what: int, age: int) -> int:
    """A phone keeps the measurement and its angles for earlier reports too."""
    return _EARLIER + 3 * (age - 1) + what - LEVEL_DB if age else what


@cache
def walker_with_phone(sites: int, beams: int) -> np.dtype:
    """Its sizes are rounded up, because kernels are compiled anew for each."""
    sites, beams = (-(-count // 16) * 16 for count in (sites, beams))
    more = [
        ("heard_db", "f8", (sites, beams)),  # each site's latest measurement on each beam
        ("running", "f8", (sites, MEASURED_AGO)),  # each site's report, before it is rounded
        ("listened_at", "i4", beams),  # the slot
        ("data_beam", "i4"),
        ("listened", "i4"),  # the beam of this slot's burst from 1, or 0 if there was none
        ("sent_on", "u2", (sites, beams)),  # the site's beam in `heard_db`
        # In float16: the latest, and the last that reached the network.
        ("reports", "u2", (2, sites, column_of(LEVEL_DB, HISTORY))),
    ]
    return np.dtype([(name, WALKER[name]) for name in WALKER.names or ()] + more, align=True)


# What a slot came to, after its action.
SLOT = np.dtype(
    [
        ("snr", "f4"),
        ("throughput", "f4"),
        ("beam", "i4"),
        ("site", "i2"),
        ("action", "i2"),
        ("events", "u2"),
        ("target", "i2"),  # of the latest handover that was asked for, from 1
        ("candidates", "i2", MAX_CANDIDATES),  # as in WALKER
        ("messages", "u1"),
        ("outage", "?"),
        ("data_beam", "u1"),  # these two count a phone's beams from 1
        ("listened", "u1"),
    ],
    align=True,
)
# What a user's reward function is told of a slot. docs/methods.md describes each field.
PLAYED = np.dtype(
    [
        ("throughput", "f8"),
        ("snr_db", "f8"),
        ("reward", "f8"),
        ("location", "i8"),
        ("site", "i8"),
        ("previous_site", "i8"),
        ("messages", "i8"),
        ("prepared_cells", "i8"),
        ("outage", "?"),
        ("handover", "?"),
        ("realignment", "?"),
        ("tracking", "?"),
        ("ping_pong", "?"),
        ("link_failure", "?"),
        ("handover_failure", "?"),
    ],
    align=True,
)


class Procedure(NamedTuple):
    """Its times are in slots."""

    kind: int
    preparation: int
    execution: int
    switch: int  # the execution for a prepared candidate
    recovery: int
    candidates: int
    margin_db: float  # a neighbour that lags by no more becomes one
    release_db: float  # it stays one until it lags by so much more
    q_out: float
    q_in: float
    n310: int
    n311: int
    t310: int
    out_window: int  # over which the SNR is averaged, at least 1
    in_window: int
    beam_window: int  # 0 if a beam never fails
    q_beam: float
    access: int  # one random access on a new beam
    accesses: int
    t304: int
    messages_wait: bool
    t310_loses_command: bool
    due_offset_db: float  # a neighbour that leads by more makes a lost link a failed handover


class Measuring(NamedTuple):
    """How the cells are measured for a report."""

    antenna: Antenna  # the cells' beams in a burst
    sites: np.ndarray  # [locations, `reports.sites`]: those that are measured
    filter_weight: float
    kept_shares: np.ndarray  # of each running average, from one report to the next


class InterferenceBuffers(NamedTuple):
    """What each cell sends. Many users bring it about in each slot. For one user it is steady."""

    load: float  # `link.load`
    distinct: np.ndarray  # [sites]: on how many beams
    beams: np.ndarray  # [sites, most]: those beams
    weights: np.ndarray  # [sites, most]: they add up to 1 for a cell that sends
    pairs: np.ndarray  # the steady beams' mean power as a table of `band.py`; or empty


class PhoneTables(NamedTuple):
    """Its angles are in turns / TURN, anticlockwise from the x axis, and its times in slots."""

    gains: np.ndarray  # that of `gain_table`
    azimuths: np.ndarray  # [paths], of arrival
    elevations: np.ndarray  # [paths], as indices into `gains`
    headings: np.ndarray  # [rows, slots]
    measuring: Measuring
    errors_db: np.ndarray  # [rows, slots, sites]
    is_free: bool
    burst_every: int
    burst_cost: float  # share of a slot
    forget: int
    switch_db: float
    interval_s: float


class World(NamedTuple):
    """The channels of some realisations, and the settings of the rules."""

    antenna: Antenna
    loss_phase: np.ndarray  # [realisations, paths, 2]: a byte of loss and one of phase; or levels
    ends: np.ndarray  # [rows]: how many slots each has. Only recordings differ in that.
    sending: InterferenceBuffers
    interference_factor: np.ndarray  # [rows, slots, sites]: 1 + I/σ² in advance; or empty
    measured: np.ndarray  # [rows, reports, sites, 1, 4 or 8], as `reports.py` lays it out
    users: int
    locations: np.ndarray  # [rows, slots]: where each user is; empty if that is the slot
    shifts: np.ndarray  # [rows, slots]: from there to the user, as in `Link`; empty on a route
    speeds: np.ndarray  # [rows, seconds]: the estimate of each user's speed in m/s
    speed_every: int  # slots
    floor: float  # of a throughput whose logarithm is taken
    positions: int  # how many locations there are
    slots: int  # of the longest walk. It is the `position` of every finished walker.
    sites: int
    threshold: float
    every_slot: bool
    track_until: float  # tracking stops at this SNR: the threshold, or infinity
    offsets: np.ndarray  # [beams, 2], in the order that tracking tries them
    scanned_rows: int  # of the codebook, on each side of the held beam, whose SNRs may be read
    beam_cost: float  # share of a slot
    training_cost: float  # share of a slot
    fallback_sites: np.ndarray  # [positions, sites searched], nearest first; none if it is off
    interruption: float  # slots
    make_before_break: bool
    procedure: Procedure
    can_fail: bool | None  # None for False: numba compiles only the branch that None leads to
    averages: bool  # whether the state has them
    shows_speed: bool
    node: int  # where the policy runs
    least_stay: int  # slots; a return after a shorter one is a ping-pong
    visible_cells: int  # sites in the local view, or 0 for all of them by their numbers
    least_slots: int  # a step lasts so long, and through a handover unless it might be cancelled
    report_every: int  # slots
    report_cost: float  # share of the time from one slot to the next
    rates: RateTable
    outage_throughput: float  # a slot with at most this is an outage; or -1
    outage_snr: float  # so is one with less than this, which is Q_out; or 0
    outage_penalty: float
    handover_cost: float
    failure_cost: float
    ping_pong_cost: float
    message_cost: float
    prepared_cost: float
    discount: float
    log: np.ndarray  # [rows, slots] of SLOT, or empty to keep none
    # [rows, reports, sites, beams to try]: what a predictor has named, or -1; empty without one
    predicted_beams: np.ndarray
    phone: PhoneTables | None = None  # with one, `interference_factor` and `measured` are empty
    grid: Grid | None = None  # with one, `loss_phase` has no paths
