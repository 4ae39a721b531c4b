"""Every setting, with its default, limits and meaning.

"(paper)" marks a default from Khosravi et al.; the others are our choices.
docs/settings.md is made from this file by `make docs`.
"""

from contextlib import suppress
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from mmrl.settings.params import Params
from mmrl.support.sources import is_reference, reference_to

FORMAT = 1
# Cards and sweeps record it. Those without it filtered reports as if at FR1, counted a stay of
# exactly 1 s as a ping-pong, and kept the round of training with the best score.
MODEL_REVISION = 2
MAX_SITES, MAX_NEIGHBOURS, MAX_STREETS = 500, 32, 1000
MAX_CANDIDATES = 8  # as in TS 38.331, for both CHO and LTM
SIONNA_THICKNESS_M = 0.1  # of every material in its scenes, and of any that states none
OSM_CREDIT = "© OpenStreetMap contributors, ODbL"


def lacks_brick(ghz: float) -> bool:
    """Whether the carrier is in the gap between Sionna's two bands for brick."""
    return 40 < ghz < 110


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _as_text(value: Any) -> Any:
    """From Python, a class or a function stands for its `module:Name`."""
    return reference_to(value) if callable(value) else value


def _as_reference(value: Any) -> Any:
    if not is_reference(value := _as_text(value)):
        raise ValueError("should be module:callable")
    return value


Reference = Annotated[str, BeforeValidator(_as_reference)]
Real = Annotated[float, BeforeValidator(_not_boolean)]
Integer = Annotated[int, BeforeValidator(_not_boolean)]
Positive = Annotated[Real, Field(gt=0)]
Angle = Annotated[Real, Field(ge=-90, le=90)]
Pairs = Annotated[tuple[tuple[Real, Real], ...], Field(min_length=2)]


SionnaScene = Literal["munich", "etoile", "florence", "san_francisco", "simple_street_canyon"]
SIONNA_SCENES: tuple[str, ...] = get_args(SionnaScene)


def later_setting(default: Any, **limits: Any) -> Any:
    """A setting that came after format 1 was fixed. It is left out of dumps while it has its
    default, since datasets and sweeps are found by a hash of a dump, which must not change."""
    return Field(default, exclude_if=lambda value: value == default, **limits)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )


class Scene(Section):
    name: SionnaScene | None = None
    """A scene that ships with Sionna: `munich`, `etoile`, `florence`, `san_francisco` or
    `simple_street_canyon`."""
    file: str | None = later_setting(None)
    """Instead of a name, a Mitsuba XML scene, from `mmrl new` or Blender. The path is relative to
    the environment file."""
    channels: str | None = later_setting(None)
    """Instead of a scene to trace, [your own channels](channels.md), in the file that
    `mmrl new --channels` wrote. The path is relative to the environment file."""
    levels: Literal["sinr", "rsrp"] | None = later_setting(None)
    """What `channels` holds, if it has recorded levels and not paths."""
    credit: str | None = later_setting(None)
    """Whose data `file` is made from. It goes on whatever shows the map."""
    frequency_ghz: Real = Field(28, gt=0, le=450)
    """Carrier frequency."""
    building_material: str | None = "brick"
    """ITU material of all buildings (paper); `null` keeps the scene's own. From 40 to 110 GHz,
    where Sionna has no values for brick, the default is `concrete`."""
    ground_material: str | None = "concrete"
    """ITU material of the ground (paper); `null` keeps the scene's own."""
    wall_thickness_m: Positive | None = later_setting(None)
    """Thickness of every wall, and of the ground. `null` keeps Sionna's 0.1 m, or what the scene's
    own materials state. A wall as thin as that resonates, so `mmrl new` writes 0.5."""
    scattering: Annotated[Real, Field(ge=0, le=1)] | None = later_setting(0)
    """Scattering coefficient S of every surface, which scatters S² of the reflected power
    diffusely. 0 makes all surfaces smooth; `null` keeps what the scene's own materials state."""

    @model_validator(mode="before")
    @classmethod
    def _default_material(cls, given: Any) -> Any:
        with suppress(AttributeError, TypeError, ValueError):  # the fields name such mistakes
            if lacks_brick(float(given.get("frequency_ghz"))):
                return {"building_material": "concrete", **given}
        return given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.name, self.file, self.channels).count(None) != 2:
            raise ValueError("give either name or file, or else channels")
        if self.levels and self.channels is None:
            raise ValueError("levels says what channels holds, so it needs channels")
        return self

    @property
    def attribution(self) -> str | None:
        """Sionna's cities are made from OpenStreetMap."""
        return self.credit or (None if self.name in (None, "simple_street_canyon") else OSM_CREDIT)


