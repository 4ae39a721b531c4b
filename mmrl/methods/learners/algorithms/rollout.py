"""PPO's samples as arrays: some steps of many walks, their advantages, and batches of them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
import tree
from ray.rllib.core import Columns

MASK = "action_mask"


class Rollout(NamedTuple):
    """Each array is [steps, walks, ...]."""

    columns: dict[str, Any]  # what the module was given and what it chose, by RLlib's names
    rewards: np.ndarray
    discounts: np.ndarray  # η to the power of the slots that passed
    values: np.ndarray
    next_values: np.ndarray  # 0 at the end of the route, but not at a time limit
    ended: np.ndarray  # a new walk takes this one's place after the step


def advantages_of(rollout: Rollout, lambda_: float) -> np.ndarray:
    """Generalised advantage estimation, with a discount dₜ for each step.

    Aₜ = δₜ + dₜ·λ·Aₜ₊₁,   where δₜ = rₜ + dₜ·V(sₜ₊₁) − V(sₜ)

    The sum stops at the end of a walk, and at the last step.
    """
    advantages = rollout.rewards + rollout.discounts * rollout.next_values - rollout.values
    carried = lambda_ * rollout.discounts * ~rollout.ended
    for step in reversed(range(len(advantages) - 1)):
        advantages[step] += carried[step] * advantages[step + 1]
    return advantages.astype(np.float32)


def as_batch(rollout: Rollout, lambda_: float, sequence: int) -> dict[str, Any]:
    """What RLlib's loss takes, with a row for each step. For a recurrent module a row is a
    `sequence` of steps of one walk, filled up with steps that do not count."""
    advantages = advantages_of(rollout, lambda_)
    columns = rollout.columns | {
        Columns.ADVANTAGES: torch.from_numpy(
            (advantages - advantages.mean()) / max(advantages.std(), np.float32(1e-4))
        ),
        Columns.VALUE_TARGETS: torch.from_numpy(advantages + rollout.values),
    }
    if not sequence:
        return {name: column.flatten(0, 1) for name, column in columns.items()}
    steps, walks, counts = map(torch.from_numpy, sequences_of(rollout.ended, sequence))
    memory = columns.pop(Columns.STATE_IN)
    return {name: column[steps, walks] for name, column in columns.items()} | {
        Columns.STATE_IN: tree.map_structure(lambda one: one[steps[:, 0], walks[:, 0]], memory),
        Columns.LOSS_MASK: counts,
        Columns.SEQ_LENS: counts.sum(1),
    }


def sequences_of(ended: np.ndarray, longest: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cuts the steps [steps, walks] into sequences, none of which goes past the end of a walk.
    Returns their steps [n, longest], their walks [n, 1], and which steps count [n, longest]."""
    begins = np.roll(ended, 1, axis=0)
    begins[::longest] = True
    firsts = np.flatnonzero(begins.T)
    lengths = np.diff(firsts, append=ended.size)[:, None]
    walks, steps = np.divmod(firsts[:, None], len(ended))
    ahead = np.arange(longest)
    return steps + np.minimum(ahead, lengths - 1), walks, ahead < lengths


def minibatches(batch: dict[str, Any], rows: int, rng: np.random.Generator) -> Iterator[dict]:
    """One epoch, in equal parts of about so many rows."""
    order = torch.from_numpy(rng.permutation(len(batch[Columns.ACTIONS])))
    for part in order.chunk(max(round(len(order) / rows), 1)):
        yield tree.map_structure(lambda column: column.index_select(0, part), batch)  # noqa: B023
