"""One realisation of a grid: where its users start, how they turn, and what surrounds them."""

from typing import NamedTuple

import numpy as np

from mmrl.channels.grid.layout import Layout
from mmrl.channels.realisations.draw import SPLITS
from mmrl.runtime.errors import UserError
from mmrl.settings.schema import Settings
from mmrl.settings.sections.models import MODELS
from mmrl.settings.sections.place import Route

USER = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("height_m", "f8"),
        ("loss_db", "f8"),  # in the walls of its building or its car
        ("indoor_m", "f8"),  # from the wall to the user; 0 outdoors
        ("pace", "f8"),  # from -1 to 1, within `route.speed_spread`
        ("fading", "i8"),  # the seed of its paths' phases
    ]
)
_CAR_DB = 9, 5  # the mean and the deviation, by TR 38.901, 7.4.3.2
_HOT_SPOTS = 6  # keeps these random numbers apart from the place's others
_MOST_TRIES = 200


class Drop(NamedTuple):
    users: np.ndarray  # of USER
    # For each user, [stretches, 2]: when a straight stretch begins, and its heading in degrees.
    stretches: list[np.ndarray]


def draw_drop(settings: Settings, layout: Layout, split: str, index: int) -> Drop:
    entropy = [settings.realisations.seed, SPLITS.index(split), index]
    places, surroundings, turns = np.random.default_rng(entropy).spawn(3)
    users = _surrounded(settings, surroundings)
    starts = _starts(settings, layout, users["indoor_m"], places)
    users["x"], users["y"] = starts.real, starts.imag
    duration_s = settings.users.duration_s
    return Drop(users, [_stretches(settings.route, duration_s, turns) for _ in users])


def wall_losses_db(ghz: float) -> tuple[float, float]:
    """Return the loss in the outer wall of an old building, and of a well insulated one. These are
    the low-loss and the high-loss model of TR 38.901 V16.1, tables 7.4.3-1 and 7.4.3-2."""
    glass, coated_glass, concrete = 10 ** (
        -np.array([2 + 0.2 * ghz, 23 + 0.3 * ghz, 5 + 4 * ghz]) / 10
    )
    low, high = 5 - 10 * np.log10(
        [0.3 * glass + 0.7 * concrete, 0.7 * coated_glass + 0.3 * concrete]
    )
    return low, high


def _surrounded(settings: Settings, rng: np.random.Generator) -> np.ndarray:
    """Return the users, without their places. In a town, one indoors is on any floor of a building
    with 4 to 8, and half of the buildings are well insulated."""
    route, count, is_town = settings.route, settings.users.count, settings.scene.model != "rma"
    users, kind = np.zeros(count, USER), rng.random(count)
    is_indoors, is_in_car = kind < route.indoors, 1 - kind <= route.in_cars
    users["indoor_m"] = is_indoors * rng.uniform(0, 25 if is_town else 10, (2, count)).min(axis=0)
    floor = rng.integers(rng.integers(4, 9, count))
    users["height_m"] = np.where(is_indoors & is_town, 1.5 + 3 * floor, route.height_m)
    is_insulated = is_town & (rng.random(count) < 0.5)
    low_db, high_db = wall_losses_db(settings.scene.frequency_ghz)
    walls_db = np.where(
        is_insulated, rng.normal(high_db, 6.5, count), rng.normal(low_db, 4.4, count)
    )
    users["loss_db"] = is_indoors * (walls_db + users["indoor_m"] / 2)
    users["loss_db"] += is_in_car * rng.normal(*_CAR_DB, count)
    users["pace"], users["fading"] = rng.uniform(-1, 1, count), rng.integers(2**31, size=count)
    return users


def _starts(
    settings: Settings, layout: Layout, indoor_m: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A user who would start too near a mast is dropped again."""
    route, nearest_m = settings.route, MODELS[str(settings.scene.model)].nearest_m
    spots = layout.anywhere(
        np.random.default_rng([settings.scene.seed, _HOT_SPOTS]), route.hot_spots
    )
    is_drawn_in = (route.drop == "hot_spots") & (rng.random(len(indoor_m)) < route.hot_spot_share)
    starts, left = np.empty(len(indoor_m), complex), np.arange(len(indoor_m))
    for _ in range(_MOST_TRIES):
        area, turn = rng.random((2, len(left)))
        near = rng.choice(spots, len(left)) + route.hot_spot_m * np.sqrt(area) * np.exp(
            2j * np.pi * turn
        )
        anywhere = layout.anywhere(rng, len(left))
        starts[left] = np.where(is_drawn_in[left], layout.on_the_ground(near), anywhere)
        left = left[layout.distances_m(starts[left]).min(axis=1) < nearest_m + indoor_m[left]]
        if not len(left):
            return starts
    raise UserError(
        f"Users start at least {nearest_m} m from every mast, and there is next to no such ground. "
        "Put the sites farther apart, or raise route.hot_spot_m. Positions are in metres."
    )


def _stretches(route: Route, duration_s: float, rng: np.random.Generator) -> np.ndarray:
    """The turns come at random times, as in option 2 of TR 38.843, 6.3.1."""
    turns = rng.poisson(duration_s / route.turn_every_s)
    begins_s = np.r_[0, np.sort(rng.uniform(0, duration_s, turns))]
    headings_deg = np.r_[rng.uniform(0, 360), route.turn_deg * rng.uniform(-1, 1, turns)].cumsum()
    return np.column_stack([begins_s, headings_deg])


def places_of(drop: Drop, route: Route, layout: Layout, times_s: np.ndarray) -> np.ndarray:
    """Return where each user is at these times, [users, times]. One who is indoors walks."""
    places = np.empty((len(drop.users), len(times_s)), complex)
    for track, user, stretches in zip(places, *drop, strict=True):
        speed_m_s = route.walk_m_s if user["indoor_m"] else route.speed_m_s
        begins_s, headings_deg = stretches.T
        velocities = (
            speed_m_s
            * (1 + route.speed_spread * user["pace"])
            * np.exp(1j * np.radians(headings_deg))
        )
        corners = np.r_[complex(user["x"], user["y"]), velocities[:-1] * np.diff(begins_s)].cumsum()
        now = np.searchsorted(begins_s, times_s, "right") - 1
        track[:] = layout.on_the_ground(corners[now] + velocities[now] * (times_s - begins_s[now]))
    return places
