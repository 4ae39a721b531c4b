"""Running a stored policy: a folder with a model and its card. It needs no torch."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.policy import Policy, with_memory, without_memory
from mmrl.methods.registry import BASELINES
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location
from mmrl.settings.load import differences
from mmrl.settings.schema import Settings
from mmrl.simulation.actions import joined
from mmrl.simulation.slot.records import NO_ACTION
from mmrl.training.policies.archive import recorded_policy
from mmrl.training.policies.card import (
    ARCHIVE_FILE,
    MODEL_FILE,
    model_file,
    node_of,
    read_card,
    settings_of,
)
from mmrl.training.policies.fit import WORLD, check_fit, visible_cells_for

SHIPPED = "pretrained"
PRETRAINED = Path(__file__).with_name(SHIPPED)


def load_policy(
    folder: Location, settings: Settings, dataset: Dataset, split: str | None = None
) -> Policy:
    """Refuses a policy that does not fit the environment. An archive can only repeat its recorded
    actions, so for one the `split` must be the test set."""
    card = read_card(folder)
    check_fit(folder, card, settings, dataset)
    rule = BASELINES.get(card["settings"]["training"]["algorithm"])
    keeps_link, node = bool(rule and rule.make_before_break), node_of(card)
    if model_file(card) == ARCHIVE_FILE:
        _check_recorded(folder, card, settings, dataset, split)
        return recorded_policy(folder / ARCHIVE_FILE, keeps_link, node)
    policy = onnx_policy(folder / MODEL_FILE, card.get("step_by", "decision"), settings.users.count)
    trained = settings_of(card)
    visible_cells, averages = (
        visible_cells_for(trained),
        rule.sees_averages if rule else trained.observation.averages,
    )
    return policy._replace(
        make_before_break=keeps_link, visible_cells=visible_cells, averages=averages, node=node
    )


def onnx_policy(file: Location, step_by: str, users: int = 1) -> Policy:
    """A policy for one user is spared the columns on the others, which come last."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4  # its errors are raised too
    session = onnxruntime.InferenceSession(file.read_bytes(), options)

    state, *memory = session.get_inputs()
    rows = (-1, users)[: len(state.shape) - 1]
    listen = [one.name for one in session.get_outputs() if one.name == "listen"]

    def run(states: np.ndarray, *outputs: str, **inputs: np.ndarray) -> Any:
        inputs["state"] = states[:, : state.shape[-1]]
        feed = {name: one.reshape(*rows, one.shape[1]) for name, one in inputs.items()}
        answers = session.run(["action", *outputs, *listen], feed)
        answers = [one.reshape(len(states), *one.shape[len(rows) :]) for one in answers]
        if (refused := answers[0] == NO_ACTION).any():
            raise UserError(
                f"The policy {file.parent} met a state out of its range: "
                f"{states[refused][0].tolist()}. Evaluate it with the link that it was trained on, "
                "or train again."
            )
        return [joined(answers[0], answers[-1]), *answers[1:-1]] if listen else answers

    if not memory:
        return without_memory(lambda states: run(states)[0])
    return with_memory(lambda s, m: run(s, "next_memory", memory=m), memory[0].shape[-1], step_by)


def _check_recorded(
    folder: Location, card: dict[str, Any], given: Settings, dataset: Dataset, split: str | None
) -> None:
    trained = settings_of(card)
    same = card["dataset"] == dataset.name and not differences(trained, given, (*WORLD, "sites"))
    # A dataset's name says neither which set a street is in, nor at what speed it is walked.
    same = same and _test_streets(trained) == _test_streets(given)
    if not (same and split == "test" and given.realisations.test <= trained.realisations.test):
        flags = " ".join(f"--code {shlex.quote(one)}" for one in acting_code(card))
        raise UserError(
            f"The policy {folder} is Python code, which runs only if you name it. Without that, it "
            f"can only repeat its actions on its own test set. Use `mmrl evaluate` with {flags}."
        )


def _test_streets(settings: Settings) -> list[tuple]:
    streets = map(settings.on_street, settings.suite.test)
    return [(one.scene, one.route, one.sites) for one in streets]


def acting_code(card: dict[str, Any]) -> dict[str, Any]:
    """The records of the code that a policy needs in order to act, which its reward is not."""
    settings = settings_of(card)
    needed = settings.training.algorithm, settings.observation.function
    return {name: one for name, one in card.get("code", {}).items() if name in needed}
