"""Running a policy that is stored as an archive, with code that the user has named."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.lookup import method_of
from mmrl.methods.policy import Policy, for_each_street, with_states, with_view
from mmrl.methods.registry import own_sections
from mmrl.problem.control import OFFSETS
from mmrl.runtime.compute.cluster import need_ray
from mmrl.runtime.data_files import changed_files
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import Location
from mmrl.runtime.user_code import Code
from mmrl.settings.load import changed
from mmrl.settings.migrations import algorithm_in
from mmrl.settings.modes import require
from mmrl.settings.schema import Settings
from mmrl.settings.stages import stages_of
from mmrl.simulation.simulator import Simulator, visible_cells_of
from mmrl.simulation.suite import open_set
from mmrl.training.policies.archive import unpack_saved
from mmrl.training.policies.card import ARCHIVE_FILE, node_of, read_card, settings_of
from mmrl.training.policies.fit import check_fit, is_portable


def revive(
    folder: Location, settings: Settings, dataset: Dataset, code: Code, until: ExitStack
) -> Policy:
    """It is built for the settings that it was trained under, as an ONNX model is."""
    check_fit(folder, card := read_card(folder), settings, dataset)
    if files := changed_files(card.get("data_files", {})):
        say(f"Warning: {folder} was made with other contents of {', '.join(files)}.")
    sizes = {f"realisations.{key}": value for key, value in settings.realisations}
    trained = changed(settings_of(card), {**sizes, "reward.function": None})
    if is_portable(card):
        of_dataset = "scene", "route", "sites", "tracing", "obstacles", "realisations", "suite"
        trained = trained.model_copy(update={key: getattr(settings, key) for key in of_dataset})
    if trained.users.count == 1:
        require(settings, f"The code of {folder}", "one_user")
    node = trained.policy.model_copy(update={"runs_on": node_of(card)})
    trained = trained.model_copy(update={"users": settings.users, "policy": node})
    if trained.training.schedule:  # the values of the round that was kept
        steps = [point["decisions"] for point in card["training"]["curve"]]
        kept = steps.index(card["training"]["kept_at_decisions"]) + 1
        trained = next(one.settings for one in stages_of(trained) if kept <= one.last)
    scratch = Path(until.enter_context(tempfile.TemporaryDirectory(prefix="mmrl-")))
    saved = unpack_saved(folder / ARCHIVE_FILE, scratch)
    training = {"algorithm": algorithm_in(saved, trained.training.algorithm)}
    saved_as = trained.model_copy(update={"training": trained.training.model_copy(update=training)})
    method, seed = method_of(saved_as, code), card["training"]["seed"]
    if trained.is_suite and not method.learns:
        return for_each_street(lambda one: method.as_rule(_as_tuned(one, trained), seed, code)[0])
    simulator = open_set(trained, dataset, "train")
    if not method.learns:
        return _spared(method.as_rule(simulator, seed, code)[0], simulator)
    problem = method.problem(simulator, dataset, seed, code)
    need_ray(settings.resources.cpus)  # RLlib would otherwise start one, open to the network
    learner = until.enter_context(method.restored(problem, saved))
    policy = with_view(method.policy_of(learner, problem, problem.observer()), simulator)
    return _spared(policy, simulator)


def _spared(policy: Policy, trained_on: Simulator) -> Policy:
    """It is not shown a phone's columns, which come last, if it was made without them."""
    if policy.control and policy.control.kind == OFFSETS:
        return policy
    size = trained_on.viewed(policy.visible_cells or 0, policy.averages, policy.speed).layout.size
    return with_states(policy, lambda states: states[:, :size])


def _as_tuned(street: Simulator, trained: Settings) -> Simulator:
    """The street, with the view, the node and the methods' own settings of a stored rule."""
    street = street.viewed(
        visible_cells_of(trained), trained.observation.averages, trained.shows_speed
    )
    sections = *own_sections(), "policy", "observation", "prediction", "training"
    street.settings = street.settings.model_copy(update={s: getattr(trained, s) for s in sections})
    return street
