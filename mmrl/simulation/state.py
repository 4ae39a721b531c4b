"""The state that a policy sees: a row of floats, whose fields are declared here and nowhere else.

Its size, the kernel's columns, the spaces, the encoder's scales, a policy's card and the manual's
table all follow from the class `Fields`. A new field goes at the end of its part.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mmrl.runtime.errors import UnfitError, UserError

Array = Any  # a numpy array or a torch tensor

HISTORY = 4  # slots or reports that the state remembers
LONGEST_STAY = 1000  # slots; a longer one reads as this
SNR_FLOOR_DB = -40.0  # what is observed of anything lower, or of no signal at all
CONNECTED, PREPARING, EXECUTING, RECOVERING = range(4)  # the phases of a link
# The parts of the state, in their order. A state that has one has all before it.
LINK, REPORTS, DETAILS, USERS, AVERAGES, PHONE = range(6)
PARTS = {
    LINK: "Every state has these.",
    REPORTS: "With `reports.sites`, these follow.",
    DETAILS: "Under a 3GPP procedure, in the local view and with many users, these follow.",
    USERS: "With many users, a phone or `observation.averages`, these follow.",
    AVERAGES: "With a phone or `observation.averages`, these follow.",
    PHONE: "With a phone, these follow.",
}

NODE_NAMES = {"ue": "the UE", "network": "the network", "both": "both nodes at once"}
# Who has a field, in words, and the real nodes that this means.
KNOWN_BY = {
    "UE": ("ue",),
    "network": ("network",),
    "both": ("ue", "network"),
    (_REPORTED := "UE, and the network once reported"): ("ue", "network"),
}


class Limits(NamedTuple):
    """The highest values that depend on the street and the link."""

    location: float
    serving_site: float
    snr_db: float
    level_db: float


class Values(NamedTuple):
    unit: str
    low: float
    high: float | str  # or an attribute of `Limits`, "sites" or "beams"
    scale: float | str | None  # it brings the usual ones within ±1; or an attribute of `Layout`
    are_numbers: bool = False  # of locations or sites, so they are given as integers


@dataclass
class Field:
    """As an attribute of `Fields`, it gives its own columns of the states."""

    part: int
    meaning: str
    values: Values
    known_by: str  # of KNOWN_BY
    axes: tuple[str, ...] = ()  # "age", "sites" or both; or "beams"
    is_optional: bool = False  # a state with its part has it only if `Layout.has_speed`

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name
        # It starts at the column start[0] + start[1] · sites + start[2] · beams, if no optional
        # field comes before it.
        self.start = tuple(
            sum(
                HISTORY if "age" in one.axes else 1
                for one in FIELDS
                if {*one.axes} - {"age"} == axes and not one.is_optional
            )
            for axes in (set(), {"sites"}, {"beams"})
        )
        FIELDS.append(self)

    def is_known_on(self, node: str) -> bool:
        return node in ("both", *KNOWN_BY[self.known_by])

    def refusal_on(self, node: str) -> str:
        """Return the end of a sentence that says why a policy on this node cannot have it."""
        return (
            f"{self.name}, which {NODE_NAMES[node]} cannot know. Do without it, or run on the "
            f"{self.known_by} with policy.runs_on={self.known_by.lower()}."
        )

    def shape(self, sites: int, beams: int = 0) -> tuple[int, ...]:
        return tuple({"sites": sites, "beams": beams, "age": HISTORY}[axis] for axis in self.axes)

    def __get__(self, fields: "Fields | None", _: type | None = None) -> Array:
        if fields is None:
            return self
        states, layout = fields.states, fields.layout
        if self.part > layout.last_part:
            raise UnfitError(f"This state has no {self.name}. {PARTS[self.part]}")
        if self.name not in layout.slices:
            raise UnfitError(
                f"This state has no {self.name}. Set observation.speed=true, which recorded levels "
                "do not allow."
            )
        if fields.checks_node and not self.is_known_on(layout.node):
            raise UnfitError(f"The policy reads {self.refusal_on(layout.node)}")
        columns, is_numpy = layout.slices[self.name], isinstance(states, np.ndarray)
        values = states[..., columns if self.axes else columns.start]
        if len(self.axes) > 1:
            values = values.reshape(*states.shape[:-1], *self.shape(layout.sites))
        if self.values.are_numbers:
            values = values.astype(int) if is_numpy else values.long()
        vars(fields)[self.name] = values = values[()] if is_numpy else values
        return values


FIELDS: list[Field] = []
_BY_SITE, _BY_AGE_AND_SITE, _BY_BEAM = ("sites",), ("age", "sites"), ("beams",)
_FLAG, _ANGLE = Values("", 0, 1, 1), Values("degrees", -90, 90, 90)
_LEVEL, _SITE = Values("dB", SNR_FLOOR_DB, "level_db", 60), Values("", 0, "sites", "sites", True)
_AGE, _PHONE_BEAM = Values("slots", 0, LONGEST_STAY, 80), Values("", 0, "beams", "beams", True)


class Fields:
    """States by name, from `problem.fields(states)` or `env.unwrapped.fields(states)`.

    The states are one row, or rows with any axes before the last, in numpy or in torch. Each field
    keeps those axes, and adds its own. [The state](state.md) lists the fields. The location and the
    sites' numbers are integers, so they can index a table.
    """

    location = Field(
        LINK,
        "the slot along the route, or the nearest traced point of an area",
        Values("", 0, "location", None, True),
        "UE",
    )
    serving_site = Field(
        LINK, "the serving site", Values("", 1, "serving_site", None, True), "both"
    )
    snr_db = Field(
        LINK,
        "the SNR on the held beam",
        Values("dB", SNR_FLOOR_DB, "snr_db", "usual_snr_db"),
        _REPORTED,
    )
    tracked = Field(LINK, "1 if the previous slot tracked, else 0", _FLAG, "both")
    reports_db = Field(REPORTS, "the filtered report", _LEVEL, _REPORTED, _BY_SITE)
    phase = Field(
        DETAILS,
        "0 when connected, 1 when preparing a handover, 2 when executing it, 3 when recovering",
        Values("", 0, RECOVERING, RECOVERING),
        "both",
    )
    target_site = Field(DETAILS, "the site that a handover is under way to, or 0", _SITE, "both")
    t310_slots = Field(DETAILS, "how long T310 has run, or 0", Values("slots", 0, 10**8, 50), "UE")
    previous_site = Field(DETAILS, "the site that the last handover left, or 0", _SITE, "both")
    stay_slots = Field(
        DETAILS, "the time since joining the site", Values("slots", 0, LONGEST_STAY, 100), "both"
    )
    report_age_slots = Field(
        DETAILS, "the time since the latest report", Values("slots", 0, 10**8, 10), "both"
    )
    earlier_snr_db = Field(
        DETAILS, "the SNR after an earlier slot's action", _LEVEL, _REPORTED, ("age",)
    )
    prepared = Field(DETAILS, "1 for a prepared candidate, else 0", _FLAG, "both", _BY_SITE)
    levels_db = Field(DETAILS, "the unfiltered measurement", _LEVEL, _REPORTED, _BY_AGE_AND_SITE)
    azimuths_deg = Field(
        DETAILS, "the measured beam's azimuth", _ANGLE, "network", _BY_AGE_AND_SITE
    )
    elevations_deg = Field(
        DETAILS, "the measured beam's elevation", _ANGLE, "network", _BY_AGE_AND_SITE
    )
    speed_m_s = Field(
        DETAILS,
        "an estimate of the user's speed, which is made once in a second",
        Values("m/s", 0, 10**6, 30),
        "both",
        is_optional=True,
    )
    site_users = Field(
        USERS, "the users that are served", Values("", 0, 10**6, 20), "network", _BY_SITE
    )
    site_numbers = Field(
        USERS,
        "the network's own number for the site, the same for all users; 0 if there is none",
        Values("", 0, 500, 500, True),
        "network",
        _BY_SITE,
    )
    short_means_db = Field(
        AVERAGES, "the measurement's mean over 0.5 s", _LEVEL, _REPORTED, _BY_SITE
    )
    long_means_db = Field(AVERAGES, "the measurement's mean over 2 s", _LEVEL, _REPORTED, _BY_SITE)
    swings_db = Field(
        AVERAGES,
        "the mean change from one measurement to the next, over 1 s",
        Values("dB", 0, 1000, 20),
        _REPORTED,
        _BY_SITE,
    )
    beam_changes = Field(
        AVERAGES,
        "the share of the measurements that found another beam best, over 0.5 s",
        Values("share", 0, 1, 1),
        _REPORTED,
        _BY_SITE,
    )
    measurement_ages_slots = Field(
        PHONE, "the age of the site's measurement, or 0 if it is unheard", _AGE, _REPORTED, _BY_SITE
    )
    measurement_beams = Field(
        PHONE, "the phone's beam that made that measurement, or 0", _PHONE_BEAM, "UE", _BY_SITE
    )
    data_beam = Field(PHONE, "the phone's beam that carries data", _PHONE_BEAM, "UE")
    turn_rate_deg_s = Field(
        PHONE,
        "how fast the phone turns, anticlockwise, as a gyroscope gives it",
        Values("degrees/s", -(10**6), 10**6, 200),
        "UE",
    )
    beam_ages_slots = Field(PHONE, "the time since listening on the beam", _AGE, "UE", _BY_BEAM)
    beam_levels_db = Field(PHONE, "the serving site's level then", _LEVEL, "UE", _BY_BEAM)
    beam_rivals_db = Field(PHONE, "the best other site's level then", _LEVEL, "UE", _BY_BEAM)

    def __init__(self, states: Array, layout: "Layout", checks_node: bool = False) -> None:
        states = states if hasattr(states, "shape") else np.asarray(states, np.float32)
        if not states.ndim or states.shape[-1] != layout.size:
            raise UserError(
                f"A raw state has {layout.size} columns, but these have the shape "
                f"{tuple(states.shape)}. An encoded observation, or your own, has no fields."
            )
        self.states, self.layout, self.checks_node = states, layout, checks_node

    @cached_property
    def is_serving(self) -> Array:
        """True for the serving site, [..., sites]."""
        return self._numbers(1, self.layout.sites + 1) == self.serving_site[..., None]

    @cached_property
    def is_new_report(self) -> Array:
        """True in a slot whose report has just been made, and has reached the policy's node."""
        return self.report_age_slots == 0

    @cached_property
    def action_mask(self) -> Array:
        """True for the actions that do something, [..., actions]. Where the policy is not asked,
        that is only action 0. Otherwise it is all but the sites that mean the same as staying: an
        empty one in the local view, the target of a handover that is being prepared, and on the UE
        any other target then, unless it can execute that by itself."""
        layout, actions = self.layout, self._numbers(0, self.layout.actions)
        is_asked = self.stay_slots > 0 if layout.last_part >= DETAILS else self.location > 0
        if layout.threshold_db is not None:
            is_asked = is_asked & (self.snr_db < layout.threshold_db)
        if layout.last_part < DETAILS:
            return is_asked[..., None] | (actions == 0)
        sites = self._numbers(1, layout.sites + 1)
        is_idle = sites == self.target_site[..., None]
        if layout.node == "ue":
            is_idle = (self.phase == PREPARING)[..., None] & (
                self.prepared * int(layout.is_cho) == 0
            )
        if layout.is_local:
            is_idle = is_idle | (self.reports_db + self.levels_db[..., 0, :] <= 2 * SNR_FLOOR_DB)
        idle = ((actions[:, None] == sites) & (is_idle & ~self.is_serving)[..., None, :]).any(-1)
        return ((is_asked & (self.phase < EXECUTING))[..., None] & ~idle) | (actions == 0)

    def _numbers(self, first: int, end: int) -> Array:
        if isinstance(self.states, np.ndarray):
            return np.arange(first, end)
        import torch

        return torch.arange(first, end, device=self.states.device)


