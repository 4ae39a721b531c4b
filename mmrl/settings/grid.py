"""What 3GPP's channel model asks of the settings, and the defaults that it brings."""

from mmrl.settings.merging import Tree, with_defaults
from mmrl.settings.sections.models import FARTHEST_M, MODELS
from mmrl.settings.sections.place import Route, Scene, Sites

_THIRTY_KM_H, _THREE_KM_H = 8.3, 0.83
_FR1_BELOW_GHZ = 7.125
# A cell is measured on the beams that it serves on, and those of a macro cell are tilted by 12°.
# Tracking and training both try all these few beams, for 10 µs each. At FR1, a link fails only by
# T310, as in TR 36.839.
_FR1: Tree = {
    "link": {"power_dbm": 44, "bandwidth_mhz": 20, "noise_figure_db": 9},
    "array": {"rows": 8, "columns": 4},
    "codebook": {"step_deg": 12, "azimuth_deg": [-48, 48], "elevation_deg": [-12, -12]},
    "tracking": {"neighbourhood_deg": 96},
    "handover": {"training_fraction": 0.01},
    "monitoring": {"beam_failure_ms": 0},
    "reports": {"period_ms": 40, "wide_beams": False},
}
_RURAL: Tree = {
    "codebook": {"step_deg": 6, "elevation_deg": [-6, -6]},
    "handover": {"training_fraction": 0.02},
}
_ABOVE_FR1: Tree = {
    "link": {"power_dbm": 40, "bandwidth_mhz": 80, "noise_figure_db": 10},
    "array": {"rows": 4, "columns": 8},
    "codebook": {"step_deg": 10, "azimuth_deg": [-60, 60], "elevation_deg": [-20, -10]},
    "tracking": {"neighbourhood_deg": 120},
    "handover": {"training_fraction": 0.03},
    "reports": {"period_ms": 80, "wide_beams": False},
}


def layout_defaults(tree: Tree) -> Tree:
    """Return the place and the procedure that a request leaves to its `scene.model`. All other
    defaults follow from the request with these."""
    if not (name := Scene.model_validate(tree.get("scene")).model):
        return {}
    model, own = MODELS[name], Sites.model_validate(tree.get("sites", {})).positions
    sites: Tree = {"height_m": model.mast_m}
    sites |= {} if own else {"count": 7, "spacing_m": model.spacing_m}
    sites |= {} if any(site.sectors_deg for site in own or ()) else {"sectors": 3}
    speeds = {"speed_m_s": _THIRTY_KM_H, "walk_m_s": _THREE_KM_H, "speed_spread": 0}
    return {
        "scene": {"frequency_ghz": model.frequency_ghz},
        "route": {"drop": "uniform", **speeds},
        "sites": sites,
        "handover": {"procedure": "baseline"},
    }


def equipment_defaults(scene: Scene) -> Tree:
    if scene.frequency_ghz >= _FR1_BELOW_GHZ:
        return _ABOVE_FR1
    return with_defaults(_RURAL, _FR1) if scene.model == "rma" else _FR1


def check_grid(scene: Scene, route: Route, sites: Sites) -> None:
    """Raise a `ValueError` for whatever lies outside the model's range."""
    if not scene.model:
        if route.drop or sites.spacing_m:
            key = "route.drop" if route.drop else "sites.spacing_m"
            raise ValueError(f"{key} is for a scene.model, as in 3gpp-fr1. Leave it out")
        return
    model = MODELS[scene.model]
    if not route.drop:
        raise ValueError("the users of a scene.model need a route.drop. Leave it to its default")
    ranges = [
        ("scene.frequency_ghz", scene.frequency_ghz, model.carriers_ghz, "GHz"),
        ("sites.height_m", sites.height_m, model.masts_m, "m"),
        ("route.height_m", route.height_m, model.users_m, "m"),
    ]
    for number, site in enumerate(sites.positions or (), 1):
        height_m = site.height_m or sites.height_m
        ranges.append((f"the height_m of site {number}", height_m, model.masts_m, "m"))
    if sites.positions and sites.spacing_m:
        raise ValueError("sites.spacing_m does nothing beside sites.positions. Leave it out")
    if not sites.positions:
        if sites.count not in (7, 19):
            raise ValueError(
                f"sites.count is {sites.count}, and a hexagonal grid has 7 or 19. For another "
                "layout, give sites.positions"
            )
        spacings_m = 3 * model.nearest_m, int(FARTHEST_M * 3**0.5)
        ranges.append(("sites.spacing_m", sites.spacing_m or 0, spacings_m, "m"))
    for what, value, (low, high), unit in ranges:
        if not low <= value <= high:
            raise ValueError(
                f"{what} is {value:g}, and the model {model.title} holds from {low:g} to {high:g} "
                f"{unit}. Choose a value in that range, or another scene.model"
            )
