"""Refusing a policy whose actions on one walk depend on other walks.

Its figures would hang on how many walks are played, and in which order. This finds honest
mistakes, on a few walks. It is no sandbox.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mmrl.methods.policy import Decide, Policy
from mmrl.methods.walk import walk
from mmrl.runtime.errors import LeakError, UserError
from mmrl.runtime.shared_state import SharedState
from mmrl.simulation.simulator import Simulator

_WALKS = 8
_REMEMBERS = (
    "{} acts differently when a walk is repeated, because it remembers other walks. Give each walk "
    "its own memory. A rule keeps that in attributes which its __init__ makes, and not in its "
    "class or its module. A learner clears it in reset(), and act_batch has the argument memory."
)
_MIXES = (
    "The actions of {} on one walk depend on the other walks that are played beside it. Treat each "
    "row of a batch by itself: take no mean over the rows, and put a BatchNorm into eval mode."
)


class _Call(NamedTuple):
    states: np.ndarray
    walks: np.ndarray
    actions: np.ndarray


class Recording:
    """The states that a policy met on the first few walks of a street, and its actions there."""

    def __init__(self, street: Simulator, policy: Policy) -> None:
        self._street, self._calls = street, list[_Call]()
        self._count = min(max(_WALKS // street.users, 4), street.realisations)
        policy = self._on_street(policy)

        def start(count: int) -> Decide:
            decide = policy.start(count)

            def recorded(states: np.ndarray, walks: np.ndarray) -> np.ndarray:
                self._calls.append(_Call(states.copy(), walks, decide(states, walks)))
                return self._calls[-1].actions

            return recorded

        walk(street, policy._replace(start=start), self._count)

    def _on_street(self, policy: Policy) -> Policy:
        return policy.for_street(self._street) if policy.for_street else policy

    def departures(self, policy: Policy, in_other_company: bool = False) -> list[int]:
        """Show a policy the same states, and return the numbers of the calls in which it acts
        otherwise. `in_other_company`, every second walk gets states from another time, and is
        not looked at. Batches keep their size, so that sums are rounded as before."""
        users, departed = self._street.users, []
        decide = self._on_street(policy).start(self._count * users)
        for number, (states, walks, actions) in enumerate(self._calls):
            is_kept = (walks // users % 2 == 0) | (not in_other_company)
            states = states.copy()
            elsewhere = self._calls[-1 - number].states[:users]
            states[~is_kept] = np.resize(elsewhere, states[~is_kept].shape)
            if (decide(states, walks) != actions)[is_kept].any():
                departed.append(number)
        return departed


def check_independent(
    street: Simulator, policy: Policy, label: str, *objects: Any
) -> Callable[[Policy], bool]:
    """Refuse the policy if other walks change its actions. One that draws at random may pass.

    Args:
        street: Where it is tried.
        policy: It is made of the user's `objects`.
        label: Its name, for the message.

    Returns:
        A function that says whether another policy acts as this one, as far as chance lets it tell.
    """
    shared = SharedState(*objects)
    recording = Recording(street, policy)
    is_random = shared.rewind_generators()
    if recording.departures(policy):
        if shared.has_changed():
            raise LeakError(_REMEMBERS.format(label))
        is_random = True  # from a generator that it makes anew, without a seed
    if not (is_random or policy.one_at_a_time) and _mixes_walks(recording, policy):
        raise LeakError(_MIXES.format(label))
    shared.rewind_generators()
    return lambda other: is_random or not recording.departures(other)


def _mixes_walks(recording: Recording, policy: Policy) -> bool:
    try:
        departed = recording.departures(policy, in_other_company=True)
        return bool(departed) and departed == recording.departures(policy, in_other_company=True)
    except UserError:  # it insists on states that follow one another, so this cannot tell
        return False