@dataclass(frozen=True)
class Layout:
    """Which fields the states of one problem have, and for how many sites."""

    sites: int
    last_part: int
    is_local: bool = False  # the location is 0, and sites are numbered anew in each slot
    threshold_db: float | None = None  # below it the policy is asked; None in every slot
    node: str = "both"  # where the policy runs
    is_cho: bool = False
    beams: int = 0  # of the phone
    has_speed: bool = False

    @cached_property
    def fields(self) -> list[Field]:
        within = (field for field in FIELDS if field.part <= self.last_part)
        return [field for field in within if self.has_speed or not field.is_optional]

    @cached_property
    def unknown(self) -> list[Field]:
        """Those that read as 0, because the policy's node cannot know them."""
        return [one for one in self.fields if not one.is_known_on(self.node)]

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Each field's columns."""
        slices, first = {}, 0
        for field in self.fields:
            end = first + math.prod(field.shape(self.sites, self.beams))
            slices[field.name], first = slice(first, end), end
        return slices

    @cached_property
    def size(self) -> int:
        return self.slices[self.fields[-1].name].stop

    @cached_property
    def actions(self) -> int:
        """Tracking, each site, and where every slot has a decision, staying."""
        return 1 + self.sites + (self.threshold_db is None)

    @property
    def usual_snr_db(self) -> float:
        return 60 if self.threshold_db is None else 30

    def __call__(self, states: Array) -> Fields:
        return Fields(states, self)

    def columns(self) -> Iterator[tuple[Field, tuple[int, ...]]]:
        """Each column's field, and its index in that field."""
        shapes = ((one, one.shape(self.sites, self.beams)) for one in self.fields)
        return ((one, index) for one, shape in shapes for index in np.ndindex(shape))

    def high(self, field: Field, limits: Limits) -> float:
        named = {**limits._asdict(), "sites": self.sites, "beams": self.beams}
        return named[high] if isinstance(high := field.values.high, str) else high

    def bounds(self, limits: Limits) -> np.ndarray:
        """The lowest and the highest value of each column, [2, size]."""
        pairs = [(one.values.low, self.high(one, limits)) for one, _ in self.columns()]
        return np.array(pairs, np.float32).T

    def whole(self) -> np.ndarray:
        """Which columns hold only whole numbers."""
        return np.array([one.values.unit in ("", "slots") for one, _ in self.columns()])

    def scales(self) -> np.ndarray:
        """Of the columns that have one, which are the last ones."""
        scales = (one.values.scale for one, _ in self.columns() if one.values.scale)
        return np.array([getattr(self, s) if isinstance(s, str) else s for s in scales], np.float32)
