"""`channel-search`: a yardstick for many users, which no real network could run."""

import numpy as np

from mmrl.methods.bounds.yardstick import Yardstick
from mmrl.methods.network.moves import Candidates
from mmrl.methods.network.one_user import beam_actions, is_due
from mmrl.methods.network.settings import MOVE_RANGES, MoveSettings
from mmrl.methods.policy import Policy
from mmrl.methods.walk import Walks, walk
from mmrl.settings.schema import Settings
from mmrl.simulation.coupling import true_coupling
from mmrl.simulation.simulator import Simulator


class ChannelSearch(Yardstick):
    """It makes the moves that `interference-aware` would make if it knew the true channels of this
    slot. It knows nothing of later slots and searches one move at a time, so it is no bound."""

    name, needs = "channel-search", ("many_users",)
    own, ranges = MoveSettings, MOVE_RANGES

    @staticmethod
    def walks(street: Simulator, count: int | None = None) -> Walks:
        return walk(street, channel_search(street), count)

    @classmethod
    def caveat(cls, settings: Settings) -> str:
        return "channel-search knows the true channels, which no real network does. It is no bound."


def channel_search(street: Simulator) -> Policy:
    street, rule = street.viewed(0).on_node("both"), ChannelSearch.own_settings(street.settings)

    def decide(walkers: np.ndarray, _: np.ndarray) -> np.ndarray:
        fields = street.layout(street.observe(walkers.reshape(-1, street.users)))
        if not is_due(fields).any():
            return beam_actions(np, fields, rule).ravel()
        candidates = Candidates(np, fields, street.settings)
        return candidates.greedy_actions(true_coupling(street, walkers), rule).ravel()

    return Policy(lambda _: decide, visible_cells=0, node="both", peeks=True)
