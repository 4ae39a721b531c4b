"""The modes that a problem can be in. A method, a measure, a figure or a setting names those that
it needs, and is refused, or left out, where one of them does not hold."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from mmrl.runtime.errors import UnfitError
from mmrl.settings.schema import Settings

LONGEST_SAMPLE_S = 0.2  # a phone judges its link over this time (TS 38.133, 8.1)


class Mode(NamedTuple):
    meaning: str
    holds: Callable[[Settings], object]
    refusal: str  # it follows the name of what needs the mode


def _is_proactive(settings: Settings) -> bool:
    return settings.link.decide_every_slot or settings.reports.sites > 0


def _tracks_every_beam(settings: Settings) -> bool:
    """A grid's cells have so few beams that tracking can try them all."""
    if settings.is_mix:
        return all(map(_tracks_every_beam, settings.networks()))
    tracking, codebook = settings.tracking, settings.codebook
    ranges = codebook.azimuth_deg, codebook.elevation_deg
    reaches_all = all(tracking.neighbourhood_deg >= high - low for low, high in ranges)
    return bool(settings.scene.model) and tracking.best_beam and reaches_all


MODES = {
    "one_user": Mode(
        "There is one user.", lambda s: not s.is_crowd, "is for one user. Set users.count=1."
    ),
    "many_users": Mode(
        "Many users share the sites.",
        lambda s: s.is_crowd,
        "is for many users. Set users.count, as munich-crowd does.",
    ),
    "bursts": Mode(
        "The user has a phone, which hears each burst on one of its beams.",
        lambda s: s.has_phone and s.ue.listening == "bursts",
        "chooses where a phone listens. Set ue.panels and ue.listening=bursts, as munich-phone "
        "does.",
    ),
    "no_phone": Mode(
        "The user has one isotropic antenna.",
        lambda s: not any(network.has_phone for network in s.networks()),
        "is for a user with one isotropic antenna. Set ue.panels=0, or leave it out.",
    ),
    "geometry": Mode(
        "The channels are paths, so the positions of the user and the sites are known.",
        lambda s: not s.scene.levels,
        "needs geometry, and recorded levels have none.",
    ),
    "near_beams": Mode(
        "Tracking tries only the beams near the held one, so a rule must choose when to realign.",
        lambda s: not _tracks_every_beam(s),
        "is for tracking that tries only some beams, and on this grid it tries them all. Lower "
        "tracking.neighbourhood_deg, or leave it out.",
    ),
    "recorded_levels": Mode(
        "The channels are levels from a log.", lambda s: s.scene.levels, "is for recorded levels."
    ),
    "close_samples": Mode(
        "The channels change often enough to judge failures and ping-pongs.",
        lambda s: not s.scene.levels or (s.scene.sample_s or 0) <= LONGEST_SAMPLE_S,
        f"needs a sample every {LONGEST_SAMPLE_S:g} s, and those of this log are farther apart.",
    ),
    "instant": Mode(
        "Handovers are instant, as in the paper.",
        lambda s: not s.handover.can_fail,
        "is for instant handovers. Set handover.procedure=instant, or leave it out.",
    ),
    "procedure": Mode(
        "Handovers follow a 3GPP procedure, and can fail.",
        lambda s: s.handover.can_fail,
        "is for handovers that can fail. Set handover.procedure, as munich-3gpp does.",
    ),
    "candidates": Mode(
        "The network keeps candidates prepared, under CHO or LTM.",
        lambda s: s.handover.has_candidates,
        "chooses candidates, which only CHO and LTM have. Set handover.procedure=cho or ltm.",
    ),
    "reports": Mode(
        "The policy decides in every slot, and has measurement reports.",
        lambda s: s.link.decide_every_slot and s.reports.sites,
        "decides in every slot, on measurement reports. Set link.decide_every_slot=true and "
        "reports.sites=8, as munich-proactive does.",
    ),
    "one_street": Mode(
        "The environment is not a suite.",
        lambda s: not s.is_suite,
        "is of one street, and a suite has many. Name one of its environments.",
    ),
    "one_route": Mode(
        "Every walk follows the whole of one route.",
        lambda s: not (s.is_crowd or s.route.is_area or (s.has_phone and s.ue.walk_s)),
        "is for one user who walks a whole route, and here each walk has a track of its own.",
    ),
    "knows_street": Mode(
        "A method may have a map of the street, and trials on it.",
        lambda s: s.policy.knows == "street",
        "needs a map of the street or trials on it, which policy.knows forbids.",
    ),
    "knows_logs": Mode(
        "A method may have logs of the street.",
        lambda s: s.policy.knows != "nothing",
        "needs logs of the street, which policy.knows forbids.",
    ),
    "local_view": Mode(
        "The state is the local view.",
        lambda s: s.observation.view == "local",
        "needs observation.view=local.",
    ),
    "route_view": Mode(
        "The state has the location and the sites' own numbers.",
        lambda s: s.observation.view == "route",
        "goes by the location and the sites' own numbers, which the local view does not show. Set "
        "observation.view=route, or do without it.",
    ),
    "details": Mode(
        "The state has the details of the link and the last measurements.",
        lambda s: s.is_detailed,
        "needs the details of the state. Set a 3GPP handover.procedure, or observation.view=local.",
    ),
    "no_details": Mode(
        "The state ends with the reports, or before them.",
        lambda s: not s.is_detailed,
        "is for the paper's rules. It takes neither a 3GPP handover.procedure, the local view nor "
        "many users.",
    ),
    "proactive": Mode(
        "The policy decides in every slot, or has reports, or both.",
        _is_proactive,
        "needs link.decide_every_slot=true, or reports.sites above 0.",
    ),
    "reactive": Mode(
        "The policy decides only below the threshold and has no reports, as in the paper.",
        lambda s: not _is_proactive(s),
        "takes neither link.decide_every_slot nor reports.",
    ),
}


def lack(settings: Settings, needs: Iterable[str]) -> str | None:
    """The refusal of the first mode that does not hold."""
    return next((MODES[one].refusal for one in needs if not MODES[one].holds(settings)), None)


def fits(settings: Settings, *needs: str) -> bool:
    return lack(settings, needs) is None


def require(settings: Settings, what: str, *needs: str) -> None:
    if refusal := lack(settings, needs):
        raise UnfitError(f"{what} {refusal}")
