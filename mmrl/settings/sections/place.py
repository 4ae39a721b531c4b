"""The sections that make a dataset: the place, its tracing and its realisations."""

from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from mmrl.settings.sections.base import Integer, Pairs, Positive, Real, Section
from mmrl.settings.sections.models import ModelName

MAX_SITES, MAX_STREETS = 500, 1000
SIONNA_THICKNESS_M = 0.1  # of every material in its scenes, and of any that states none
WALL_M = 0.5  # thick enough that next to nothing comes back from its far side
NARROWEST_M = 3.6  # of a street, which has a lane each way
OSM_CREDIT = "© OpenStreetMap contributors, ODbL"
# The keys of `route` that say what a grid's users are and where they go, whatever their speed.
OF_A_DROP = (
    *("drop", "hot_spots", "hot_spot_m", "hot_spot_share", "turn_deg", "turn_every_s"),
    *("indoors", "in_cars"),
)
SceneName = Literal["munich", "etoile", "florence", "san_francisco", "simple_street_canyon", "town"]
NAMED_SCENES: tuple[str, ...] = get_args(SceneName)
TOWN = "town"


def lacks_brick(ghz: float) -> bool:
    """Whether the carrier is in the gap between Sionna's two bands for brick."""
    return 40 < ghz < 110


class Scene(Section):
    name: SceneName | None = None
    """A scene that ships with Sionna: `munich`, `etoile`, `florence`, `san_francisco` or
    `simple_street_canyon`. Or `town`, which is generated from `seed`."""
    file: str | None = None
    """Instead of a name, a Mitsuba XML scene, from `mmrl new` or Blender. The path is relative to
    the environment file."""
    channels: str | None = None
    """Instead of a scene to trace, [your own channels](channels.md), in the file that
    `mmrl new --channels` wrote. The path is relative to the environment file."""
    model: ModelName | None = None
    """Instead of a scene to trace, [open ground with 3GPP's channel model](grids.md): `uma`, `umi`
    or `rma`, as in TR 38.901."""
    levels: Literal["sinr", "rsrp"] | None = None
    """What `channels` holds, if it has recorded levels and not paths."""
    sample_s: Positive | None = None
    """The time from one sample of `channels` to the next, if they lie along no `route.waypoints`.
    Each slot takes the latest sample. The default is one sample in each slot."""
    credit: str | None = None
    """Whose data `file` is made from. It goes on whatever shows the map."""
    frequency_ghz: Real = Field(28, gt=0, le=450)
    """Carrier frequency."""
    building_material: str | None = "brick"
    """ITU material of all buildings (paper); `null` keeps the scene's own. From 40 to 110 GHz,
    where Sionna has no values for brick, the default is `concrete`."""
    ground_material: str | None = "concrete"
    """ITU material of the ground (paper); `null` keeps the scene's own."""
    wall_thickness_m: Positive | None = None
    """Thickness of every wall, and of the ground. `null` keeps Sionna's 0.1 m, or what the scene's
    own materials state. A wall as thin as that resonates, so the default is 0.5 at any carrier but
    the paper's 28 GHz, and in a study that varies the carrier."""
    scattering: Annotated[Real, Field(ge=0, le=1)] | None = 0
    """Scattering coefficient S of every surface, which scatters S² of the reflected power
    diffusely. 0 makes all surfaces smooth; `null` keeps what the scene's own materials state."""
    seed: Integer = Field(0, ge=0)
    """Seed of a `town`, or of a `model`'s shadowing, line of sight, clusters and hot spots. They
    belong to the place, and are the same in every realisation."""
    line_of_sight: Literal["soft", "hard", "never", "always"] = "soft"
    """How a `model` comes into sight: by the `soft` state of TR 38.901, 7.6.3.3, by a `hard` switch
    at the same places, `never` or `always`."""
    transition_m: Real = Field(0, ge=0, le=100)
    """Spread each change of a `model`'s line of sight over this distance. The standard has 0."""
    shadow_db: Annotated[Real, Field(ge=0, le=20)] | None = None
    """Standard deviation of a `model`'s shadowing; `null` for the standard's, which depends on the
    line of sight."""
    shared_shadow: Real = Field(0, ge=0, le=1)
    """Correlation of a `model`'s shadowing between two masts. TR 38.901 has 0, and TR 36.839 has
    0.5."""
    clusters: Integer = Field(7, ge=0, le=20)
    """Clusters on each link of a `model`, with two rays each. With 0, all power comes along the
    direct path, and nothing fades."""

    @model_validator(mode="before")
    @classmethod
    def _default_material(cls, given: Any) -> Any:
        with suppress(AttributeError, TypeError, ValueError):  # the fields name such mistakes
            if lacks_brick(float(given.get("frequency_ghz"))) and not given.get("model"):
                return {"building_material": "concrete", **given}
        return given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.name, self.file, self.channels, self.model).count(None) != 3:
            raise ValueError("give either name or file, or else channels or a model")
        if self.clusters == 1:
            raise ValueError("clusters should be 0 or at least 2, since one alone has no spread")
        if self.levels and self.channels is None:
            raise ValueError("levels says what channels holds, so it needs channels")
        if self.sample_s and self.channels is None:
            raise ValueError("sample_s is the pace of channels, so it needs channels")
        return self

    @property
    def attribution(self) -> str | None:
        """Sionna's cities are made from OpenStreetMap."""
        is_made_up = self.name in (None, "simple_street_canyon", TOWN)
        return self.credit or (None if is_made_up else OSM_CREDIT)


