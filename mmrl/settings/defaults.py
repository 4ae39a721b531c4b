"""The defaults that depend on other settings, such as the link that a procedure brings with it."""

import math
from functools import reduce

from mmrl.settings.grid import equipment_defaults, layout_defaults
from mmrl.settings.merging import Tree, with_defaults
from mmrl.settings.method_sections import method_sections
from mmrl.settings.scene_file import states_thickness
from mmrl.settings.sections.learning import Observation
from mmrl.settings.sections.phone import Phone
from mmrl.settings.sections.place import MAX_SITES, WALL_M, Route, Scene, Sites
from mmrl.settings.sections.radio import (
    LONGEST_SLOT_MS,
    MAX_CANDIDATES,
    TIMERS,
    Handover,
    Monitoring,
    Users,
)

# The settings that other defaults depend on.
CAUSES = (
    *("handover.procedure", "scene.frequency_ghz", "route.interval_s", "sites.sectors"),
    *("users.count", "observation.view"),
)
UNDER_A_PROCEDURE: Tree = {
    "route": {"interval_s": 0.02},
    "link": {"decide_every_slot": True, "rate": "nr"},
    "tracking": {"best_beam": True},
    "reports": {"sites": 8, "period_ms": 80, "filter_k": 1},
    "reward": {"outage_throughput": None},
    "realisations": {"train": 400, "validation": 100, "test": 200},
    "training": {"discount": 0.96, "rounds": 5},
}
# These follow too, where the channels can take them. Many users are paid for their rate alone.
WITH_PATHS: Tree = {
    "link": {"power_dbm": 20, "noise_figure_db": 10, "load": 1, "wideband": True},
    "reports": {"wide_beams": True},
    "observation": {"speed": True},
}
WITH_CANDIDATES: Tree = {"handover": {"candidates": MAX_CANDIDATES, "margin_db": 6}}
WITH_A_ROUTE: Tree = {"tracing": {"spacing_m": 1}}
WITH_OUR_TRACE: Tree = {"realisations": {"fading": "motion"}}
WITH_ONE_USER: Tree = {"reward": {"failure_cost": 1000, "ping_pong_cost": 300}}
ON_AN_AREA: Tree = {
    "route": {"interval_s": 0.02},
    "realisations": {"fading": "motion"},
    "users": {"duration_s": 30, "grouped": 0},
    "observation": {"view": "local"},
}
_ON_STREETS: Tree = {"tracing": {"spacing_m": 2, "search_m": 6, "range_m": 200}}
_DRIVING_M_S = 8.3
# Under a procedure, a street-level cell below each of these carriers in GHz has these defaults.
_FR1: Tree = {
    "link": {"power_dbm": 33, "noise_figure_db": 9},
    "reports": {"period_ms": 40, "air_time_ms": 2},
}
_BANDS: dict[float, Tree] = {
    3: {
        "link": _FR1["link"] | {"bandwidth_mhz": 20},
        "array": {"rows": 4, "columns": 2},
        "codebook": {"step_deg": 15},
        "reports": _FR1["reports"] | {"wide_grid": [4, 1]},
    },
    7.125: {
        "link": _FR1["link"],
        "array": {"columns": 4},
        "codebook": {"step_deg": 10},
        "reports": _FR1["reports"] | {"wide_grid": [8, 1]},
    },
    24.25: {
        "link": {"power_dbm": 30, "noise_figure_db": 9},
        "reports": {"period_ms": 40, "wide_grid": [8, 2]},
    },
}
_OF_BEAMS = "handover.training_fraction", "monitoring.beam_failure_ms"
OXYGEN_GHZ = 52, 68
_PAPERS_GHZ = Scene.model_fields["frequency_ghz"].default


