"""Where a grid's masts stand, and the ground that its users move on.

A place is a complex number here, east + j·north in metres.
"""

import numpy as np
from scipy.spatial import KDTree

from mmrl.channels.place.sites import Panels
from mmrl.runtime.errors import UserError
from mmrl.settings.schema import Settings
from mmrl.settings.sections.models import FARTHEST_M, MODELS

_SIXTHS = np.exp(1j * np.pi / 3 * np.arange(6))
FIRST_FACING_DEG = 30  # as in TR 38.901, table 7.8-1
_POINTS_PER_SPACING, _MOST_POINTS = 30, 20_000  # of the raster that tells locations apart


def as_xy(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag], -1)


class Layout:
    """A hexagonal grid wraps around: it is one tile of a plane that repeats, and its ground is the
    hexagon round its middle. The user's own sites stand in a rectangle, whose edges turn users
    back.

    Attributes:
        masts: Their places.
        wraps: From the tile to itself and to its six neighbours; or only the first.
        spacing_m: The distance between neighbouring masts.
    """

    def __init__(self, settings: Settings) -> None:
        sites, self._height_m = settings.sites, settings.route.height_m
        if sites.positions:
            self.masts = np.array([complex(site.x, site.y) for site in sites.positions])
            self.heights_m = np.array([site.height_m or sites.height_m for site in sites.positions])
            self.facing_deg = np.array([site.facing_deg for site in sites.positions], float)
            gaps_m = KDTree(spots := np.unique(as_xy(self.masts), axis=0)).query(spots, [2])[0]
            alone_m = MODELS[str(settings.scene.model)].spacing_m
            self.spacing_m = float(np.median(gaps_m)) if len(spots) > 1 else alone_m
            self.wraps = np.zeros(1, complex)
            self._low, self._high = (
                spots.min(0) - self.spacing_m / 2,
                spots.max(0) + self.spacing_m / 2,
            )
            return
        self.spacing_m = float(sites.spacing_m or 0)
        second_ring = np.column_stack([2 * _SIXTHS, _SIXTHS + np.roll(_SIXTHS, -1)]).ravel()
        self.masts = self.spacing_m * np.r_[0, _SIXTHS, second_ring][: sites.count]
        self.heights_m = np.full(sites.count, float(sites.height_m))
        self.facing_deg = np.full(sites.count, float(FIRST_FACING_DEG))
        to_next = 2 + _SIXTHS[1] if sites.count == 7 else 3 + 2 * _SIXTHS[1]
        self.wraps = self.spacing_m * np.r_[0, to_next * _SIXTHS]
        self._high = np.full(2, abs(self.wraps[1]) / np.sqrt(3))
        self._low = -self._high

    @property
    def wraps_around(self) -> bool:
        return len(self.wraps) > 1

    def outline(self) -> np.ndarray:
        """Return the corners of the ground."""
        if self.wraps_around:
            return (self.wraps[1:] + np.roll(self.wraps[1:], -1)) / 3
        (west, south), (east, north) = self._low, self._high
        return np.array([west, east, east, west]) + 1j * np.array([south, south, north, north])

    def panels(self) -> Panels:
        return Panels(np.column_stack([as_xy(self.masts), self.heights_m]), self.facing_deg)

    def shortest(self, offsets: np.ndarray) -> np.ndarray:
        """Return each offset from one place to another, taken to the nearest image of its end."""
        if not self.wraps_around:
            return offsets
        basis = self.wraps[1:3]
        offsets = offsets - np.rint(as_xy(offsets) @ np.linalg.inv(as_xy(basis))) @ basis
        return offsets - self.wraps[np.abs(offsets[..., None] - self.wraps).argmin(axis=-1)]

    def distances_m(self, places: np.ndarray) -> np.ndarray:
        """Return the distance over the ground from each place to each mast, [places, masts]."""
        return np.abs(self.shortest(places[:, None] - self.masts))

    def on_the_ground(self, places: np.ndarray) -> np.ndarray:
        """Return where a user is who would have reached these places on an endless plane."""
        if self.wraps_around:
            return self.shortest(places)
        size = self._high - self._low
        return (self._high - np.abs((as_xy(places) - self._low) % (2 * size) - size)) @ [1, 1j]

    def anywhere(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return places that are spread uniformly over the ground."""
        shares = rng.random((count, 2))
        if self.wraps_around:
            return self.shortest(shares @ self.wraps[1:3])
        return (self._low + shares * (self._high - self._low)) @ [1, 1j]

    @property
    def raster_m(self) -> float:
        least_m = np.sqrt(np.prod(self._high - self._low) / _MOST_POINTS)
        return float(max(self.spacing_m / _POINTS_PER_SPACING, least_m))

    def raster(self) -> np.ndarray:
        """Return the points [locations, 3] by which maps and policies tell where a user is."""
        step_m = self.raster_m
        east, north = map(np.arange, self._low + step_m / 2, self._high, (step_m, step_m))
        places = (east + 1j * north[:, None]).ravel()
        places = places[np.abs(self.on_the_ground(places) - places) < 1e-6]
        if (farthest_m := self.distances_m(places).min(axis=1).max()) > FARTHEST_M:
            raise UserError(
                f"A user can be {farthest_m:,.0f} m from the nearest of sites.positions, and "
                f"TR 38.901 holds up to {FARTHEST_M:,} m. Leave out far sites. Positions are in "
                "metres."
            )
        return np.column_stack([as_xy(places), np.full(len(places), float(self._height_m))])
