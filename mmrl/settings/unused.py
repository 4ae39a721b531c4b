"""The settings that do nothing under some others. A sweep over one would show a flat line."""

from collections.abc import Iterable
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.settings.defaults import OXYGEN_GHZ
from mmrl.settings.schema import Settings
from mmrl.settings.sections.base import Section
from mmrl.settings.sections.phone import Phone
from mmrl.settings.sections.place import OF_A_DROP, TOWN
from mmrl.settings.sections.radio import Reports, Users

_OF_TRACING = {
    "scene": ("building_material", "ground_material", "wall_thickness_m", "scattering"),
    "tracing": ("depth", "rays", "diffraction", "paths", "min_gain_db", "search_m", "retrace"),
    "sites": ("count", "height_m", "seed"),
}
_OF_WALKING = ("length_m", "speed_m_s", "stop_every_m", "stop_s", "acceleration_m_s2", "pace")
_OF_SIGHT = "line_of_sight", "transition_m", "shadow_db", "shared_shadow", "clusters"
_OF_GEOMETRY = {
    "route": ("waypoints", "height_m"),
    "sites": ("positions", "sectors"),
    "tracing": ("range_m",),
    "obstacles": ("density_per_m2", "shapes", "street_m", "loss_db", "speed_m_s"),
    "array": ("rows", "columns", "spacing", "element"),
    "codebook": ("azimuth_deg", "elevation_deg"),
    "link": ("power_dbm", "oxygen", "wideband"),
    "reports": ("wide_beams", "wide_grid"),
}
_OF_PROCEDURES = (
    *("preparation_ms", "execution_ms", "recovery_ms", "ltm_ms", "t304_ms"),
    *("messages_wait", "t310_loses_command", "due_offset_db"),
)
_OF_BEAM_FAILURE = "beam_margin_db", "access_ms", "accesses"


def unused_by_rules(settings: Settings) -> dict[str, str]:
    """Those that the simulator passes over, each with the reason. A method may still read one."""
    handover, link, route, phone = settings.handover, settings.link, settings.route, settings.ue
    procedure = f"handover.procedure is {handover.procedure}"
    always_acts = link.decide_every_slot and settings.tracking.best_beam and not handover.fallback
    cases: list[tuple[object, str, dict[str, Iterable[str]]]] = [
        (
            not handover.can_fail,
            procedure,
            {
                "handover": _OF_PROCEDURES,
                "monitoring": [
                    "n310",
                    "n311",
                    "out_of_sync_ms",
                    "in_sync_ms",
                    "beam_failure_ms",
                    *_OF_BEAM_FAILURE,
                ],
                "policy": ["runs_on"],
                "reward": ["failure_cost", "message_cost"],
            },
        ),
        (
            handover.can_fail and not settings.monitoring.beam_failure_ms,
            "monitoring.beam_failure_ms is 0",
            {"monitoring": _OF_BEAM_FAILURE},
        ),
        (handover.can_fail, procedure, {"handover": ["interruption_ms"]}),
        (handover.margin_db is None, "handover.margin_db is null", {"handover": ["release_db"]}),
        (
            not handover.has_candidates,
            procedure,
            {"handover": ["candidates", "margin_db", "release_db"], "reward": ["prepared_cost"]},
        ),
        (handover.procedure != "ltm", procedure, {"handover": ["ltm_ms"]}),
        (not settings.shows_speed, "the state has no speed", {"reports": ["speed_error"]}),
        (
            not settings.is_detailed or settings.scene.levels,
            "only a detailed state of channels with geometry has a speed",
            {"observation": ["speed"]},
        ),
        (
            not OXYGEN_GHZ[0] < settings.scene.frequency_ghz < OXYGEN_GHZ[1],
            "oxygen absorbs nothing at this carrier",
            {"link": ["oxygen"]},
        ),
        (not handover.fallback, "handover.fallback is off", {"handover": ["fallback_sites"]}),
        (
            not handover.interruption_ms,
            "handover.interruption_ms is 0",
            {"handover": ["make_before_break"]},
        ),
        (always_acts, "every slot has a decision", {"link": ["threshold_db"]}),
        (not settings.tracking.beam_test_us, "tracking.beam_test_us is 0", {"link": ["slot_ms"]}),
        (
            not settings.reports.sites,
            "reports.sites is 0",
            {"reports": Reports.model_fields.keys() - {"sites"}},
        ),
        (not settings.users.grouped, "users.grouped is 0", {"users": ["group_size", "group_m"]}),
        (
            not settings.is_crowd,
            "there is one user",
            {"users": Users.model_fields.keys() - {"count", *["duration_s"] * route.is_area}},
        ),
        (not route.streets, "route.streets is not set", {"route": ["walking", "stop_chance"]}),
        (
            not (route.streets or route.drop),
            "route.streets is not set",
            {"route": ["speed_spread"]},
        ),
        (
            not (route.streets or route.indoors),
            "nobody walks on streets or indoors",
            {"route": ["walk_m_s"]},
        ),
        (route.drop, "each user is dropped alone", {"users": ["grouped", "group_size", "group_m"]}),
        (
            route.drop == "uniform",
            "route.drop is uniform",
            {"route": ["hot_spots", "hot_spot_m", "hot_spot_share"]},
        ),
        (not route.turn_deg, "route.turn_deg is 0", {"route": ["turn_every_s"]}),
        (
            not settings.scene.model,
            "scene.model is not set",
            {"scene": _OF_SIGHT, "route": OF_A_DROP},
        ),
        (
            not (settings.scene.model or settings.scene.name == TOWN),
            "the scene is neither a town nor a scene.model",
            {"scene": ["seed"]},
        ),
        (
            settings.scene.line_of_sight in ("never", "always"),
            "the line of sight never changes",
            {"scene": ["transition_m"]},
        ),
        (
            route.tracks,
            "the users follow route.tracks",
            {"route": ["speed_m_s"], "users": ["grouped", "group_size", "group_m"]},
        ),
        (
            settings.is_crowd or route.is_area,
            "users.duration_s says how long a walk lasts",
            {"ue": ["walk_s"]},
        ),
        (not settings.reports.wide_beams, "reports.wide_beams is off", {"reports": ["wide_grid"]}),
        (not phone.panels, "ue.panels is 0", {"ue": Phone.model_fields.keys() - {"panels"}}),
        (phone.orientation != "turning", "the phone is not turning", {"ue": ["turn_deg_s"]}),
        (phone.listening == "free", "ue.listening is free", {"ue": ["burst_ms", "forget_ms"]}),
        (not phone.body_db, "ue.body_db is 0", {"ue": ["hold"]}),
        (
            not (route.stop_every_m or route.streets),
            "route.stop_every_m is not set",
            {"route": ["stop_s", "acceleration_m_s2"]},
        ),
        (
            not settings.obstacles.density_per_m2,
            "there are no obstacles",
            {"obstacles": ["shapes", "street_m", "loss_db", "speed_m_s"]},
        ),
        (
            settings.observation.view == "route",
            "the view is route",
            {"observation": ["neighbours"]},
        ),
    ]
    return {
        f"{section}.{key}": reason
        for holds, reason, sections in cases
        for section, keys in sections.items()
        for key in keys
        if holds
    }


