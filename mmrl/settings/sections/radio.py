"""The sections of the link: antennas, beams, handovers, reports and users."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mmrl.settings.sections.base import Angle, Integer, Positive, Real, Section
from mmrl.settings.sections.place import MAX_SITES

MAX_CANDIDATES = 8  # as in TS 38.331, for both CHO and LTM
MAX_USERS = 1000
MAX_WINDOW = 80  # slots that link monitoring can average over
LONGEST_SLOT_MS = 100  # under a procedure; a longer one could not hold a handover's steps apart
TIMERS = {  # they are whole numbers of slots
    "handover": ("preparation_ms", "execution_ms", "ltm_ms", "recovery_ms", "t304_ms"),
    "monitoring": ("t310_ms", "out_of_sync_ms", "in_sync_ms", "beam_failure_ms", "access_ms"),
}
_Few = Annotated[Integer, Field(ge=1, le=64)]


class Link(Section):
    power_dbm: Real = Field(10, ge=-100, le=100)
    """Transmit power (paper)."""
    noise_dbm_hz: Real = Field(-174, ge=-250, le=0)
    """Noise density (paper)."""
    noise_figure_db: Real = Field(0, ge=0, le=50)
    """The user's noise figure, which is added to the noise."""
    load: Real = Field(0, ge=0, le=1)
    """Share of the time for which every other site sends, and so interferes. Above 0, each SNR
    but those in reports is an SINR. For recorded RSRPs the default is 1, and only the cells of one
    carrier interfere."""
    rate: Literal["shannon", "nr"] = "shannon"
    """The rate at an SINR: log₂(1 + SINR) as in the paper, or
    [that of NR](3gpp.md#rate-and-outage), from its coding schemes and its overhead."""
    wideband: bool = False
    """Whether a beam's power is [its mean over the band](3gpp.md#wideband-power), from the paths'
    delays, and not that at the carrier alone. Paths without delays stay narrowband."""
    oxygen: bool = False
    """Whether oxygen absorbs along each path, as in TR 38.901, 7.6.1. It does so only from 52 to
    68 GHz, where the default is `true` for a scene that mmrl traces."""
    bandwidth_mhz: Positive = 100
    """Bandwidth (paper)."""
    threshold_db: Real = Field(2, gt=-40, le=80)
    """Below this SNR the policy must act (paper)."""
    slot_ms: Positive = 10
    """τ_c, the duration of a slot (paper)."""
    decide_every_slot: bool = False
    """Whether the policy decides above the threshold too. It then has the action "stay"."""


class Array(Section):
    rows: Integer = Field(8, ge=1, le=64)
    """Elements up the panel (paper)."""
    columns: Integer = Field(8, ge=1, le=64)
    """Elements across the panel (paper)."""
    spacing: Positive = 0.5
    """Distance between elements, in wavelengths."""
    element: Literal["tr38901", "isotropic"] = "tr38901"
    """Element pattern: `tr38901` (65°, 8 dBi) or `isotropic`."""


class Codebook(Section):
    step_deg: Real = Field(5, ge=0.5, le=90)
    """δ: beams point at its multiples, on both axes (paper)."""
    azimuth_deg: tuple[Angle, Angle] = (-90, 90)
    """Range of azimuths, from the panel's facing."""
    elevation_deg: tuple[Angle, Angle] = (-60, 10)
    """Range of elevations, from the horizon."""

    @model_validator(mode="after")
    def _has_beams(self) -> Self:
        for key in ("azimuth_deg", "elevation_deg"):
            low, high = getattr(self, key)
            if (high + 1e-9) // self.step_deg * self.step_deg < low - 1e-9:
                raise ValueError(f"{key} should be [low, high] and hold a multiple of step_deg")
        return self


