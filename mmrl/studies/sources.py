"""From what a user names as a policy to what can be played."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mmrl.channels.dataset.build import is_traced
from mmrl.channels.dataset.layout import dataset_folder
from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.suite import folder_names
from mmrl.methods.checks import why_unused
from mmrl.methods.learners.stock import STOCK
from mmrl.methods.method import Method, acts
from mmrl.methods.policy import Policy
from mmrl.methods.registry import LEARNERS, METHODS, UNTRAINED, YARDSTICKS, check_needs
from mmrl.methods.variants import STANDARD_SETS, Variant, variant_of
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.progress import say
from mmrl.runtime.sources import is_reference
from mmrl.runtime.storage.files import Location, locate
from mmrl.runtime.storage.home import home
from mmrl.runtime.tracking.store import Store, is_run_id
from mmrl.runtime.user_code import Code, can_take, import_live
from mmrl.settings.load import changed, was_asked_for
from mmrl.settings.params import KEY as PARAMS
from mmrl.settings.params import is_param
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_set
from mmrl.studies.engine.datasets import dataset_for
from mmrl.studies.engine.logged import policy_of_run
from mmrl.studies.engine.staleness import result_key
from mmrl.studies.train import train_tracked
from mmrl.training.policies.card import ARCHIVE_FILE, CARD_FILE, is_stored, model_file, read_card
from mmrl.training.policies.fit import check_assumptions
from mmrl.training.policies.stored import SHIPPED, acting_code, load_policy
from mmrl.training.revive import revive

_LEARNED = [name for name, learner in LEARNERS.items() if learner.is_baseline]
NAMES = (*UNTRAINED, *_LEARNED, *YARDSTICKS)
Source = Any  # one of NAMES, a stored policy's folder, or a user's rule
_WALLS = "scene.wall_thickness_m"
_NOT_ITS_OWN = (
    "{} cannot fix {}, which is not one of a rule's own settings. Give it to all policies with "
    "--set, or use `mmrl compare`."
)
_TRAIN_FIRST = "must be trained first. Run `mmrl train` with it, and evaluate the policy of that."


def prepared(
    settings: Settings, policies: Sequence[Source], split: str, code: Code, until: ExitStack
) -> tuple[Simulator, dict[str, str | Policy | Method]]:
    """Return the set, and each policy by its label. A wrong name is refused before any tracing."""
    variants = _labelled(policies)
    sources = {label: _find(variant.method) for label, variant in variants.items()}
    named = {source for source in sources.values() if isinstance(source, str)}
    for name in sorted(named):
        check_needs(METHODS[name], settings)
        if note := METHODS[name].caveat(settings):
            say(f"Note: {note}")
    for source in sources.values():
        if isinstance(source, Location):
            check_assumptions(source, read_card(source), settings, note=False)
    rules = {
        label: source for label, source in sources.items() if not isinstance(source, str | Location)
    }
    sources |= _with_params(rules, settings, variants)
    for label in sources.keys() - rules.keys():
        if variants[label].fixed:
            sources[label] = _with_own_settings(variants[label], settings)
    is_new_work = rules or named & set(_LEARNED)
    folders = (
        []
        if is_new_work
        else [source for source in sources.values() if isinstance(source, Location)]
    )
    recorded = _shared_datasets(folders)
    dataset = dataset_for(settings := _with_recorded_walls(settings, recorded), *recorded)
    for label, source in sources.items():
        if source in _LEARNED:
            sources[label] = _learned_baseline(source, settings, dataset)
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


def _labelled(policies: Sequence[Source]) -> dict[str, Variant]:
    """A policy given as text is labelled with it, unless it has a label. A function or a path whose
    name is taken gets a prime, so that no policy hides another."""
    texts = {policy: variant_of(policy) for policy in policies if isinstance(policy, str)}
    taken, labelled = [variant.label for variant in texts.values()], {}
    for label in (label for label in taken if taken.count(label) > 1):
        raise UserError(f"Two policies have the label {label}. Give each its own.")
    for policy in policies:
        if isinstance(policy, str):
            labelled[texts[policy].label] = texts[policy]
            continue
        label = str(policy)
        if callable(policy) or acts(policy):
            label = getattr(policy, "__name__", type(policy).__name__ if acts(policy) else label)
        while label in taken or label in labelled:
            label += "'"
        labelled[label] = Variant(label, policy, {})
    return labelled


def _find(policy: Source) -> Source:
    if callable(policy) or acts(policy) or policy in NAMES:
        return policy
    if policy in SHIPPED:
        return SHIPPED[policy]
    path = locate(str(policy))
    for folder in (
        (path, path.parent) if path.name.endswith((".onnx", ".json", ".zip")) else (path,)
    ):
        if is_stored(folder) and (folder == path or path.exists()):
            return folder
    if path.exists() or not isinstance(path, Path):
        raise UserError(f"{path} is not a policy: give a folder with {CARD_FILE} in it.")
    if is_run_id(str(policy)):
        return policy_of_run(Store(), str(policy))
    if is_reference(str(policy)):
        found = import_live(str(policy))
        Method(str(policy), found).check_kind()
        return found
    if policy in (*LEARNERS, *STOCK):
        raise UserError(f"{policy} {_TRAIN_FIRST}")
    raise UserError(
        f"The policy {policy} is not a baseline, a path, a run id or module:Name. "
        + suggest(str(policy), (*NAMES, *SHIPPED, *STANDARD_SETS))
    )


def _learned_baseline(name: str, settings: Settings, dataset: Dataset) -> Location:
    """Return its folder. It is trained once, with the same settings and budget as the method."""
    own: dict[str, Any] = {
        "training.params": {},
        "reward.function": None,
        "observation.function": None,
    }
    settings = changed(settings, {"training.algorithm": name, **own})
    key = result_key(changed(settings, {"name": name}), dataset, Code())
    folder = home() / "policies" / f"{name}-{key}"
    if not is_stored(folder):
        train_tracked(settings, 0, Code(), folder)
    return folder


def _with_own_settings(variant: Variant, settings: Settings) -> Method:
    """Return one of our rules or predictors, with the values that the variant gives its section."""
    rule = UNTRAINED.get(variant.method)
    for key in variant.fixed:
        if not (rule and rule.own and key.startswith(f"{rule.section()}.")):
            raise UserError(_NOT_ITS_OWN.format(variant.label, key))
    assert rule is not None
    settings = changed(settings, variant.fixed | {"training.algorithm": variant.method})
    for key in variant.fixed:
        if reason := why_unused(key, settings, rule):
            raise UserError(f"{variant.label}: {key} would do nothing {reason}")
    return Method(variant.method, rule, {}, rule, rule.own_settings(settings))


def _with_params(
    rules: dict[str, Any], settings: Settings, variants: dict[str, Variant]
) -> dict[str, Method]:
    """Each of the user's rules gets those of `training.params` that it can take."""
    params, methods = settings.training.params, {}
    unclaimed = {key for key in params if not any(can_take(rule, key) for rule in rules.values())}
    for label, rule in rules.items():
        own = {key: params[key] for key in params if key in unclaimed or can_take(rule, key)}
        for key in (key for key in variants[label].fixed if not is_param(key)):
            raise UserError(_NOT_ITS_OWN.format(label, key))
        if fixed := variants[label].fixed:
            own = dict(changed(settings, {PARAMS: own} | fixed).training.params)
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
