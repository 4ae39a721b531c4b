"""Writing a policy as ONNX if that acts as the policy does, and otherwise as an archive."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmrl.methods.control.answers import is_xapp, names_of
from mmrl.methods.method import Method, can_be_traced
from mmrl.methods.policy import Decide, Policy, with_states
from mmrl.methods.walk import walk
from mmrl.problem.observation import Observer
from mmrl.runtime.errors import UserError, is_disk_full
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_set
from mmrl.training.onnx_model import write_onnx
from mmrl.training.policies.archive import write_archive
from mmrl.training.policies.card import ARCHIVE_FILE, MODEL_FILE, Form, shape_of
from mmrl.training.policies.stored import onnx_policy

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
    by_street = played.policy.for_street and can_be_traced(played.method.thing)
    reason = "it is built for each street" if by_street else "it has no act_batch"
    if played.method.predicts or played.method.takes_logs:
        reason = "it is fitted to a street's logs by Python code"
    if can_be_traced(played.actor):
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
    walks = [walk(street, played.policy) for street in _test_streets(validation)]
    write_archive(folder / ARCHIVE_FILE, checkpoint, walks)
    note = f"{played.method.label} is stored as {ARCHIVE_FILE} and not as ONNX, since {reason}."
    return Form(False, acts_for=played.method.acts_for, control=names_of(played.method.thing)), [
        note
    ]


def _is_all_ours(played: Played, validation: Simulator) -> bool:
    return played.method.is_ours and not validation.settings.observation.function


def _as_onnx(played: Played, validation: Simulator, file: Path) -> Form:
    actor, policy = played.actor, played.policy
    step_by = (
        policy.for_street(next(validation.streets())) if policy.for_street else policy
    ).step_by
    values = getattr(actor, "values_are", None) if played.method.is_ours else None
    memory_size = getattr(actor, "memory_size", 0)
    form = Form(True, values, memory_size, step_by, played.method.acts_for, played.method.listens)
    form = form._replace(ignores_location=_ignores_location(played, validation))
    if control := played.method.control(validation.settings):
        goes_anywhere = played.method.is_ours and hasattr(actor, "is_fallback")
        form = form._replace(
            control=control.names, one_by_one=played.method.has_hooks, goes_anywhere=goes_anywhere
        )
    write_onnx(actor, played.observer, shape_of(validation, form), form, file, control)
    if _is_all_ours(played, validation):
        return form
    exported, streets = (
        onnx_policy(file, form.step_by, validation.settings, control),
        [*validation.streets()],
    )
    # A rule that is built for each street may turn out to be the same on all.
    for street in [*streets, *_test_streets(validation)] if policy.for_street else streets[:1]:
        own = policy.for_street(street) if policy.for_street else policy
        if (share := _share_differing(own, exported, street, _CHECKED_WALKS)) > _MAY_DIFFER:
            where = f" on {street.settings.name}" * bool(policy.for_street)
            raise UserError(
                f"its ONNX model takes another action in {share:.1%} of the decisions{where}"
            )
    return form


def _test_streets(validation: Simulator) -> Iterator[Simulator]:
    assert validation.dataset is not None
    if validation.settings.realisations.test:
        yield from open_set(validation.settings, validation.dataset, "test").streets()


def _ignores_location(played: Played, validation: Simulator) -> bool:
    """Whether a rule acts the same when it is told that it is elsewhere on the route."""
    method, rng = played.method, np.random.default_rng(0)
    if method.learns or validation.located < 3 or is_xapp(method.thing):
        return False
    if method.is_ours and method.declared.knows != "street":
        return True

    def elsewhere(states: np.ndarray) -> np.ndarray:
        moved = rng.integers(1, validation.located, (len(states), 1)) * (states[:, :1] > 0)
        return np.c_[moved, states[:, 1:]].astype(states.dtype)

    lost = with_states(played.policy, elsewhere)
    return not any(
        _share_differing(played.policy, lost, validation, n) for n in (1, _CHECKED_WALKS)
    )


def _share_differing(policy: Policy, other: Policy, street: Simulator, most_walks: int) -> float:
    """Of the actions, in the states that the first policy meets."""
    differ = []

    def start(count: int) -> Decide:
        original, copy = policy.start(count), other.start(count)

        def decide(states: np.ndarray, walks: np.ndarray) -> np.ndarray:
            actions = original(states, walks)
            differ.append((actions != copy(states, walks)).reshape(len(states), -1).any(1))
            return actions

        return decide

    count = min(-(-most_walks // street.users), street.realisations)
    walk(street, policy._replace(start=start), count)
    return float(np.concatenate(differ).mean()) if differ else 0.0