class Route(Section):
    waypoints: Pairs | None = None
    """Corners of the route, as `[x, y]` in scene metres. They are required, unless
    `scene.channels` has a position for each slot."""
    length_m: Positive | None = None
    """How much of the route is walked; `null` for all of it."""
    speed_m_s: Positive = 1
    """Speed of the user (paper)."""
    interval_s: Positive = 1
    """T_A, the time from one slot to the next (paper)."""
    height_m: Positive = 1.5
    """Height of the user's antenna above the ground."""
    stop_every_m: Positive | None = later_setting(None)
    """Distance between stops, which makes `speed_m_s` the top speed; `null` for a steady speed."""
    stop_s: Real = later_setting(10, ge=0)
    """How long the user stands at each stop."""
    acceleration_m_s2: Positive = later_setting(1.5)
    """How hard the user pulls away from a stop, and brakes for the next."""
    pace: Pairs | None = later_setting(None)
    """In place of a speed and stops, pairs of a time in seconds and the metres walked by then,
    from `[0, 0]` on. `mmrl new --keep-pace` takes them from a timed track."""

    @model_validator(mode="after")
    def _one_pace(self) -> Self:
        if self.pace and (self.speed_m_s != 1 or self.stop_every_m):
            raise ValueError("speed_m_s and stops do nothing beside pace; set pace to null")
        if self.pace and (
            any(self.pace[0]) or any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(self.pace))
        ):
            raise ValueError("pace should start at [0, 0], and neither time nor metres may go back")
        return self

    def slots_in(self, ms: float) -> int:
        """How many slots after its start a timer runs out. It rounds down."""
        return int(ms / 1000 / self.interval_s + 1e-9)


class Site(Section):
    x: Real
    y: Real
    facing_deg: Real
    height_m: Positive | None = None
    name: str | None = later_setting(None, coerce_numbers_to_str=True)


class Sites(Section):
    count: Integer = Field(10, ge=1, le=MAX_SITES)
    """How many sites (base stations) to place on walls (paper)."""
    height_m: Positive = 6
    """Height of a site above the ground (paper)."""
    seed: Integer = Field(0, ge=0)
    """Seed of the search that places them."""
    positions: tuple[Site, ...] | None = Field(None, min_length=1, max_length=MAX_SITES)
    """Your own sites instead: `{x, y, facing_deg}` and optionally `height_m` and `name`, in your
    order. Facing is anticlockwise from the x axis."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        placing = (self.count, self.seed) != (10, 0)
        if self.positions and placing and (self.count, self.seed) != (len(self.positions), 0):
            raise ValueError("count and seed do nothing beside positions; set positions to null")
        return self


class Tracing(Section):
    depth: Integer = Field(3, ge=0, le=8)
    """Most interactions on one path."""
    rays: Integer = Field(100_000, ge=100, le=10_000_000)
    """Rays shot from each site."""
    diffraction: bool = True
    """Whether one of a path's interactions may be a diffraction."""
    paths: Integer = Field(24, ge=1, le=1000)
    """Strongest paths kept for each site and position."""
    min_gain_db: Real = Field(-150, le=0)
    """Weaker paths are dropped. At the paper's link budget this is an SNR of −20 dB at best."""
    spacing_m: Positive | None = later_setting(None)
    """Trace positions this far apart, and [carry their paths](3gpp.md#short-slots) to the slots
    between them. All speeds then share one dataset. `null` traces the position of every slot."""
    range_m: Positive = 400
    """A site has no paths to positions farther away than this."""
    search_m: Positive | None = later_setting(None)
    """Search for paths of two or more interactions only at positions this far apart, and solve what
    is found at every position. It is several times as quick. `null` searches at every position, as
    does a scene with diffuse scattering."""
    retrace: Integer = later_setting(0, ge=0)
    """Raise this number to trace the same street again, into a new dataset beside the old one."""


class Shape(Section):
    height_m: Positive
    width_m: Positive