class StreetLine(Section):
    corners: Pairs  # of its middle
    width_m: Real = Field(ge=NARROWEST_M)

    @model_validator(mode="after")
    def _goes_on(self) -> Self:
        if any(first == second for first, second in pairwise(self.corners)):
            raise ValueError("two corners in a row are the same. Leave one out")
        return self


class Route(Section):
    waypoints: Pairs | None = None
    """Corners of the route, as `[x, y]` in scene metres. They are required, unless there are
    `streets` or `tracks`, or `scene.channels` has a position for each slot."""
    streets: tuple[StreetLine, ...] | None = Field(None, min_length=1)
    """In place of waypoints, [a district](districts.md) that users roam. Each street is
    `{corners, width_m}`, and streets meet where they end in the same point."""
    tracks: str | None = None
    """In place of waypoints, the recorded tracks in the file that `mmrl new --tracks` wrote. The
    path is relative to the environment file."""
    drop: Literal["uniform", "hot_spots"] | None = None
    """In place of waypoints, where the users of a `scene.model` start. The default there is
    `uniform`."""
    length_m: Positive | None = None
    """How much of the route is walked; `null` for all of it."""
    speed_m_s: Positive = 1
    """Speed of the user (paper). On `streets`, it is the drivers' mean."""
    interval_s: Positive = 1
    """T_A, the time from one slot to the next (paper)."""
    height_m: Positive = 1.5
    """Height of the user's antenna above the ground."""
    stop_every_m: Positive | None = None
    """Distance between stops, which makes `speed_m_s` the top speed; `null` for a steady speed."""
    stop_s: Real = Field(10, ge=0)
    """How long the user stands at each stop. On `streets`, this is the mean."""
    acceleration_m_s2: Positive = 1.5
    """How hard the user pulls away from a stop, and brakes for the next."""
    pace: Pairs | None = None
    """In place of a speed and stops, pairs of a time in seconds and the metres walked by then,
    from `[0, 0]` on. `mmrl new --keep-pace` takes them from a timed track."""
    walking: Real = Field(0.5, ge=0, le=1)
    """On `streets`, the chance that a user walks, and does not drive."""
    walk_m_s: Positive = 1.4
    """On `streets`, the walkers' mean speed. With a `drop`, it is that of the users indoors, and
    the default is 0.83."""
    speed_spread: Real = Field(0.3, ge=0, lt=1)
    """On `streets`, each user's speed lies within this share of the mean. With a `drop` too, where
    the default is 0."""
    stop_chance: Real = Field(0.25, ge=0, le=1)
    """On `streets`, the chance that a user stops at a junction."""
    turn_deg: Real = Field(45, ge=0, le=180)
    """With a `drop`, a user turns by up to this angle either way. 0 keeps the tracks straight."""
    turn_every_s: Real = Field(5, ge=0.1)
    """With a `drop`, the mean time from one turn to the next."""
    hot_spots: Integer = Field(7, ge=1, le=1000)
    """With a `drop` of `hot_spots`, how many of them the network has."""
    hot_spot_m: Positive = 40
    """Their radius."""
    hot_spot_share: Real = Field(2 / 3, ge=0, le=1)
    """The chance that a user starts in one."""
    indoors: Real = Field(0, ge=0, le=1)
    """With a `drop`, the chance that a user is in a building, behind the walls of TR 38.901,
    7.4.3.1."""
    in_cars: Real = Field(0, ge=0, le=1)
    """With a `drop`, the chance that a user is in a car, which takes about 9 dB."""

    @model_validator(mode="after")
    def _one_way_to_move(self) -> Self:
        if (self.waypoints, self.streets, self.tracks, self.drop).count(None) < 3:
            raise ValueError("give only one of waypoints, streets and tracks, or a drop")
        if self.indoors + self.in_cars > 1 + 1e-9:
            raise ValueError("indoors and in_cars should add up to at most 1")
        if self.is_area and (self.length_m or self.pace or self.stop_every_m):
            raise ValueError(
                "length_m, pace and stop_every_m are for waypoints. On an area, set "
                "users.duration_s and route.stop_chance"
            )
        return self

    @property
    def is_area(self) -> bool:
        """Whether each user has a track of its own."""
        return bool(self.streets or self.tracks or self.drop)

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
    name: str | None = Field(None, coerce_numbers_to_str=True)
    sectors_deg: tuple[Real, ...] = ()  # the facings of more cells on its mast