def refuse_unused(settings: Settings) -> None:
    """Imported channels and 3GPP's models take no setting that they would ignore."""
    for key, reason in unused_by_channels(settings).items():
        name, _, leaf = key.partition(".")
        section: Section = getattr(settings, name)
        defaults = [type(section).model_fields[leaf].default]
        if getattr(section, leaf) not in defaults + ["concrete"] * (leaf == "building_material"):
            raise UserError(f"{key} does nothing here, because {reason}. Leave it out.")


def unused_by_channels(settings: Settings) -> dict[str, str]:
    if settings.scene.model:
        keys = [f"{name}.{key}" for name in ("scene", "tracing") for key in _OF_TRACING[name]]
        keys += [f"obstacles.{key}" for key in _OF_GEOMETRY["obstacles"]]
        reason = "a scene.model has no buildings to trace, and no obstacles"
        return dict.fromkeys([*keys, "tracing.range_m", "sites.seed"], reason)
    if settings.scene.channels is None:
        return {}
    traced = "scene.channels were traced elsewhere"
    groups: list[tuple[dict, str]] = [
        (_OF_TRACING, traced),
        ({"realisations": ("fading",)}, "only mmrl's own paths follow the motion"),
    ]
    if settings.scene.levels:
        groups.append((_OF_GEOMETRY, "recorded levels have no geometry, antennas or obstacles"))
    if settings.scene.levels == "sinr":
        of_noise = "noise_dbm_hz", "bandwidth_mhz", "noise_figure_db", "load"
        groups.append(({"link": of_noise}, "an SINR includes the noise and the interference"))
    if settings.route.waypoints is None:
        walking = {"route": _OF_WALKING, "tracing": ("spacing_m",)}
        groups.append((walking, "scene.channels have their own samples"))
    else:
        groups.append(({"scene": ("sample_s",)}, "the user moves along route.waypoints"))
    return {
        f"{name}.{key}": reason
        for sections, reason in groups
        for name, keys in sections.items()
        for key in keys
    }


def value_in_use(settings: Settings, key: str) -> Any:
    """A number of the settings, or 0 where the simulator passes over it."""
    section, _, name = key.partition(".")
    return 0 if key in unused_by_rules(settings) else getattr(getattr(settings, section), name)