class Tracking(Section):
    neighbourhood_deg: Real = Field(10, ge=0, le=180)
    """Δ: tracking tries beams this far from the held one, on both axes (paper)."""
    beam_test_us: Real = Field(10, ge=0)
    """Time to try one beam (paper)."""
    best_beam: bool = False
    """Whether tracking tries the whole neighbourhood and takes its best beam, and not the first
    that reaches the threshold."""


class Handover(Section):
    procedure: Literal["instant", "baseline", "cho", "ltm"] = "instant"
    """What follows when a policy asks for a handover. An `instant` one never fails. The others are
    [3GPP's procedures](3gpp.md), which take time and can fail."""
    preparation_ms: Real = Field(40, ge=0, le=1e5)
    """Under a 3GPP procedure, how long the network takes to prepare a site."""
    execution_ms: Real = Field(40, ge=0, le=1e5)
    """Under a 3GPP procedure, the time without data from the command to the arrival."""
    ltm_ms: Real = Field(20, ge=0, le=1e5)
    """The same for a switch to a prepared candidate under `ltm`."""
    recovery_ms: Real = Field(260, ge=0, le=1e5)
    """Under a 3GPP procedure, the time without data after a failure. TR 36.842 has 250."""
    t304_ms: Real = Field(1000, ge=0, le=1e5)
    """Under a 3GPP procedure, for how long after the command the user tries to reach the target.
    With 0, it tries once."""
    messages_wait: bool = True
    """Under a 3GPP procedure, whether reports, commands and changes of beam wait until the SINR is
    at least Q_out. Otherwise they get through a dead link."""
    t310_loses_command: bool = False
    """Whether a command that is due while T310 runs is a failure, as TR 36.839 counts it. In
    TS 38.331 it is executed."""
    due_offset_db: Annotated[Real, Field(ge=0, le=40)] | None = 2
    """A link that is lost while a neighbour's report leads by more than this counts as a failed
    handover, even if the policy asked for none. With `null`, it counts only after a request."""
    candidates: Integer = Field(3, ge=1, le=MAX_CANDIDATES)
    """The most [candidates](deploy.md#choosing-the-candidates) that are kept prepared. Under `cho`
    and `ltm`, the default is 8."""
    margin_db: Annotated[Real, Field(ge=-40, le=80)] | None = None
    """A neighbour becomes a candidate when its report lags the serving cell's by no more than
    this. Under `cho` and `ltm`, the default is 6. With `null`, the best ones always are."""
    release_db: Real = Field(3, ge=0, le=80)
    """A candidate is released when it lags by so much more than `margin_db`."""
    training_fraction: Real = Field(1 / 3, ge=0, le=1)
    """Share of a slot that full beam training takes (paper)."""
    fallback: bool = False
    """If an action leaves the SNR below the threshold, search the nearby sites too."""
    fallback_sites: Integer = Field(3, ge=1)
    """How many of the sites nearest the user that search covers."""
    interruption_ms: Real = Field(0, ge=0, le=1e6)
    """How long the new site carries no data after an `instant` handover."""
    make_before_break: bool = False
    """Whether the old site carries data meanwhile, as it always does for `daps`."""

    @model_validator(mode="after")
    def _has_time_to_arrive(self) -> Self:
        for key in ("execution_ms", *["ltm_ms"] * (self.procedure == "ltm")):
            if self.can_fail and 0 < self.t304_ms < getattr(self, key):
                raise ValueError(f"t304_ms should be at least {key}, or no handover could end")
        return self

    @property
    def can_fail(self) -> bool:
        return self.procedure != "instant"

    @property
    def has_candidates(self) -> bool:
        return self.procedure in ("cho", "ltm")