class Obstacles(Section):
    density_per_m2: Real = Field(0.01, ge=0, le=1)
    """Mean number of obstacles on a square metre of street (paper)."""
    shapes: tuple[Shape, ...] = Field(
        (Shape(height_m=1, width_m=2), Shape(height_m=3, width_m=4)), min_length=1
    )
    """Equally likely sizes of an obstacle. The numbers are the paper's, their pairing is ours."""
    street_m: Real = Field(10, gt=0, le=30)
    """The street is the open ground within this distance of the route."""
    loss_db: tuple[Real, Real] = (10, 40)
    """Range of the uniform material loss, which caps an obstacle's knife-edge loss."""
    speed_m_s: Real = later_setting(0, ge=0, le=100)
    """Obstacles move along the street, either way, each at a speed uniform up to this."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if not 0 <= self.loss_db[0] <= self.loss_db[1]:
            raise ValueError("loss_db should be [low, high] with 0 <= low <= high")
        if max(shape.width_m for shape in self.shapes) / 2 + 1 > self.street_m:
            raise ValueError("street_m should exceed half the widest of the shapes by 1 m")
        return self


class Realisations(Section):
    train: Integer = Field(1000, ge=1, le=1_000_000)
    """Realisations to learn from (the paper has 10,000)."""
    validation: Integer = Field(200, ge=2, le=1_000_000)
    """Realisations that choose checkpoints and rank sweeps."""
    test: Integer = Field(500, ge=2, le=1_000_000)
    """Realisations for the reported result (paper)."""
    seed: Integer = Field(0, ge=0)
    """Seed of obstacles and fading."""
    fading: Literal["independent", "motion"] = later_setting("independent")
    """With `independent`, each path's phase is drawn anew in every slot. With `motion`, it follows
    the length of the path as the user moves."""


class Link(Section):
    power_dbm: Real = Field(10, ge=-100, le=100)
    """Transmit power (paper)."""
    noise_dbm_hz: Real = Field(-174, ge=-250, le=0)
    """Noise density (paper)."""
    noise_figure_db: Real = later_setting(0, ge=0, le=50)
    """The user's noise figure, which is added to the noise."""
    load: Real = later_setting(0, ge=0, le=1)
    """Share of the time for which every other site sends, and so interferes. Above 0, each SNR
    but those in reports is an SINR."""
    bandwidth_mhz: Positive = 100
    """Bandwidth (paper)."""
    threshold_db: Real = Field(2, gt=-40, le=80)
    """Below this SNR the policy must act (paper)."""
    slot_ms: Positive = 10
    """τ_c, the duration of a slot (paper)."""
    decide_every_slot: bool = later_setting(False)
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
    best_beam: bool = later_setting(False)
    """Whether tracking tries the whole neighbourhood and takes its best beam, and not the first
    that reaches the threshold."""


class Handover(Section):
    procedure: Literal["instant", "baseline", "cho", "ltm"] = later_setting("instant")
    """What follows when a policy asks for a handover. An `instant` one never fails. The others are
    [3GPP's procedures](3gpp.md), which take time and can fail."""
    preparation_ms: Real = later_setting(40, ge=0, le=1e5)
    """Under a 3GPP procedure, how long the network takes to prepare a site."""
    execution_ms: Real = later_setting(40, ge=0, le=1e5)
    """Under a 3GPP procedure, the time without data from the command to the arrival."""
    ltm_ms: Real = later_setting(20, ge=0, le=1e5)
    """The same for a switch to a prepared candidate under `ltm`."""
    recovery_ms: Real = later_setting(200, ge=0, le=1e5)
    """Under a 3GPP procedure, the time without data after a failure."""
    candidates: Integer = later_setting(3, ge=1, le=MAX_CANDIDATES)
    """How many of the best neighbours are kept prepared under `cho` and `ltm`."""
    training_fraction: Real = Field(1 / 3, ge=0, le=1)
    """Share of a slot that full beam training takes (paper)."""
    fallback: bool = False
    """If an action leaves the SNR below the threshold, search the nearby sites too."""
    fallback_sites: Integer = Field(3, ge=1)
    """How many of the sites nearest the user that search covers."""
    interruption_ms: Real = later_setting(0, ge=0, le=1e6)
    """How long the new site carries no data after an `instant` handover."""
    make_before_break: bool = later_setting(False)
    """Whether the old site carries data meanwhile, as it always does for `daps`."""

    @property
    def can_fail(self) -> bool:
        return self.procedure != "instant"


