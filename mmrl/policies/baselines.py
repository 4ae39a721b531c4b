"""The names of the rules. A new baseline is a file in `rules/` and a line here."""

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.problem import Problem
from mmrl.environment.simulator import Simulator
from mmrl.policies.interface import Policy, Rule
from mmrl.policies.method import Method
from mmrl.policies.rules.a3 import (
    A3,
    A3Sinr,
    ConditionalHandover,
    DualActiveStack,
    LowerLayerTriggered,
)
from mmrl.policies.rules.a3_map import A3Map
from mmrl.policies.rules.a3_mro import A3Mro
from mmrl.policies.rules.always_track import AlwaysTrack
from mmrl.policies.rules.greedy_track import GreedyTrack
from mmrl.policies.rules.interference_aware import InterferenceAware
from mmrl.policies.rules.load_aware import LoadAware
from mmrl.policies.rules.nearest import MultiConnectivity, Nearest
from mmrl.policies.rules.planned_site import PlannedSite
from mmrl.policies.rules.radio_map import RadioMap, RadioMapAhead
from mmrl.settings.schema import Settings
from mmrl.support.errors import UserError

BASELINES: dict[str, type[Rule]] = {
    "a3": A3,
    "cho": ConditionalHandover,
    "daps": DualActiveStack,
    "ltm": LowerLayerTriggered,
    "a3-sinr": A3Sinr,
    "a3-mro": A3Mro,
    "load-aware": LoadAware,
    "interference-aware": InterferenceAware,
    "greedy-track": GreedyTrack,
    "a3-map": A3Map,
    "multi-connectivity": MultiConnectivity,
    "always-track": AlwaysTrack,
    "radio-map": RadioMap,
    "nearest": Nearest,
    "radio-map-ahead": RadioMapAhead,
    "planned-site": PlannedSite,
}


def baselines_for(settings: Settings) -> tuple[str, ...]:
    """All that can run here, but under a 3GPP procedure only those that are made for it. Those that
    are meant for these rules come first."""
    usable = [name for name, rule in BASELINES.items() if not _lack(rule, settings)]
    if settings.handover.can_fail:
        suited = {name: BASELINES[name] for name in usable if BASELINES[name].suits_procedures}
        procedures = None, settings.handover.procedure
        return tuple(name for name, rule in suited.items() if rule.procedure in procedures)
    early = settings.link.decide_every_slot
    return tuple(sorted(usable, key=lambda name: BASELINES[name].acts_early != early))


def check_rule(name: str, settings: Settings) -> None:
    if name in BASELINES and (lack := _lack(BASELINES[name], settings)):
        raise UserError(f"{name} {lack}")


def baseline(name: str, simulator: Simulator, dataset: Dataset) -> Policy:
    check_rule(name, simulator.settings)
    return Method(name, BASELINES[name]).as_rule(Problem(simulator.viewed(0), dataset))[0]


def _lack(rule: type[Rule], settings: Settings) -> str | None:
    """Why the rule cannot run here."""
    if rule.needs_crowd and not settings.is_crowd:
        return "is for many users. Set users.count, as munich-crowd does."
    if settings.is_crowd and not rule.suits_crowd:
        return "is for one user. With many, use a3, load-aware or interference-aware."
    if rule.needs_geometry and settings.scene.levels:
        return "needs to know where the sites are, and recorded levels have no geometry."
    if rule.needs_instant and settings.handover.can_fail:
        return "is for instant handovers. Set handover.procedure=instant, or leave it out."
    if rule.needs_procedure and not settings.handover.can_fail:
        return "is for handovers that can fail. Set handover.procedure, as munich-3gpp does."
    if rule.needs_reports and not (settings.link.decide_every_slot and settings.reports.sites):
        return (
            "decides in every slot, on measurement reports. Set link.decide_every_slot=true and "
            "reports.sites=8, as munich-proactive does."
        )
    return None
