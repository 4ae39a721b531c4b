"""Placing a new environment's route and sites just as tracing will, to see what they cover."""

from pathlib import Path
from typing import Any

import numpy as np

from mmrl.channels.place.area import area_length_m
from mmrl.channels.place.placing import traced_points
from mmrl.channels.place.route import as_traced, route_length_m, slot_distances, walk_route
from mmrl.channels.place.sites import Panels, find_sites, in_view
from mmrl.channels.tracing.city import City
from mmrl.importers.maps.area import Area
from mmrl.importers.output.picture import draw_map
from mmrl.importers.routes.track import stretches_without
from mmrl.runtime.progress import say
from mmrl.runtime.storage.home import home
from mmrl.settings.schema import Settings
from mmrl.simulation.sectors import cells_of

_LAYOUTS = 10


def seed_with_a_start(city: City, settings: Settings) -> int:
    """The given seed, or a later one that covers no less, whose site 1 sees the route's start."""
    route, first, covered = walk_route(city, as_traced(settings).route), settings.sites.seed, []
    for seed in range(first, first + _LAYOUTS):
        sites = find_sites(city, settings.sites.model_copy(update={"seed": seed}), route)
        covered.append(in_view(city, sites, route, settings.tracing.range_m).sum())
        if covered[-1] >= covered[0] and _sees_start(city, sites, route, settings):
            return seed
    return first


def _sees_start(city: City, sites: Panels, route: np.ndarray, settings: Settings) -> bool:
    site_1 = Panels(sites.positions[:1], sites.facing_deg[:1])
    return bool(in_view(city, site_1, route[:1], settings.tracing.range_m)[0])


def survey(city: City, area: Area, settings: Settings, picture: Path) -> dict[str, Any]:
    route, is_area = traced_points(city, settings, home()), settings.route.is_area
    masts = find_sites(city, settings.sites.as_masts(), route, is_area)
    _, sites = cells_of(settings.sites, masts)
    seen = in_view(city, sites, route, settings.tracing.range_m)
    if not (settings.handover.can_fail or is_area or _sees_start(city, sites, route, settings)):
        say(
            "Warning: site 1 is not in sight of the route's start. The first slot trains on it, "
            "so every walk may begin with an outage."
        )
    draw_map(picture, area, settings, route, sites, seen)
    if is_area:
        length_m = area_length_m(settings.route, route, settings.tracing.spacing_m or 0)
        found = {"area_m": round(length_m), "positions": len(route), "users": settings.users.count}
        return found | {"sites": len(sites.positions), "covered_share": round(seen.mean(), 3)}
    traced = as_traced(settings).route
    along_m = np.append(slot_distances(traced), route_length_m(traced)).round(1)
    return {
        "route_m": float(along_m[-1]),
        "sites": len(sites.positions),
        "uncovered_m": stretches_without(seen, along_m),
    }