class Monitoring(Section):
    q_out_db: Real = Field(-8, gt=-40, le=80)
    """Below this SINR on the held beam, a slot is out of sync."""
    q_in_db: Real = Field(-6, gt=-40, le=80)
    """Above this SINR, a slot is in sync."""
    n310: Integer = Field(1, ge=1, le=1000)
    """Under a 3GPP procedure, T310 starts after this many slots out of sync."""
    n311: Integer = Field(1, ge=1, le=1000)
    """Under a 3GPP procedure, T310 stops after this many slots in sync."""
    t310_ms: Real = Field(1000, ge=0, le=1e5)
    """The link has failed when T310 has run for this long."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.q_in_db < self.q_out_db:
            raise ValueError("q_in_db should be at least q_out_db")
        return self


class Reports(Section):
    sites: Integer = Field(0, ge=0, le=MAX_SITES)
    """How many of the sites nearest the user are measured and put in the state; 0 for none."""
    period_ms: Real = Field(100, ge=0, le=1e6)
    """Time between reports. There is at most one in a slot."""
    noise_db: Real = Field(2, ge=0, le=20)
    """Standard deviation of a measurement's error."""
    filter_k: Integer = Field(4, ge=0, le=19)
    """Coefficient of the layer-3 filter; 0 for none."""
    filter_period_ms: Positive | None = later_setting(None)
    """The time between samples that `filter_k` assumes. `null` takes the shortest measurement
    period of TS 38.133: 400 ms from 24.25 GHz up (FR2), and 200 ms below."""
    air_time_ms: Real = Field(5, ge=0)
    """Time without data that one report takes, for all its sites."""
    wide_beams: bool = later_setting(False)
    """Whether a site is measured on the best of 64 wide synchronisation beams, and not on the best
    beam of the codebook."""


class Reward(Section):
    outage_penalty: Real = Field(100, ge=0, le=1e6, alias="lambda")
    """λ, the price of an outage in training (paper). The score always uses 100."""
    outage_throughput: Real = Field(1, ge=0)
    """A slot with at most this throughput, in bit/s/Hz, is an outage (paper)."""
    handover_cost: Real = later_setting(0, ge=0, le=1e6)
    """The price of a handover in training, in bit/s/Hz. The score leaves it out."""
    failure_cost: Real = later_setting(0, ge=0, le=1e6)
    """Under a 3GPP procedure, the price in training of each of the `link_failures`."""
    ping_pong_cost: Real = later_setting(0, ge=0, le=1e6)
    """The price of a ping-pong in training."""
    function: Reference | None = later_setting(None)
    """[Your own reward](methods.md#a-reward) for training, as `module:callable`. The score stays
    the same. Only the command line or a Python call can set it."""


class Users(Section):
    count: Integer = Field(1, ge=1, le=1000)
    """How many users move along the route. [More than one](users.md) share the sites, and bring
    about their interference."""
    duration_s: Positive = 10
    """How long a walk of many users lasts, but no longer than one user takes for the route."""
    grouped: Real = Field(0.5, ge=0, le=1)
    """Share of the users who move in groups."""
    group_size: Integer = Field(5, ge=2, le=1000)
    """Users in a group. Those who would not fill one move alone."""
    group_m: Real = Field(10, ge=0)
    """The length of route over which a group is spread."""
    floor: Positive = 0.05
    """In a geometric mean or a logarithm, a lower throughput counts as this, in bit/s/Hz."""


class Observation(Section):
    view: Literal["route", "local"] = later_setting("route")
    """With `route`, the state has the location and the sites' numbers. With `local`, it has only
    [what a network knows anywhere](streets.md#the-local-view), so a policy fits any street."""
    neighbours: Integer = later_setting(4, ge=1, le=MAX_NEIGHBOURS)
    """How many sites the local view lists after the serving one."""
    function: Reference | None = later_setting(None)
    """[Your own observation](methods.md#an-observation), as `module:callable`. Only the command
    line or a Python call can set it."""


class RuleSettings(Section):
    """The section of a baseline, which has the baseline's name with `_` for `-`."""


