"""Writing a policy as ONNX if that acts as the policy does, and otherwise as an archive."""

import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmrl.methods.method import Method
from mmrl.methods.policy import Decide, Policy
from mmrl.methods.walk import actions_in, walk
from mmrl.policies.archive import write_archive
from mmrl.policies.card import ARCHIVE_FILE, MODEL_FILE, Form
from mmrl.policies.stored import onnx_policy
from mmrl.problem.observation import Observer
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_set
from mmrl.support.errors import UserError, is_disk_full
from mmrl.training.onnx_model import write_onnx

CHECKPOINT = "checkpoint"
_CHECKED_WALKS = 50
_MAY_DIFFER = 0.001  # of the actions: two runtimes round differently, which can break a tie


class Played(NamedTuple):
    method: Method
    actor: Any  # the learner or the batched rule; None for any other rule
    observer: Observer
    policy: Policy


def store_policy(
    played: Played, validation: Simulator, checkpoint: Path, folder: Path
) -> tuple[Form, list[str]]:
    """Returns the form for the card, and what the user should know about it."""
    reason = "it is built for each street" if played.policy.for_street else "it has no act_batch"
    if hasattr(played.actor, "act_batch"):
        try:
            form = _as_onnx(played, validation, folder / MODEL_FILE)
        except Exception as error:  # a user's code can fail to be traced in any way
            if _is_all_ours(played, validation) or is_disk_full(error):
                raise
            (folder / MODEL_FILE).unlink(missing_ok=True)
            reason = str(error).strip().partition("\n")[0].partition(". ")[0][:200].rstrip(".")
            reason = reason if isinstance(error, UserError) else f"torch cannot trace it ({reason})"
        else:
            if checkpoint.exists():
                shutil.copytree(checkpoint, folder / CHECKPOINT)
            return form, []
    assert validation.dataset is not None
    test = open_set(validation.settings, validation.dataset, "test")
    each = [actions_in(walk(street, played.policy).log) for street in test.streets()]
    slots = max(one.shape[1] for one in each)
    actions = np.array([np.pad(one, ((0, 0), (0, slots - one.shape[1]))) for one in each])
    write_archive(folder / ARCHIVE_FILE, checkpoint, actions)
    note = f"{played.method.label} is stored as {ARCHIVE_FILE} and not as ONNX, since {reason}."
    return Form(is_onnx=False, acts_for=played.method.acts_for), [note]


def _is_all_ours(played: Played, validation: Simulator) -> bool:
    return played.method.is_ours and not validation.settings.observation.function


def _as_onnx(played: Played, validation: Simulator, file: Path) -> Form:
    actor, policy = played.actor, played.policy
    values = getattr(actor, "values_are", None) if played.method.is_ours else None
    memory_size = getattr(actor, "memory_size", 0)
    form = Form(
        True, values, memory_size, policy.step_by, played.method.acts_for, played.method.listens
    )
    write_onnx(actor, played.observer, validation, form, file)
    if not _is_all_ours(played, validation):
        _check_same_actions(policy, onnx_policy(file, form.step_by, validation.users), validation)
    return form


def _check_same_actions(policy: Policy, exported: Policy, validation: Simulator) -> None:
    differ = []

    def start(count: int) -> Decide:
        original, copy = policy.start(count), exported.start(count)

        def decide(states: np.ndarray, walks: np.ndarray) -> np.ndarray:
            actions = original(states, walks)
            differ.append(actions != copy(states, walks))
            return actions

        return decide

    simulator = next(validation.streets())
    count = min(-(-_CHECKED_WALKS // simulator.users), simulator.realisations)
    walk(simulator, policy._replace(start=start), count)
    if differ and (share := np.concatenate(differ).mean()) > _MAY_DIFFER:
        raise UserError(f"its ONNX model takes another action in {share:.1%} of the decisions")
