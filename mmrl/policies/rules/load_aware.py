"""`load-aware`."""

from types import ModuleType

from mmrl.environment.state import SERVING_SITE, USERS, Array, column, crowd_details
from mmrl.policies.rules.a3 import A3


class LoadAware(A3):
    """`a3`, with each site's report lowered for the users that would share it. It acts for one
    user, and knows nothing of interference."""

    section, needs_crowd = "load_aware", True

    def offsets_db(self, xp: ModuleType, states: Array) -> Array:
        joins = xp.arange(1, self._sites + 1) != column(states, SERVING_SITE)
        sharing = (crowd_details(states, self._sites)[:, USERS] + joins).clip(min=1)
        return -10 * self._rule.weight * xp.log10(sharing)