class A3(RuleSettings):
    offset_db: Real = Field(3, ge=-40, le=40)
    """By how much a neighbour's report must exceed the serving site's."""
    hysteresis_db: Real = Field(1, ge=0, le=15)
    """It is added to the offset for entering event A3, and taken off it for leaving."""
    time_to_trigger_ms: Real = Field(0, ge=0, le=1e6)
    """How long the condition for entering or leaving the event must hold."""
    filter_k: Annotated[Integer, Field(ge=0, le=19)] | None = later_setting(None)
    """Under a 3GPP procedure, the rule's own coefficient for the layer-3 filter. `null` takes the
    reports as `reports.filter_k` has filtered them."""
    wait_for_link: bool = later_setting(False)
    """Under a 3GPP procedure, whether the rule holds back, or cancels, while the link is too weak
    for a command."""
    preparation_ms: Real = Field(50, ge=0, le=1e6)
    """With `instant` handovers, how long the rule waits for a site to be prepared."""
    t310_ms: Real = Field(1000, ge=0, le=1e6)
    """With `instant` handovers, how long the rule waits on a lost link before it joins the best
    site."""
    track_db: Real = Field(-10, ge=-200, le=200)
    """The rule tracks if the serving site's report minus the held beam's SNR is above this.
    With the default, it nearly always does."""
    realign_db: Real = Field(10, ge=-200, le=200)
    """The rule realigns if that difference is above this."""


class ConditionalHandover(A3):
    candidates: Integer = Field(3, ge=1, le=8)
    """With `instant` handovers, how many of the best neighbours the rule keeps prepared."""


class Ltm(A3):
    filter_k: Annotated[Integer, Field(ge=0, le=19)] | None = 0
    """The rule's own coefficient for the filter. 0 takes the layer-1 measurements as they come."""


class A3Sinr(A3):
    below_db: Real = Field(5, ge=-40, le=80)
    """The rule asks for a handover only while the SINR on the held beam is below this."""


class A3Mro(A3):
    step_db: Real = Field(1, ge=0, le=10)
    """The most that one round of self-tuning moves the offset of a pair of sites."""
    rounds: Integer = Field(8, ge=0, le=100)
    """Rounds of self-tuning, each on up to 50 training realisations."""
    ping_pong_weight: Real = Field(0.25, ge=0, le=100)
    """What a ping-pong counts for in self-tuning, beside 1 for a failure that was too early."""


class A3Map(A3):
    weight: Real = Field(0.5, ge=0, le=100)
    """A site's offset is this times its mean of 10·log₁₀(1 + SNR) over the slots ahead."""
    discount: Real = Field(0.9, ge=0, le=1)
    """Each slot further ahead counts this much less in that mean."""


class LoadAware(A3):
    weight: Real = Field(0.5, ge=0, le=100)
    """A site's report is lowered by this times 10·log₁₀ of its users, the deciding one included."""


class Moves(RuleSettings):
    margin: Real = Field(0.2, ge=0)
    """A move must raise the sum of all users' ln throughput by this much for each user it takes."""
    per_db: Real = Field(0.03, ge=0)
    """A move gains this for each of its users, and each dB by which the new site's report leads."""
    urgent: Real = Field(0.5, ge=0)
    """Of the moves that share a site, only the best is made, and those with this much to spare."""
    realign_db: Real = Field(40, ge=-200, le=200)
    """Other users track, or realign if their site's measurement is this far above the held beam."""


class InterferenceAware(Moves):
    latest: Real = Field(0.3, ge=0, le=1)
    """In the estimate of a site's power, the weight of the latest measurement beside the report."""
    width: Positive = 1.3
    """The width that the estimate gives a beam, as a multiple of its true width."""
    sidelobes: Real = Field(0.03, ge=0, le=1)
    """The share of a site's power that the estimate expects in any direction."""


class RadioMapAhead(RuleSettings):
    discount: Real = Field(0.9, ge=0, le=1)
    """Each slot further ahead counts this much less in a site's sum. 0 gives `radio-map`."""


class GreedyTrack(RuleSettings):
    sag: Real = Field(0.5, ge=0, le=10)
    """The rule trains if the held beam's rate is below this share of the radio map's."""


