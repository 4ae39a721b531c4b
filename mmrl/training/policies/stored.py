"""Running a stored policy: a folder with a model and its card. It needs no torch."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.control.answers import controlled
from mmrl.methods.control.control import Control
from mmrl.methods.policy import Policy, with_memory, without_memory
from mmrl.methods.registry import BASELINES
from mmrl.problem.control import OFFSETS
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
from mmrl.training.policies.fit import WORLD, check_fit, control_of_card, view_of

SHIPPED = {name: Path(__file__).with_name(name) for name in ("pretrained", "pretrained-v1")}
PRETRAINED, PRETRAINED_V1 = SHIPPED.values()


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
    how = card.get("step_by", "decision"), settings, control_of_card(card)
    policy = onnx_policy(folder / MODEL_FILE, *how)
    return policy._replace(make_before_break=keeps_link, node=node, **view_of(card))


def onnx_policy(
    file: Location, step_by: str, settings: Settings, control: Control | None = None
) -> Policy:
    """A policy for one user is spared the columns on the others, which come last."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4  # its errors are raised too
    session = onnxruntime.InferenceSession(file.read_bytes(), options)

    ports = {port.name: port for port in session.get_inputs()}
    state = ports["state"]
    rows = (-1, settings.users.count)[: len(state.shape) - 1]
    listen = [one.name for one in session.get_outputs() if one.name == "listen"]

    names = [*control.names] if control else ["action", *listen]

    def run(states: np.ndarray, *outputs: str, **inputs: np.ndarray) -> Any:
        inputs["state"] = states[:, : state.shape[-1]]
        if "slot_ms" in ports:
            inputs["slot_ms"] = np.full(
                (len(states), 1), 1000 * settings.route.interval_s, np.float32
            )
        feed = {name: one.reshape(*rows, one.shape[1]) for name, one in inputs.items()}
        if state.shape[0] == 1:
            each = (session.run(names, {"state": row[None]}) for row in feed["state"])
            answers = list(map(np.concatenate, zip(*each, strict=True)))
        else:
            answers = session.run([*names, *outputs], feed)
        answers = [one.reshape(len(states), *one.shape[len(rows) :]) for one in answers]
        first, more = answers[0].reshape(len(states), -1)[:, 0], answers[len(names) :]
        if (refused := np.isnan(first) if control else first == NO_ACTION).any():
            raise UserError(
                f"The policy {file.parent} met a state out of its range: "
                f"{states[refused][0].tolist()}. Evaluate it with the link that it was trained on, "
                "or train again."
            )
        if control and control.kind != OFFSETS:
            return np.stack(answers[: len(names)], 1), *more
        return joined(*answers[:2]) if listen else answers[0], *more

    policy = without_memory(lambda states: run(states)[0])
    if "memory" in ports:
        size = ports["memory"].shape[-1]
        policy = with_memory(lambda s, m: run(s, "next_memory", memory=m), size, step_by)
    return controlled(policy, control) if control else policy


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
