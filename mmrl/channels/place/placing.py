"""The positions that are traced, on a route or an area."""

import numpy as np

from mmrl.channels.place.area import area_points
from mmrl.channels.place.ground import Geometry
from mmrl.channels.place.route import as_traced, walk_route
from mmrl.runtime.storage.files import Location
from mmrl.settings.schema import Settings


def traced_points(geometry: Geometry, settings: Settings, results: Location) -> np.ndarray:
    """Return the user's antenna [positions, 3]. `results` is the home that has recorded tracks."""
    if settings.route.is_area:
        assert settings.tracing.spacing_m is not None
        return area_points(geometry, settings.route, settings.tracing.spacing_m, results)
    return walk_route(geometry, as_traced(settings).route)
