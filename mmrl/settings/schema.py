"""All the settings of an environment, and the checks that span several sections."""

from functools import cache
from typing import Any, Self

from pydantic import Field, create_model, model_validator

from mmrl.settings.grid import check_grid
from mmrl.settings.method_sections import method_sections
from mmrl.settings.sections.base import Section
from mmrl.settings.sections.learning import (
    Observation,
    Policy,
    Prediction,
    Resources,
    Reward,
    Training,
)
from mmrl.settings.sections.phone import Phone
from mmrl.settings.sections.place import (
    Obstacles,
    Realisations,
    Route,
    Scene,
    Sites,
    Tracing,
)
from mmrl.settings.sections.radio import (
    LONGEST_SLOT_MS,
    MAX_WINDOW,
    TIMERS,
    Array,
    Codebook,
    Handover,
    Link,
    Monitoring,
    Reports,
    Tracking,
    Users,
    Xapp,
)
from mmrl.settings.sections.suite import Place, Suite

_MOST_SLOTS = 1_000_000


class Settings(Section):
    name: str = Field(min_length=1, max_length=100)
    """Names the environment's runs. Defaults to the name of its file."""
    scene: Scene
    route: Route = Route()
    sites: Sites = Sites()
    tracing: Tracing = Tracing()
    obstacles: Obstacles = Obstacles()
    realisations: Realisations = Realisations()
    link: Link = Link()
    array: Array = Array()
    codebook: Codebook = Codebook()
    tracking: Tracking = Tracking()
    handover: Handover = Handover()
    monitoring: Monitoring = Monitoring()
    reports: Reports = Reports()
    users: Users = Users()
    ue: Phone = Phone()
    xapp: Xapp = Xapp()
    reward: Reward = Reward()
    observation: Observation = Observation()
    policy: Policy = Policy()
    prediction: Prediction = Prediction()
    training: Training = Training()
    suite: Suite = Suite()
    resources: Resources = Resources()

    @model_validator(mode="after")
    def _users_fit(self) -> Self:
        who = "users.count above 1" if self.is_crowd else "a phone (ue.panels)"
        unfit = {
            "recorded levels, which have no paths and no angles of arrival": self.scene.levels,
            "handover.fallback": self.handover.fallback,
            "handover.make_before_break": self.handover.make_before_break,
        }
        for what in (what for what in unfit if unfit[what] and (self.is_crowd or self.has_phone)):
            raise ValueError(f"{who} does not work with {what}")
        starts_anywhere = self.is_crowd or self.route.is_area or (self.has_phone and self.ue.walk_s)
        if self.obstacles.speed_m_s and starts_anywhere:
            raise ValueError(
                "obstacles that move need one user who walks a whole route. Their loss is stored "
                "for the one moment at which that user passes each place. Many users, an area or "
                "ue.walk_s would need it for every moment, which is thousands of times as much. "
                "Set obstacles.speed_m_s=0"
            )
        return self

    @model_validator(mode="after")
    def _model_holds(self) -> Self:
        check_grid(self.scene, self.route, self.sites)
        return self

    @model_validator(mode="after")
    def _has_a_route(self) -> Self:
        route = self.route
        if not (route.waypoints or route.is_area or self.scene.channels):
            raise ValueError("route.waypoints is missing. Add it")
        if not route.is_area:
            return self
        if self.scene.channels:
            raise ValueError("route.streets and route.tracks need a scene to trace, not channels")
        if not (route.drop or (self.tracing.spacing_m and self.realisations.fading == "motion")):
            raise ValueError(
                "on an area, users move between the traced points. Leave out tracing.spacing_m "
                "and realisations.fading, whose defaults allow that"
            )
        if not 2 <= (slots := route.slots_in(1000 * self.users.duration_s)) <= _MOST_SLOTS:
            raise ValueError(
                f"users.duration_s makes {slots:,} slots, and a walk needs 2 to {_MOST_SLOTS:,}"
            )
        return self

    @model_validator(mode="after")
    def _has_intervals(self) -> Self:
        for split in ("validation", "test"):
            if getattr(self.realisations, split) == 1 and not self.scene.levels:
                raise ValueError(f"realisations.{split} should be at least 2, for an interval")
        return self

    @model_validator(mode="after")
    def _reports_leave_time(self) -> Self:
        if self.reports.sites and self.reports.air_time_ms >= 1000 * self.route.interval_s:
            raise ValueError("reports.air_time_ms should be less than route.interval_s")
        return self

    @model_validator(mode="after")
    def _procedure_fits(self) -> Self:
        handover = self.handover
        if self.is_detailed and not (self.link.decide_every_slot and self.reports.sites):
            causes = {
                "handover.procedure": handover.can_fail,
                "users.count above 1": self.is_crowd,
                "a phone": self.has_phone,
                "an area": self.route.is_area,
            }
            key = next((key for key in causes if causes[key]), "observation.view=local")
            raise ValueError(
                f"{key} needs reports, and a decision in every slot. Leave out "
                "link.decide_every_slot and reports.sites, whose defaults give both"
            )
        if not handover.can_fail and self.policy.runs_on in ("ue", "network"):
            raise ValueError(
                f"policy.runs_on={self.policy.runs_on} acts by messages, and instant handovers "
                "have none. Set handover.procedure, as munich-3gpp does, or policy.runs_on=both"
            )
        if handover.can_fail and (handover.fallback or handover.make_before_break):
            raise ValueError(
                "handover.fallback and handover.make_before_break are for instant handovers. Set "
                "them to false"
            )
        return self

    @model_validator(mode="after")
    def _has_details_to_average(self) -> Self:
        if self.observation.averages and not self.is_detailed:
            raise ValueError(
                "observation.averages needs the details of the state. Set a 3GPP "
                "handover.procedure, or observation.view=local"
            )
        return self

    @model_validator(mode="after")
    def _timers_fit(self) -> Self:
        handover, monitoring, slot_ms = self.handover, self.monitoring, 1000 * self.route.interval_s
        if not handover.can_fail:
            return self
        cure = "or set route.interval_s=0.02"
        if slot_ms > LONGEST_SLOT_MS:
            raise ValueError(
                f"slots of {slot_ms:g} ms are too long for a handover.procedure, whose steps take "
                f"tens of milliseconds. Leave out route.interval_s, {cure}"
            )
        windows = "out_of_sync_ms", "in_sync_ms", "beam_failure_ms"
        idle = {"ltm_ms": handover.procedure != "ltm", "access_ms": not monitoring.beam_failure_ms}
        times = {
            f"{name}.{key}": getattr(getattr(self, name), key)
            for name, keys in TIMERS.items()
            for key in keys
            if not idle.get(key)
        }
        for key, ms in times.items():
            if abs(self.route.slots_in(ms) * slot_ms - ms) > 1e-6:
                raise ValueError(
                    f"{key} is {ms:g}, which is no whole number of slots of {slot_ms:g} ms. Change "
                    f"it, {cure}"
                )
            if key.endswith(windows) and self.route.slots_in(ms) > MAX_WINDOW:
                raise ValueError(
                    f"{key} is {ms:g}, but mmrl averages over at most {MAX_WINDOW} slots, which "
                    f"are {MAX_WINDOW * slot_ms:g} ms. Shorten it, or raise route.interval_s"
                )
        return self

    @model_validator(mode="after")
    def _suite_fits(self) -> Self:
        """The sections of a suite's own place are those of its first street, and stay unused."""
        if not self.is_suite:
            return self
        if self.observation.view != "local":
            raise ValueError("a suite has many streets, so it needs observation.view=local")
        if (first := self.suite.train[0]).equipment:
            own = {"scene": first.scene, "route": first.route, "sites": first.sites}
            for name, section in (own | dict(first.equipment)).items():
                if getattr(self, name) != section:
                    raise ValueError(
                        f"{name} belongs to each network of this suite. Change it in the entries"
                    )
            return self
        for place in self.suite.places if self.sites.sectors > 1 else ():
            if place.sites.has_sectors and place.sites.sectors == 1:
                raise ValueError(f"{place.name} has sectors of its own, so set sites.sectors to 1")
        both = self, self.on_street(first)
        ours, theirs = ((one.scene, one.route, one.sites.as_masts()) for one in both)
        if ours != theirs:
            raise ValueError(
                "scene, sites and route belong to each street of a suite, apart from "
                "route.interval_s and sites.sectors. Change them in the streets' own files"
            )
        return self

    @property
    def is_mix(self) -> bool:
        """Whether it is a suite of whole networks, each with its own equipment."""
        return self.is_suite and self.suite.train[0].equipment is not None

    @property
    def is_suite(self) -> bool:
        return bool(self.suite.train)

    def networks(self) -> list["Settings"]:
        """Return those of each network of a mix. Any other environment is one network."""
        return list(map(self.on_street, self.suite.places)) if self.is_mix else [self]

    def on_street(self, place: Place) -> "Settings":
        """A suite's rules, in one place."""
        whole = {name: value for name, value in place if name != "equipment"} | {"suite": Suite()}
        if place.equipment:
            fading = "independent" if place.scene.channels else self.realisations.fading
            drawn = self.realisations.model_copy(update={"fading": fading})
            return self.model_copy(update=whole | dict(place.equipment) | {"realisations": drawn})
        route = place.route.model_copy(update={"interval_s": self.route.interval_s})
        sites = place.sites.model_copy(update={"sectors": self.sites.sectors})
        own: dict[str, Section] = {
            "route": route,
            "sites": sites if self.sites.sectors > 1 else place.sites,
        }
        if place.scene.model:  # these are for the suite's traced streets
            own |= {"tracing": Tracing(spacing_m=1), "obstacles": Obstacles()}
        return self.model_copy(update=whole | own)

    @property
    def is_detailed(self) -> bool:
        """Whether the state goes on after the reports, with their history and the link's."""
        is_varied = self.is_crowd or self.has_phone or self.route.is_area
        return self.handover.can_fail or self.observation.view == "local" or is_varied

    @property
    def shows_speed(self) -> bool:
        return self.observation.speed and self.is_detailed and not self.scene.levels

    @property
    def has_phone(self) -> bool:
        return bool(self.ue.panels)

    @property
    def is_crowd(self) -> bool:
        return self.users.count > 1

    @property
    def node(self) -> str:
        """Where a policy runs, unless `policy.runs_on` is `auto` and it declares another node."""
        if self.policy.runs_on != "auto":
            return self.policy.runs_on
        if not self.handover.can_fail:
            return "both"
        return "network" if self.is_crowd or self.handover.procedure == "ltm" else "ue"

    def dump(self, *sections: str) -> dict[str, Any]:
        """The given sections, or all, with every value."""
        return self.model_dump(mode="json", include=set(sections) or None)

    def radio(self) -> dict[str, Any]:
        """What the SINRs of a dataset's slots depend on, for naming what is cached of them."""
        sections = "route", "tracing", "link", "array", "codebook"
        radio = self.dump(*sections, *["ue"] * self.has_phone, *["sites"] * self.sites.has_sectors)
        del radio["link"]["rate"]
        return radio


@cache
def with_methods() -> type[Settings]:
    """`Settings` with each method's own section, which is the class of all loaded settings."""
    fields: dict[str, Any] = {
        name: (section, section()) for name, section in method_sections().items()
    }
    return create_model("AllSettings", __base__=Settings, __module__=__name__, **fields)


def __getattr__(name: str) -> Any:
    if name != "AllSettings":  # pickle looks the class up here
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return with_methods()
