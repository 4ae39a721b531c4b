"""The user's position in each slot."""

from typing import Any

import numpy as np

from mmrl.channels.place.ground import Geometry, in_sight, under_roof
from mmrl.runtime.errors import UserError
from mmrl.settings.schema import Settings
from mmrl.settings.sections.place import Route

MAX_SLOTS = 100_000


def _along(route: Route) -> np.ndarray:
    """Distance along the route of each waypoint."""
    steps = np.linalg.norm(np.diff(np.array(route.waypoints), axis=0), axis=1)
    return np.concatenate([[0], np.cumsum(steps)])


def route_length_m(route: Route) -> float:
    return route.length_m or float(_along(route)[-1])


def points_at(route: Route, along_m: np.ndarray) -> np.ndarray:
    """The x and y [n, 2] at distances along the route."""
    corners_m = _along(route)
    return np.column_stack([np.interp(along_m, corners_m, x) for x in np.array(route.waypoints).T])


def slot_distances(route: Route) -> np.ndarray:
    """Distance along the route in each slot: 0, 1, ... 499 m for 500 m at 1 m/s."""
    whole_m, length_m = _along(route)[-1], route_length_m(route)
    if length_m > whole_m + 1e-6:
        raise UserError(
            f"route.length_m is {length_m:g}, but the waypoints span {whole_m:.1f} m. "
            "Shorten it, or add waypoints."
        )
    step_m = route.speed_m_s * route.interval_s
    if route.pace:
        times_s, walked_m = np.transpose(route.pace)
        count = int(min(times_s[-1] / route.interval_s + 1e-9, MAX_SLOTS + 1))
        distances = np.interp(np.arange(count) * route.interval_s, times_s, walked_m)
        distances = distances[distances <= length_m + 1e-9]
        slots, pace = len(distances), f"at its own pace, every {route.interval_s:g} s"
    elif route.stop_every_m:
        distances = _stop_and_go(route, route.stop_every_m, np.arange(MAX_SLOTS + 1))
        distances = distances[distances < length_m - 1e-9]
        slots, pace = len(distances), "with its stops"
    else:
        slots, pace = int(min(length_m / step_m + 1e-9, 1e15)), f"in steps of {step_m:g} m"
        distances = np.arange(min(slots, MAX_SLOTS)) * step_m
    if not 2 <= slots <= MAX_SLOTS:
        raise UserError(
            f"The route has {'at least ' * (slots > MAX_SLOTS)}{slots:,} slots ({length_m:g} m "
            f"{pace}), and needs 2 to {MAX_SLOTS:,}. Change route.waypoints (in scene metres), "
            "route.length_m or route.speed_m_s."
        )
    return distances


def as_traced(settings: Settings) -> Settings:
    """The settings of a user whose slots are the positions that are traced, with one cell on
    each mast."""
    settings = settings.model_copy(update={"sites": settings.sites.as_masts()})
    if sample_s := settings.scene.sample_s:
        sampled = settings.route.model_copy(update={"interval_s": sample_s})
        return settings.model_copy(update={"route": sampled})
    if (spacing_m := settings.tracing.spacing_m) is None:
        return settings
    if (route := settings.route).is_area:
        ground = Route(
            streets=route.streets,
            tracks=route.tracks,
            drop=route.drop and "uniform",
            height_m=route.height_m,
        )
        return settings.model_copy(update={"route": ground})
    if not 2 <= route_length_m(route) / spacing_m <= MAX_SLOTS:
        raise UserError(
            f"tracing.spacing_m is {spacing_m:g}, on a route of {route_length_m(route):g} m. "
            f"Choose it so that there are 2 to {MAX_SLOTS:,} positions to trace."
        )
    place = {"waypoints": route.waypoints, "length_m": route.length_m, "height_m": route.height_m}
    tracing = settings.tracing.model_copy(update={"spacing_m": None})
    steady = Route.model_validate({**place, "speed_m_s": spacing_m})
    return settings.model_copy(update={"route": steady, "tracing": tracing})