def defaults_for(tree: Tree) -> Tree:
    """Return the defaults that follow from what a request does state. Raises `ValidationError` if
    one of the sections that they depend on is wrong."""
    tree = with_defaults(tree, of_the_layout := layout_defaults(tree))
    scene, route = (
        Scene.model_validate(tree.get("scene")),
        Route.model_validate(tree.get("route", {})),
    )
    sites = Sites.model_validate(tree.get("sites", {}))
    can_fail = (handover := Handover.model_validate(tree.get("handover", {}))).can_fail
    users = Users.model_validate(tree.get("users", {})).count
    is_crowd, has_phone = users > 1, Phone.model_validate(tree.get("ue", {})).panels
    is_local = Observation.model_validate(tree.get("observation", {})).view == "local"
    sectors = max(map(len, sites.sector_turns_deg()))
    measured = min(UNDER_A_PROCEDURE["reports"]["sites"] * sectors, MAX_SITES)
    cases: list[tuple[object, Tree]] = [  # an earlier case wins
        (scene.model, of_the_layout),
        (scene.model, equipment_defaults(scene)),
        (scene.model, {"reports": {"sites": MAX_SITES}}),  # a far cell may be the one in sight
        (
            can_fail or is_crowd or is_local or has_phone or route.is_area,
            {"link": {"decide_every_slot": True}, "reports": {"sites": measured}},
        ),
        (is_crowd, {"training": {"algorithm": "learned-gain"}}),
        (can_fail and not is_crowd, WITH_ONE_USER),
        (route.is_area, _of_an_area(route, users)),
        (route.is_area, WITH_A_ROUTE if scene.model else _ON_STREETS),
        (can_fail and not scene.levels, _of_the_band(scene)),
        (can_fail and not scene.levels, WITH_PATHS),
        (can_fail and route.waypoints, WITH_A_ROUTE),
        (can_fail and not scene.channels, WITH_OUR_TRACE),
        (handover.has_candidates, WITH_CANDIDATES),
        (can_fail, _of_a_procedure(scene, route)),
        (scene.channels and not route.waypoints, _of_samples(scene, route)),
        (scene.levels == "rsrp", {"link": {"load": 1}}),
        (not scene.channels, _of_the_carrier(scene)),
    ]
    return reduce(with_defaults, (defaults for holds, defaults in cases if holds), {})


def _of_a_procedure(scene: Scene, route: Route) -> Tree:
    """A default timer is rounded up to whole slots. Quick samples get slots of half the length."""
    interval_s = UNDER_A_PROCEDURE["route"]["interval_s"]
    if "interval_s" in route.model_fields_set:
        interval_s = route.interval_s
    elif scene.sample_s and scene.sample_s < interval_s:
        interval_s /= 2
    defaults: Tree = {"route": {"interval_s": interval_s}}
    if (slot_ms := 1000 * interval_s) <= LONGEST_SLOT_MS:
        for name, section in {"handover": Handover(), "monitoring": Monitoring()}.items():
            slots = {key: math.ceil(getattr(section, key) / slot_ms - 1e-9) for key in TIMERS[name]}
            defaults[name] = {key: round(count * slot_ms, 9) for key, count in slots.items()}
    of_methods = {name: own.under_a_procedure for name, own in method_sections().items()}
    return with_defaults(defaults, UNDER_A_PROCEDURE) | of_methods


def _of_an_area(route: Route, users: int) -> Tree:
    """With more users, fewer realisations give as many walks."""
    walks = UNDER_A_PROCEDURE["realisations"]
    counts = {split: max(count // users, count // 20) for split, count in walks.items()}
    speed = {"speed_m_s": _DRIVING_M_S} if route.streets else {}
    return with_defaults({"route": speed, "realisations": counts}, ON_AN_AREA)


def _of_the_band(scene: Scene) -> Tree:
    band = next((own for ghz, own in _BANDS.items() if scene.frequency_ghz < ghz), {})
    step_deg = band.get("codebook", {}).get("step_deg")
    return band | ({"tracking": {"neighbourhood_deg": step_deg}} if step_deg else {})


def is_of_the_band(key: str) -> bool:
    """Return whether a setting's default belongs to the equipment of a frequency range."""
    return (
        key.startswith(("link.", "array.", "codebook.", "tracking.", "reports.", *_OF_BEAMS))
        and key != "link.oxygen"
    )


def _of_samples(scene: Scene, route: Route) -> Tree:
    """Each sample of imported channels is one slot, whichever of the two times is stated."""
    interval_s = scene.sample_s or route.interval_s
    return {"scene": {"sample_s": interval_s}, "route": {"interval_s": interval_s}}


def _of_the_carrier(scene: Scene) -> Tree:
    """Thin walls resonate, and so favour some carriers. Only the paper's carrier keeps them."""
    defaults: Tree = {}
    keeps_walls = (
        scene.model
        or scene.frequency_ghz == _PAPERS_GHZ
        or "wall_thickness_m" in scene.model_fields_set
    )
    own_materials = scene.building_material is None and scene.file
    if not (keeps_walls or (own_materials and states_thickness(own_materials))):
        defaults["scene"] = {"wall_thickness_m": WALL_M}
    if OXYGEN_GHZ[0] < scene.frequency_ghz < OXYGEN_GHZ[1]:
        defaults["link"] = {"oxygen": True}
    return defaults