class Training(Section):
    algorithm: Annotated[str, BeforeValidator(_as_text), Field(min_length=1)] = "dqn"
    """`dqn`, `paper-dqn`, `ppo`, `rllib:NAME`, `learned-handover` (the paper's Baseline 2),
    `learned-site`, or [your own](methods.md) as `module:Name`. With many users, the default is
    `learned-gain`. A rule, such as `a3`, learns nothing: name one to tune it by a sweep."""
    params: Params = later_setting({})
    """The settings of your own method, or of `rllib:NAME`. Each is set and swept as
    `training.params.KEY`."""
    discount: Real = Field(0.99, ge=0, le=1)
    """η, per slot (paper)."""
    decisions: Integer | None = Field(None, ge=1000, le=100_000_000)
    """Decisions to learn from (slots, for a learner that steps by slot). `null` takes 320 for each
    slot of the route, but at least 80,000; on a suite a million, and with many users 400,000."""
    rounds: Integer = Field(20, ge=1, le=1000)
    """How many times the policy is measured on the validation set."""
    hidden: Integer = Field(64, ge=4, le=4096)
    """Width of the two hidden layers."""
    learning_rate: Real = Field(6e-3, gt=0, le=1)
    """Adam's first step size, which falls linearly to zero. `ppo` and `rllib:NAME` keep a
    twentieth of it throughout."""
    batch: Integer = Field(512, ge=1, le=65_536)
    """Decisions in one update. On a longer route, `dqn` takes that many for each 500 slots."""
    replay_ratio: Real = Field(3, gt=0, le=1000)
    """How often a decision is replayed, on average. Not for `ppo` or `rllib:NAME`."""
    tries: Integer = Field(3, ge=1)
    """Actions simulated at each decision, the greedy one included. Only for `dqn` and the
    learned baselines."""
    exploration: Real = Field(0.15, ge=0, le=1)
    """The chance that a walk follows a tried action that is not the greedy one. For
    `paper-dqn`, the ε that it comes down to. Not for `ppo` or `rllib:NAME`."""


class Resources(Section):
    cpus: Integer | None = Field(None, ge=1)
    """CPUs to use at once, one for each shard or trial; `null` for all."""
    gpus_per_task: Real = Field(0, ge=0, le=1)
    """Share of a GPU for each tracing task and each trial."""


class Place(Section):
    name: str = Field(min_length=1, max_length=100)
    scene: Scene
    route: Route
    sites: Sites = Sites()


class Suite(Section):
    train: tuple[Place, ...] = Field((), max_length=MAX_STREETS)
    """The environments to train on, which makes this file [a suite](streets.md#suites). Each is a
    built-in name, or a path relative to this file."""
    validation: tuple[Place, ...] = Field((), max_length=MAX_STREETS)
    """Those that choose checkpoints and rank sweeps."""
    test: tuple[Place, ...] = Field((), max_length=MAX_STREETS)
    """Those for the reported result."""

    @property
    def places(self) -> tuple[Place, ...]:
        return (*self.train, *self.validation, *self.test)

    @model_validator(mode="after")
    def _sets_apart(self) -> Self:
        if self.places and not (self.train and self.validation and self.test):
            raise ValueError("train, validation and test each need at least one environment")
        for first, second in combinations(self.places, 2):
            if first.name == second.name:
                raise ValueError(f"two streets are called {first.name}. List each once")
        return self


