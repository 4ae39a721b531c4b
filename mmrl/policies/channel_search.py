"""`channel-search`: a yardstick for many users, which no real network could run.

It makes the moves that `interference-aware` would make if it knew the true channels of this slot.
It knows nothing of later slots and searches one move at a time, so it is no bound.
"""

import numpy as np

from mmrl.environment.coupling import true_coupling
from mmrl.environment.simulator import Simulator
from mmrl.policies.interface import Policy
from mmrl.policies.network.moves import Candidates
from mmrl.policies.network.seen import beam_actions, is_due, seen_in

NAME = "channel-search"


def channel_search(street: Simulator) -> Policy:
    street, rule = street.viewed(0), street.settings.channel_search

    def decide(walkers: np.ndarray, _: np.ndarray) -> np.ndarray:
        states = street.observe(walkers.reshape(-1, street.users))
        if not is_due(seen := seen_in(np, states, street.sites)).any():
            return beam_actions(np, seen, rule).ravel()
        candidates = Candidates(np, seen, street.settings)
        return candidates.greedy_actions(true_coupling(street, walkers), rule).ravel()

    return Policy(lambda _: decide, listed=0, peeks=True)
