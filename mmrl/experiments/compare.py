"""Policies of every kind, side by side on the same realisations."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.read import Dataset
from mmrl.environment.simulator import Simulator, open_split
from mmrl.evaluation.measures import Episodes
from mmrl.evaluation.play import play, play_optimum
from mmrl.evaluation.statistics import intervals, minus
from mmrl.experiments.single_run import train_tracked
from mmrl.experiments.tracking.store import Store, is_run_id
from mmrl.policies.baselines import BASELINES, baseline, check_rule
from mmrl.policies.card import CARD_FILE, is_stored
from mmrl.policies.stored import load_policy
from mmrl.policies.user_function import import_function, user_policy
from mmrl.settings.load import changed
from mmrl.settings.schema import LEARNED_BASELINES, Settings
from mmrl.storage.files import Location, digest, locate
from mmrl.storage.home import home
from mmrl.support.errors import UserError, suggest
from mmrl.support.progress import progress
from mmrl.support.version import code_version, source_of

NAMES = (*BASELINES, *LEARNED_BASELINES, "optimum")
Source = str | Location | Callable  # one of NAMES, a stored policy's folder, or a function


def compare(settings: Settings, policies: Sequence[Source], split: str) -> dict[str, Any]:
    # A wrong name is refused before any tracing.
    sources = {label: _find(policy) for label, policy in _labelled(policies).items()}
    named = {label for label, source in sources.items() if isinstance(source, str)}
    for name in named:
        check_rule(name, settings)
    dataset = build_dataset(settings)
    simulator = open_split(settings, dataset, split)
    for name in sorted(named & set(LEARNED_BASELINES)):
        sources[name] = _learned_baseline(name, settings, dataset)
    measure = {label: _prepare(label, one, simulator, dataset) for label, one in sources.items()}
    episodes = {}
    with progress(f"Evaluating on the {split} set", len(sources)) as advance:
        for label in sources:
            episodes[label] = measure[label]()
            advance(1)
    first, *others = episodes
    return {
        "dataset": dataset.name,
        "split": split,
        "realisations": simulator.realisations,
        "policies": {label: intervals(one) for label, one in episodes.items()},
        "first_minus": {label: minus(episodes[first], episodes[label]) for label in others},
    }


def _labelled(policies: Sequence[Source]) -> dict[str, Source]:
    """A policy given as text is labelled with it. A function or a path whose name is taken gets a
    prime, so that no policy hides another."""
    texts, labelled = {policy for policy in policies if isinstance(policy, str)}, {}
    for policy in policies:
        label = getattr(policy, "__name__", repr(policy)) if callable(policy) else str(policy)
        while not isinstance(policy, str) and (label in texts or label in labelled):
            label += "'"
        labelled[label] = policy
    return labelled


def _find(policy: Source) -> Source:
    if callable(policy) or policy in NAMES:
        return policy
    path = locate(str(policy))
    for folder in (path, path.parent) if path.name.endswith((".onnx", ".json")) else (path,):
        if is_stored(folder) and (folder == path or path.exists()):
            return folder
    if path.exists() or not isinstance(path, Path):
        raise UserError(f"{path} is not a policy: give a folder with {CARD_FILE} in it.")
    if is_run_id(str(policy)):
        return Store().policy_of(str(policy))
    if ":" in str(policy):
        return import_function(str(policy))
    raise UserError(
        f"The policy {policy} is not a baseline, a path, a run id or module:callable. "
        + suggest(str(policy), NAMES)
    )


def _learned_baseline(name: str, settings: Settings, dataset: Dataset) -> Location:
    """It is trained once, with the same settings and budget as the method."""
    settings = changed(settings, {"training.algorithm": name})
    recipe = [
        dataset.name,
        source_of(code_version()),
        {**settings.recipe(), "name": None},
    ]
    folder = home() / "policies" / f"{name}-{digest(recipe)}"
    if not is_stored(folder):
        train_tracked(settings, 0, folder)
    return folder


def _prepare(
    label: str, source: Source, simulator: Simulator, dataset: Dataset
) -> Callable[[], Episodes]:
    if isinstance(source, Location):
        policy = load_policy(source, simulator.settings, dataset)
    elif callable(source):
        policy = user_policy(source, label, simulator)
    elif source == "optimum":
        return lambda: play_optimum(simulator)
    else:
        return lambda: play(simulator, baseline(source, simulator, dataset))
    return lambda: play(simulator, policy)