class Settings(Section):
    name: str = Field(min_length=1, max_length=100)
    """Names the environment's runs. Defaults to the name of its file."""
    scene: Scene
    route: Route
    sites: Sites = Sites()
    tracing: Tracing = Tracing()
    obstacles: Obstacles = Obstacles()
    realisations: Realisations = Realisations()
    link: Link = Link()
    array: Array = Array()
    codebook: Codebook = Codebook()
    tracking: Tracking = Tracking()
    handover: Handover = Handover()
    monitoring: Monitoring = later_setting(Monitoring())
    reports: Reports = later_setting(Reports())
    users: Users = later_setting(Users())
    reward: Reward = Reward()
    observation: Observation = later_setting(Observation())
    training: Training = Training()
    a3: A3 = later_setting(A3())
    cho: ConditionalHandover = later_setting(ConditionalHandover())
    daps: A3 = later_setting(A3())
    ltm: Ltm = later_setting(Ltm())
    a3_sinr: A3Sinr = later_setting(A3Sinr())
    a3_mro: A3Mro = later_setting(A3Mro())
    greedy_track: GreedyTrack = later_setting(GreedyTrack())
    a3_map: A3Map = later_setting(A3Map())
    radio_map_ahead: RadioMapAhead = later_setting(RadioMapAhead())
    load_aware: LoadAware = later_setting(LoadAware())
    interference_aware: InterferenceAware = later_setting(InterferenceAware())
    learned_gain: InterferenceAware = later_setting(InterferenceAware())
    channel_search: Moves = later_setting(Moves())
    suite: Suite = later_setting(Suite())
    resources: Resources = Resources()

    @model_validator(mode="before")
    @classmethod
    def _default_learner(cls, given: Any) -> Any:
        with suppress(AttributeError, KeyError, TypeError):  # the fields name such mistakes
            if given["users"]["count"] > 1:
                training = {"algorithm": "learned-gain", **given.get("training", {})}
                return {**given, "training": training}
        return given

    @model_validator(mode="after")
    def _users_fit(self) -> Self:
        unfit = {
            "recorded levels, which have no paths": self.scene.levels,
            "obstacles that move (obstacles.speed_m_s)": self.obstacles.speed_m_s,
            "handover.fallback": self.handover.fallback,
            "handover.make_before_break": self.handover.make_before_break,
        }
        for what in (what for what in unfit if unfit[what] and self.is_crowd):
            raise ValueError(f"users.count above 1 does not work with {what}")
        return self

    @model_validator(mode="after")
    def _has_a_route(self) -> Self:
        if self.route.waypoints is None and self.scene.channels is None:
            raise ValueError("route.waypoints is missing. Add it")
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
            key = "users.count above 1" if self.is_crowd else "observation.view=local"
            key = "handover.procedure" if handover.can_fail else key
            raise ValueError(
                f"{key} needs reports, and a decision in every slot. Set "
                "link.decide_every_slot=true and reports.sites=8, as munich-3gpp does"
            )
        if not handover.can_fail:
            return self
        if handover.fallback or handover.make_before_break:
            raise ValueError(
                "handover.fallback and handover.make_before_break are for instant handovers. Set "
                "them to false"
            )
        keys = ["preparation_ms", "execution_ms", "recovery_ms"]
        keys += ["ltm_ms"] * (handover.procedure == "ltm")
        times = {f"handover.{key}": getattr(handover, key) for key in keys}
        slot_ms = 1000 * self.route.interval_s
        for key, ms in (times | {"monitoring.t310_ms": self.monitoring.t310_ms}).items():
            if abs(self.route.slots_in(ms) * slot_ms - ms) > 1e-6:
                raise ValueError(
                    f"{key} is {ms:g}, which is no whole number of slots of {slot_ms:g} ms. Change "
                    "it, or set route.interval_s=0.02 and tracing.spacing_m=1, as munich-3gpp does"
                )
        return self

    @model_validator(mode="after")
    def _suite_fits(self) -> Self:
        """The sections of a suite's own place are those of its first street, and stay unused."""
        if not self.is_suite:
            return self
        if self.observation.view != "local":
            raise ValueError("a suite has many streets, so it needs observation.view=local")
        first = self.on_street(self.suite.train[0])
        if (self.scene, self.route, self.sites) != (first.scene, first.route, first.sites):
            raise ValueError(
                "scene, sites and route belong to each street of a suite, apart from "
                "route.interval_s. Change them in the streets' own files"
            )
        return self

    @property
    def is_suite(self) -> bool:
        return bool(self.suite.train)

    def on_street(self, place: Place) -> "Settings":
        """A suite's rules, in one place."""
        route = place.route.model_copy(update={"interval_s": self.route.interval_s})
        return self.model_copy(update={**dict(place), "route": route, "suite": Suite()})

    @property
    def is_detailed(self) -> bool:
        """Whether the state goes on after the reports, with their history and the link's."""
        return self.handover.can_fail or self.observation.view == "local" or self.is_crowd

    @property
    def is_crowd(self) -> bool:
        return self.users.count > 1

    def dump(self, *sections: str) -> dict[str, Any]:
        """The given sections, or all, as they would stand in a file."""
        return self.model_dump(mode="json", include=set(sections) or None)

    def radio(self) -> dict[str, Any]:
        """What the SINRs of a dataset's slots depend on, for naming what is cached of them."""
        return self.dump("route", "tracing", "link", "array", "codebook")

    def recipe(self) -> dict[str, Any]:
        """All that bears on results, for naming them."""
        return {**self.dump(), "resources": None}


RULE_SECTIONS = tuple(
    name for name, field in Settings.model_fields.items() if isinstance(field.default, RuleSettings)
)
