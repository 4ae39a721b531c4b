"""Policies of every kind, side by side on the same realisations."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mmrl.channels.dataset.build import is_traced
from mmrl.channels.dataset.layout import dataset_folder
from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.suite import folder_names
from mmrl.compute.cluster import ray_scope
from mmrl.evaluation.events import events_in
from mmrl.evaluation.measures import Episodes, pooled
from mmrl.evaluation.play import (
    MEMORY_NOTE,
    ByStreet,
    acts_again,
    counts_of,
    over_streets,
)
from mmrl.evaluation.statistics import intervals, minus
from mmrl.evaluation.walks_file import write_walks
from mmrl.experiments.datasets import dataset_for
from mmrl.experiments.single_run import train_tracked
from mmrl.experiments.tracking.store import Store, is_run_id
from mmrl.methods.learners.stock import STOCK
from mmrl.methods.lookup import baseline
from mmrl.methods.method import Method, acts
from mmrl.methods.policy import Policy
from mmrl.methods.registry import LEARNERS, METHODS, UNTRAINED, YARDSTICKS, check_needs
from mmrl.methods.walk import Walks, walk
from mmrl.policies.card import ARCHIVE_FILE, CARD_FILE, is_stored, model_file, read_card
from mmrl.policies.fit import check_assumptions
from mmrl.policies.stored import PRETRAINED, SHIPPED, acting_code, load_policy
from mmrl.settings.load import changed, was_asked_for
from mmrl.settings.modes import require
from mmrl.settings.naming import recipe_of
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_set
from mmrl.storage.files import Location, digest, locate
from mmrl.storage.home import home
from mmrl.support.errors import UserError, suggest
from mmrl.support.progress import progress, say
from mmrl.support.sources import is_reference
from mmrl.support.user_code import Code, can_take, import_live
from mmrl.support.version import code_version, source_of
from mmrl.training.revive import revive

_LEARNED = [name for name, one in LEARNERS.items() if one.is_baseline]
NAMES = (*UNTRAINED, *_LEARNED, *YARDSTICKS)
Source = Any  # one of NAMES, a stored policy's folder, or a user's rule
_WALLS = "scene.wall_thickness_m"
_TRAIN_FIRST = "must be trained first. Run `mmrl train` with it, and evaluate the policy of that."


@ray_scope()
def side_by_side(
    settings: Settings,
    policies: Sequence[Source],
    split: str,
    code: Code,
    walks: Location | None = None,
) -> dict[str, Any]:
    """`code` is what stored policies may run, and `walks` a file for each walk's measures."""
    with ExitStack() as until:
        simulator, ready = prepared(settings, policies, split, code, until)
        played = {}
        with progress(f"Evaluating on the {split} set", len(ready)) as advance:
            for label, source in ready.items():
                played[label] = _measure(label, source, simulator)
                advance(1)
    result = {
        "dataset": _dataset(simulator).name,
        "split": split,
        "realisations": getattr(settings.realisations, split),
        **_compared({label: over_streets(one) for label, one in played.items()}),
    }
    if walks:
        write_walks(walks, played)
        result["walks"] = str(walks)
    if settings.is_suite:
        result["streets"] = {
            place.name: _compared({label: pooled(one[place.name]) for label, one in played.items()})
            for place in getattr(settings.suite, split)
        }
    return result


@ray_scope()
def walk_events(
    settings: Settings, policy: Source, split: str, realisation: int, code: Code
) -> list[dict[str, Any]]:
    require(settings, "An event log", "one_street")
    if not 0 <= realisation < (count := getattr(settings.realisations, split)):
        raise UserError(f"The {split} set has the walks 0 to {count - 1}, and not {realisation}.")
    with ExitStack() as until:
        simulator, ready = prepared(settings, [policy], split, code, until)
        log = walks_of(next(iter(ready.values())), simulator, realisation + 1)[0].log
    return events_in(log, simulator, realisation)


def _compared(episodes: dict[str, Episodes]) -> dict[str, Any]:
    first, *others = episodes
    return {
        "policies": {label: intervals(one) for label, one in episodes.items()},
        "first_minus": {label: minus(episodes[first], episodes[label]) for label in others},
    }


def prepared(
    settings: Settings, policies: Sequence[Source], split: str, code: Code, until: ExitStack
) -> tuple[Simulator, dict[str, str | Policy | Method]]:
    """A wrong name is refused before any tracing."""
    sources = {label: _find(policy, settings) for label, policy in _labelled(policies).items()}
    named = {label for label, source in sources.items() if isinstance(source, str)}
    for name in sorted(named):
        check_needs(METHODS[name], settings)
        if note := METHODS[name].caveat(settings):
            say(f"Note: {note}")
    for source in sources.values():
        if isinstance(source, Location):
            check_assumptions(source, read_card(source), settings, note=False)
    rules = {label: one for label, one in sources.items() if not isinstance(one, str | Location)}
    sources |= _with_params(rules, settings)
    is_new_work = rules or named & set(_LEARNED)
    folders = [] if is_new_work else [one for one in sources.values() if isinstance(one, Location)]
    recorded = _shared_datasets(folders)
    dataset = dataset_for(settings := _with_recorded_walls(settings, recorded), *recorded)
    for name in sorted(named & set(_LEARNED)):
        sources[name] = _learned_baseline(name, settings, dataset)
    stored = {
        label: _stored(source, settings, dataset, split, code, until)
        for label, source in sources.items()
        if isinstance(source, Location)
    }
    return open_set(settings, dataset, split), sources | stored


