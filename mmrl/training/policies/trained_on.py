"""A summary of the networks that a policy was trained on, for its card."""

from collections import Counter
from typing import Any

from mmrl.settings.load import values_of
from mmrl.settings.schema import Settings

_VARIED = (
    *("scene.frequency_ghz", "sites.spacing_m", "route.speed_m_s", "link.power_dbm", "link.load"),
    *("reports.period_ms", "reports.noise_db", "handover.preparation_ms", "handover.execution_ms"),
    "monitoring.t310_ms",
)


def trained_on(settings: Settings) -> dict[str, Any]:
    """Return how many of each kind a mix has for training, and each setting's range."""
    networks = [settings.on_street(place) for place in settings.suite.train]
    kinds = Counter(kind for network in networks for kind in _kinds(network))
    each = [values_of(network, _VARIED) for network in networks]
    ranges = {key: [values[key] for values in each if values[key] is not None] for key in _VARIED}
    return {
        "networks": len(networks),
        "kinds": dict(kinds),
        "ranges": {key: [min(some), max(some)] for key, some in ranges.items() if some},
    }


def _kinds(network: Settings) -> list[str]:
    scene, array = network.scene, network.array
    traced = "traced districts" if network.route.is_area else "traced streets"
    place = f"{scene.model} grids" if scene.model else "imported" if scene.channels else traced
    has_no_beams = array.columns == 1 and not scene.levels
    return [place, *["with a phone"] * network.has_phone, *["without beams"] * has_no_beams]
