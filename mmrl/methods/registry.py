"""Our methods. A new one is a file, and a line here."""

from importlib import import_module
from typing import Any

from mmrl.channels.dataset.recordings import has_one_set
from mmrl.methods.bounds.yardstick import Yardstick
from mmrl.methods.declaration import Declared, Trained
from mmrl.methods.learners.stock import Stock
from mmrl.methods.predictors.declaration import Predicting
from mmrl.methods.rules.baseline import Baseline
from mmrl.runtime.errors import UnfitError
from mmrl.settings.modes import fits
from mmrl.settings.schema import Settings
from mmrl.settings.sections.base import MethodSettings

_LISTED = (
    "rules.on_reports.a3:A3",
    "rules.on_reports.cho:ConditionalHandover",
    "rules.on_reports.daps:DualActiveStack",
    "rules.on_reports.ltm:LowerLayerTriggered",
    "rules.on_reports.a3_sinr:A3Sinr",
    "rules.on_reports.a3_trend:A3Trend",
    "rules.on_reports.a3_mro:A3Mro",
    "rules.on_reports.a3_mlb:A3Mlb",
    "rules.on_reports.a3_speed:A3Speed",
    "rules.on_reports.thresholds:A5",
    "rules.on_reports.thresholds:A2A4",
    "rules.on_reports.from_logs:FromLogs",
    "rules.listening.in_turn:A3InTurn",
    "rules.listening.neighbours:A3Neighbours",
    "rules.listening.promising:A3Promising",
    "rules.on_reports.load_aware:LoadAware",
    "rules.on_reports.interference_aware:InterferenceAware",
    "rules.by_location.greedy_track:GreedyTrack",
    "rules.on_reports.a3_map:A3Map",
    "rules.by_location.multi_connectivity:MultiConnectivity",
    "rules.always_track:AlwaysTrack",
    "rules.by_location.radio_map:RadioMap",
    "rules.by_location.nearest:Nearest",
    "rules.by_location.radio_map_ahead:RadioMapAhead",
    "rules.by_location.planned_site:PlannedSite",
    "predictors.of_cells:CellsHold",
    "predictors.of_cells:CellsKalman",
    "predictors.of_cells:CellsRidge",
    "predictors.of_cells:CellsNet",
    "predictors.of_beams:BeamsHold",
    "predictors.of_beams:BeamsRidge",
    "predictors.of_beams:BeamsNet",
    "learners.dqn:DQN",
    "learners.route_dqn:RouteDQN",
    "learners.proactive_dqn:ProactiveDQN",
    "learners.site_dqn:SiteDQN",
    "learners.phone_dqn:PhoneDQN",
    "learners.paper_dqn:PaperDQN",
    "learners.ppo:PPO",
    "learners.deployable:A3DQN",
    "learners.deployable:LearnedCandidates",
    "learners.deployable:LearnedOffsets",
    "learners.learned_handover:LearnedHandover",
    "learners.learned_site:LearnedSite",
    "learners.learned_gain:LearnedGain",
    "bounds.logged:Logged",
    "bounds.optimum:Optimum",
    "bounds.channel_search:ChannelSearch",
)


def _declared(reference: str) -> Any:
    module, _, name = reference.partition(":")
    return getattr(import_module(f"mmrl.methods.{module}"), name)


METHODS: dict[str, type[Declared]] = {one.name: one for one in map(_declared, _LISTED)}
BASELINES = {name: one for name, one in METHODS.items() if issubclass(one, Baseline)}
PREDICTORS = {name: one for name, one in METHODS.items() if issubclass(one, Predicting)}
UNTRAINED: dict[str, type[Declared]] = {**BASELINES, **PREDICTORS}  # they play under their name
LEARNERS = {name: one for name, one in METHODS.items() if issubclass(one, Trained)}
YARDSTICKS = {name: one for name, one in METHODS.items() if issubclass(one, Yardstick)}
LOGGED = "logged"


def own_sections() -> dict[str, type[MethodSettings]]:
    return {one.section(): one.own for one in METHODS.values() if one.own}


def baselines_for(settings: Settings) -> tuple[str, ...]:
    """The rules that fit, and are made for this procedure, node and state. Those meant for these
    decisions lead, after a log's own handovers."""
    procedure, early = settings.handover.procedure, settings.link.decide_every_slot
    rules = [one for one in BASELINES.values() if procedure in one.procedures]
    rules.sort(key=lambda rule: rule.acts_early != early)
    fitting = (
        rule for rule in rules if fits(settings, *rule.default_with) and not rule.refusal(settings)
    )
    fitting = (rule for rule in fitting if settings.observation.averages or not rule.sees_averages)
    names = (rule.name for rule in fitting if rule.node(settings) == settings.node)
    return *[LOGGED] * (not METHODS[LOGGED].refusal(settings)), *names


def check_needs(method: type[Declared], settings: Settings) -> None:
    """Refuses a method that does not fit, and names those of its kind that do."""
    if refusal := method.refusal(settings):
        kinds: Any = BASELINES, PREDICTORS, LEARNERS, YARDSTICKS
        kind: dict[str, Any] = next((one for one in kinds if method.name in one), {})
        others = [name for name, one in kind.items() if not one.refusal(settings)]
        others += [Stock.name] * (kind is LEARNERS and not has_one_set(settings))
        hint = f" Here you can use: {', '.join(others)}." * bool(others)
        raise UnfitError(f"{method.name} {refusal}{hint}")