class Monitoring(Section):
    q_out_db: Real = Field(-8, gt=-40, le=80)
    """Below this SINR on the held beam, the link is out of sync."""
    q_in_db: Real = Field(-6, gt=-40, le=80)
    """Above this SINR, the link is in sync."""
    n310: Integer = Field(1, ge=1, le=1000)
    """Under a 3GPP procedure, T310 starts after this many slots out of sync."""
    n311: Integer = Field(1, ge=1, le=1000)
    """Under a 3GPP procedure, T310 stops after this many slots in sync."""
    t310_ms: Real = Field(1000, ge=0, le=1e5)
    """The link has failed when T310 has run for this long."""
    out_of_sync_ms: Real = Field(200, ge=0, le=1e5)
    """Under a 3GPP procedure, the time over which the SINR is averaged before it is compared with
    Q_out. With 0, each slot is judged alone."""
    in_sync_ms: Real = Field(100, ge=0, le=1e5)
    """The same for Q_in."""
    beam_failure_ms: Real = Field(100, ge=0, le=1e5)
    """Under a 3GPP procedure, the beam has failed when its mean SINR over this time is under Q_out
    plus `beam_margin_db`. With 0, it never fails."""
    beam_margin_db: Real = Field(4, ge=0, le=40)
    """How far above Q_out a beam fails."""
    access_ms: Positive = Field(40, le=1e5)
    """How long one random access on a new beam takes, after a beam has failed."""
    accesses: Integer = Field(10, ge=1, le=200)
    """The link has failed when so many of those in a row find no beam that reaches Q_out."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.q_in_db < self.q_out_db:
            raise ValueError("q_in_db should be at least q_out_db")
        if self.in_sync_ms > self.out_of_sync_ms:
            raise ValueError(
                "in_sync_ms should be at most out_of_sync_ms, or an old SINR would keep a dead "
                "link in sync"
            )
        return self


class Reports(Section):
    sites: Integer = Field(0, ge=0, le=MAX_SITES)
    """How many of the sites nearest the user are measured and put in the state; 0 for none. With
    many users or the local view, the default is 8 for each sector, as under a procedure. A
    grid measures all of them."""
    period_ms: Real = Field(100, ge=0, le=1e6)
    """Time between reports. There is at most one in a slot."""
    noise_db: Real = Field(2, ge=0, le=20)
    """Standard deviation of a measurement's error."""
    speed_error: Real = Field(0.2, ge=0, le=2)
    """The standard deviation of ln(estimate / speed), for the state's estimate of the speed."""
    filter_k: Integer = Field(4, ge=0, le=19)
    """Coefficient of the layer-3 filter; 0 for none."""
    filter_period_ms: Positive | None = None
    """The time between samples that `filter_k` assumes. `null` is the standard's meaning, with the
    band's measurement period: 400 ms from 24.25 GHz up (FR2), and 200 ms below."""
    air_time_ms: Real = Field(5, ge=0)
    """Time without data that one report takes, for all its sites."""
    wide_beams: bool = False
    """Whether a site is measured on the best of its wide synchronisation beams, and not on the best
    beam of the codebook."""
    wide_grid: tuple[_Few, _Few] = (16, 4)
    """How many wide beams a site has across and up. TS 38.213 allows 64 at FR2, and 4 or 8 at
    FR1."""


class Xapp(Section):
    period_s: Real = Field(5, ge=0.1, le=3600)
    """How often [an xApp](deploy.md#an-xapp) gets the counters and sets the offsets."""
    episode_s: Real = Field(300, gt=0, le=10**6)
    """For how long it keeps its memory. An episode has as many walks in a row as this takes."""


class Users(Section):
    count: Integer = Field(1, ge=1, le=MAX_USERS)
    """How many users there are. [More than one](users.md) share the sites, and bring
    about their interference."""
    duration_s: Positive = 10
    """How long a walk lasts, with many users or on an area. On a route, it lasts no longer than
    one user takes for all of it."""
    grouped: Real = Field(0.5, ge=0, le=1)
    """Share of the users who move in groups."""
    group_size: Integer = Field(5, ge=2, le=1000)
    """Users in a group. Those who would not fill one move alone."""
    group_m: Real = Field(10, ge=0)
    """The length of route over which a group is spread."""
    floor: Positive = 0.05
    """In a geometric mean or a logarithm, a lower throughput counts as this, in bit/s/Hz."""