def _shared_datasets(policies: Sequence[Location]) -> set[str]:
    """Return the folders of the datasets that all these stored policies were made on."""
    each = [set(folder_names(read_card(policy)["dataset"])) for policy in policies]
    return set.intersection(*each) if each else set()


def _with_recorded_walls(settings: Settings, recorded: set[str]) -> Settings:
    """Stored policies keep their paths if only the default thickness of the walls would differ."""
    if settings.is_suite or was_asked_for(settings, _WALLS) or not settings.scene.wall_thickness_m:
        return settings
    thin = changed(settings, {_WALLS: None})
    if (folder := dataset_folder(home(), thin, recorded)).name not in recorded:
        return settings
    if not is_traced(folder, thin):
        return settings
    say(
        "Note: these policies keep the paths that they were made on, with walls of 0.1 m, which "
        f"resonate. For thick walls, add --set {_WALLS}={settings.scene.wall_thickness_m:g}."
    )
    return thin


def _labelled(policies: Sequence[Source]) -> dict[str, Source]:
    """A policy given as text is labelled with it. A function or a path whose name is taken gets a
    prime, so that no policy hides another."""
    texts, labelled = {policy for policy in policies if isinstance(policy, str)}, {}
    for policy in policies:
        label = str(policy)
        if callable(policy) or acts(policy):
            label = getattr(policy, "__name__", type(policy).__name__ if acts(policy) else label)
        while not isinstance(policy, str) and (label in texts or label in labelled):
            label += "'"
        labelled[label] = policy
    return labelled


def _find(policy: Source, settings: Settings) -> Source:
    if callable(policy) or acts(policy) or policy in NAMES:
        return policy
    if policy == SHIPPED:
        return PRETRAINED
    path = locate(str(policy))
    for folder in (
        (path, path.parent) if path.name.endswith((".onnx", ".json", ".zip")) else (path,)
    ):
        if is_stored(folder) and (folder == path or path.exists()):
            return folder
    if path.exists() or not isinstance(path, Path):
        raise UserError(f"{path} is not a policy: give a folder with {CARD_FILE} in it.")
    if is_run_id(str(policy)):
        return Store().policy_of(str(policy))
    if is_reference(str(policy)):
        found = import_live(str(policy))
        Method(str(policy), found).check_kind()
        return found
    if policy in (*LEARNERS, *STOCK):
        raise UserError(f"{policy} {_TRAIN_FIRST}")
    raise UserError(
        f"The policy {policy} is not a baseline, a path, a run id or module:Name. "
        + suggest(str(policy), (*NAMES, SHIPPED))
    )


def _learned_baseline(name: str, settings: Settings, dataset: Dataset) -> Location:
    """It is trained once, with the same settings and budget as the method."""
    own: dict[str, Any] = {
        "training.params": {},
        "reward.function": None,
        "observation.function": None,
    }
    settings = changed(settings, {"training.algorithm": name, **own})
    recipe = [
        dataset.name,
        source_of(code_version()),
        {**recipe_of(settings), "name": None},
    ]
    folder = home() / "policies" / f"{name}-{digest(recipe)}"
    if not is_stored(folder):
        train_tracked(settings, 0, Code(), folder)
    return folder


def _with_params(rules: dict[str, Any], settings: Settings) -> dict[str, Method]:
    """Each of the user's rules gets those of `training.params` that it can take."""
    params, methods = settings.training.params, {}
    unclaimed = {key for key in params if not any(can_take(one, key) for one in rules.values())}
    for label, rule in rules.items():
        own = {key: params[key] for key in params if key in unclaimed or can_take(rule, key)}
        methods[label] = Method(label, rule, own)
        if hasattr(rule, "build_algo") or (isinstance(rule, type) and methods[label].learns):
            raise UserError(f"{label} {_TRAIN_FIRST}")
        methods[label].check()
        check_needs(declared := methods[label].declared, settings)
        if note := declared.caveat(settings):
            say(f"Note: {note}")
    return methods


def _stored(
    folder: Location, settings: Settings, dataset: Dataset, split: str, code: Code, until: ExitStack
) -> Policy:
    card = read_card(folder)
    if model_file(card) != ARCHIVE_FILE:
        return load_policy(folder, settings, dataset)
    if code or not acting_code(card):
        named = code.for_record(acting_code(card), f"The policy {folder}")
        return revive(folder, settings, dataset, named, until)
    policy = load_policy(folder, settings, dataset, split)
    say(f"Note: {folder} repeats the actions that it recorded on this test set. No code is run.")
    return policy


def _dataset(simulator: Simulator) -> Dataset:
    assert simulator.dataset is not None
    return simulator.dataset


def walks_of(
    source: str | Policy | Method, street: Simulator, count: int | None = None
) -> tuple[Walks, Policy | None]:
    if isinstance(source, str) and source in YARDSTICKS:
        return YARDSTICKS[source].walks(street, count), None
    if isinstance(source, str):
        source = baseline(source, street)
    policy = source.as_rule(street)[0] if isinstance(source, Method) else source
    return walk(street, policy, count), policy


def _measure(label: str, source: str | Policy | Method, simulator: Simulator) -> ByStreet:
    played: ByStreet = {}
    for street in simulator.streets():
        walks, policy = walks_of(source, street)
        may_remember = isinstance(source, Method) and not played
        if (
            may_remember
            and policy
            and policy.one_at_a_time
            and not acts_again(street, policy, walks)
        ):
            say(f"Note: {MEMORY_NOTE.format(label)}")
        played[street.settings.name] = counts_of(walks, street)
    return played
