"""The section of the phone: its panels, how it is held, and how it listens."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mmrl.settings.sections.base import Integer, Positive, Real, Section

MAX_PANELS, MAX_PHONE_BEAMS = 8, 64


def _as_bearings(value: Any) -> Any:
    """A number of panels stands for so many, evenly spaced."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value <= MAX_PANELS:
        raise ValueError(
            f"should be a number of panels from 0 to {MAX_PANELS}, or a list of their bearings in "
            "degrees, such as [0, 180]"
        )
    return [360 * panel / value for panel in range(value)]


class Phone(Section):
    panels: Annotated[
        tuple[Real, ...], BeforeValidator(_as_bearings, json_schema_input_type=int | list[float])
    ] = ()
    """The panels of [the phone](phone.md): a number of them, evenly spaced, or their bearings in
    degrees, anticlockwise from its heading. Without any, the user has one isotropic antenna."""
    rows: Integer = Field(2, ge=1, le=8)
    """Elements up a panel."""
    columns: Integer = Field(4, ge=1, le=8)
    """Elements across a panel, half a wavelength apart."""
    element: Literal["tr38802", "isotropic"] = "tr38802"
    """Element pattern: `tr38802` (90°, 5 dBi) or `isotropic`."""
    beams: Integer = Field(4, ge=1, le=MAX_PHONE_BEAMS)
    """Beams on each panel. They point at the middles of equal parts of `sector_deg`."""
    sector_deg: Real = Field(120, gt=0, le=180)
    """The range of azimuths that a panel's beams cover."""
    hold: Literal["portrait", "landscape"] = "portrait"
    """How the phone is held, which says where the body is."""
    body_db: Real = Field(30, ge=0, le=100)
    """The loss of a path that arrives through the body."""
    orientation: Literal["route", "fixed", "turning"] = "route"
    """The phone's heading: along the route, fixed at random for each walk, or turning at random."""
    turn_deg_s: Real = Field(60, gt=0, le=1000)
    """For a phone that is `turning`, the root mean square of its rate of turn."""
    listening: Literal["bursts", "free"] = "bursts"
    """With `bursts`, it hears each burst on one beam, and carries no data for `reports.air_time_ms`
    unless that is the data beam. With `free`, each report hears all beams, which no phone can."""
    burst_ms: Positive = Field(20, le=1000)
    """Time between bursts. There is at most one in a slot."""
    forget_ms: Positive = Field(1600, le=20_000)
    """An older measurement counts as unheard."""
    switch_db: Real = Field(1, ge=0, le=40)
    """The phone moves its data to a beam that has measured the serving site so much better."""
    walk_s: Positive | None = None
    """How long a walk lasts. It starts anywhere on the route, and goes either way. With `null`, it
    is the whole route."""

    @model_validator(mode="after")
    def _panels_make_sense(self) -> Self:
        if len(self.panels) > MAX_PANELS or self.all_beams > MAX_PHONE_BEAMS:
            raise ValueError(
                f"{len(self.panels)} panels with {self.beams} beams each are too many. A phone has "
                f"up to {MAX_PANELS} panels, and {MAX_PHONE_BEAMS} beams in all"
            )
        if any(abs(bearing) > 360 for bearing in self.panels):
            raise ValueError("panels should have bearings from -360 to 360 degrees")
        if len({round(bearing, 6) % 360 for bearing in self.panels}) < len(self.panels):
            raise ValueError("two of the panels have the same bearing. List each once")
        if self.columns == 1 and self.beams > 1:
            raise ValueError("a panel with one column has one beam. Set beams to 1")
        return self

    @property
    def all_beams(self) -> int:
        return len(self.panels) * self.beams