def is_carried(settings: Settings) -> bool:
    """Return whether the slots differ from the traced positions, or from the imported samples."""
    is_resampled = settings.scene.sample_s not in (None, settings.route.interval_s)
    return is_resampled or settings.tracing.spacing_m is not None


def slots_of_samples(settings: Settings, samples: Any) -> Any:
    """Return the number of slots in which so many samples of imported channels are played."""
    each = (settings.scene.sample_s or settings.route.interval_s) / settings.route.interval_s
    return np.ceil(samples * each - 1e-6).astype(int)


def _held_samples(settings: Settings, samples: int, sample_s: float) -> np.ndarray:
    """Return the index of the latest sample in each slot."""
    interval_s = settings.route.interval_s
    if not 2 <= (slots := slots_of_samples(settings, samples)) <= MAX_SLOTS:
        raise UserError(
            f"The channels last {samples * sample_s:g} s, which makes {slots:,} slots of "
            f"{interval_s:g} s. A walk needs 2 to {MAX_SLOTS:,}. Change route.interval_s, or "
            "import shorter walks."
        )
    return np.minimum((np.arange(slots) * interval_s / sample_s + 1e-6).astype(int), samples - 1)


def slot_places(settings: Settings, traced: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the user's antenna at each location, and the nearest of the `traced` positions. The
    locations of an area are those positions themselves."""
    if sample_s := settings.scene.sample_s:
        held = _held_samples(settings, len(traced), sample_s)
        return traced[held], held
    if (spacing_m := settings.tracing.spacing_m) is None or settings.route.is_area:
        return traced, np.arange(len(traced))
    along_m = slot_distances(settings.route)
    heights = np.interp(along_m / spacing_m, np.arange(len(traced)), traced[:, 2])
    nearest = np.minimum(np.floor(along_m / spacing_m + 0.5).astype(int), len(traced) - 1)
    return np.column_stack([points_at(settings.route, along_m), heights]), nearest


def _stop_and_go(route: Route, leg_m: float, slots: np.ndarray) -> np.ndarray:
    """Distances of a user who pulls away, cruises if there is room, brakes and waits."""
    acceleration = route.acceleration_m_s2
    top_m_s = min(route.speed_m_s, np.sqrt(acceleration * leg_m))
    ramp_s, braking_from_s = top_m_s / acceleration, leg_m / top_m_s
    legs, time_s = np.divmod(slots * route.interval_s, braking_from_s + ramp_s + route.stop_s)

    def pulling_away(since_s: np.ndarray) -> np.ndarray:
        ramped_s = since_s.clip(0, ramp_s)
        return acceleration * ramped_s**2 / 2 + top_m_s * np.maximum(since_s - ramp_s, 0)

    # Rounded, so that a user who stands is at one and the same place.
    return (legs * leg_m + pulling_away(time_s) - pulling_away(time_s - braking_from_s)).round(6)


def walk_route(geometry: Geometry, route: Route) -> np.ndarray:
    """The user's antenna [slots, 3]. Refuses a route that leaves the map or enters a building."""
    slots_m, corners_m = slot_distances(route), _along(route)
    # The corners are checked too: a straight line between two slots could cut one.
    along_m = np.union1d(slots_m, corners_m[corners_m < slots_m[-1]])
    xy = points_at(route, along_m)
    points = np.column_stack([xy, geometry.ground_height(xy) + route.height_m])

    def refuse(faulty: np.ndarray, fault: str) -> None:
        if faulty.any():
            first = faulty.argmax()
            leg = np.searchsorted(corners_m, along_m[first], side="right")
            raise UserError(
                f"route.waypoints: the route {fault} at ({xy[first, 0]:.1f}, {xy[first, 1]:.1f}), "
                f"{along_m[first]:.0f} m from its start, between waypoints {leg} and {leg + 1}. "
                "Move them onto open ground; they are in scene metres."
            )

    refuse(np.isnan(points[:, 2]), "is off the map")
    refuse(~in_sight(geometry, points[:-1], points[1:]), "goes through a building")
    # An arcade or an arch is fine; a route that never sees the sky is indoors.
    roofed = under_roof(geometry, points)
    refuse(roofed & roofed.all(), "is inside a building")
    return points[np.searchsorted(along_m, slots_m)]