class Sites(Section):
    count: Integer = Field(10, ge=1, le=MAX_SITES)
    """How many sites (base stations) to place on walls (paper). The hexagonal grid of a
    `scene.model` has 7 or 19."""
    spacing_m: Positive | None = None
    """Distance between the sites of such a grid. The default is the model's: 500 m for `uma`, 200
    for `umi` and 1,732 for `rma`."""
    height_m: Positive = 6
    """Height of a site above the ground (paper)."""
    seed: Integer = Field(0, ge=0)
    """Seed of the search that places them."""
    positions: tuple[Site, ...] | None = Field(None, min_length=1, max_length=MAX_SITES)
    """Your own sites instead: `{x, y, facing_deg}` and optionally `height_m` and `name`, in your
    order. Facing is anticlockwise from the x axis. `sectors_deg` lists the facings of more cells on
    the same mast."""
    sectors: Integer = Field(1, ge=1, le=12)
    """Cells on each mast, evenly spaced from its facing. They share one trace, and each counts as a
    site."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        placing = (self.count, self.seed) != (10, 0)
        if self.positions and placing and (self.count, self.seed) != (len(self.positions), 0):
            raise ValueError("count and seed do nothing beside positions; set positions to null")
        return self

    @model_validator(mode="after")
    def _sectors_fit(self) -> Self:
        if self.sectors > 1 and any(site.sectors_deg for site in self.positions or ()):
            raise ValueError("positions have sectors_deg of their own, so set sectors to 1")
        if self.cells > MAX_SITES:
            raise ValueError(f"the sectors make {self.cells} cells, and the most is {MAX_SITES}")
        return self

    def sector_turns_deg(self) -> list[list[float]]:
        """For each mast, how far each of its cells faces from the first."""
        even = [360 * sector / self.sectors for sector in range(self.sectors)]
        if not self.positions:
            return [even] * self.count
        return [even + [to - s.facing_deg for to in s.sectors_deg] for s in self.positions]

    @property
    def cells(self) -> int:
        return sum(map(len, self.sector_turns_deg()))

    @property
    def has_sectors(self) -> bool:
        return self.cells > len(self.positions or range(self.count))

    def as_masts(self) -> Self:
        """With one cell on each, as they are traced."""
        if not self.has_sectors:
            return self
        masts = self.positions and tuple(
            site.model_copy(update={"sectors_deg": ()}) for site in self.positions
        )
        return self.model_copy(update={"sectors": 1, "positions": masts})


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
    spacing_m: Positive | None = None
    """Trace positions this far apart, and [carry their paths](3gpp.md#short-slots) to the slots
    between them. All speeds then share one dataset. `null` traces the position of every slot."""
    range_m: Positive = 400
    """A site has no paths to positions farther away than this."""
    search_m: Positive | None = None
    """Search for paths of two or more interactions only at positions this far apart, and solve what
    is found at every position. It is several times as quick. `null` searches at every position, as
    does a scene with diffuse scattering."""
    retrace: Integer = Field(0, ge=0)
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
    speed_m_s: Real = Field(0, ge=0, le=100)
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
    validation: Integer = Field(200, ge=1, le=1_000_000)
    """Realisations that choose checkpoints and rank sweeps."""
    test: Integer = Field(500, ge=0, le=1_000_000)
    """Realisations for the reported result (paper)."""
    seed: Integer = Field(0, ge=0)
    """Seed of obstacles and fading."""
    fading: Literal["independent", "motion"] = "independent"
    """With `independent`, each path's phase is drawn anew in every slot. With `motion`, it follows
    the length of the path as the user moves."""
