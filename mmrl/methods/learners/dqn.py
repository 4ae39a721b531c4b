"""`dqn`."""

from mmrl.methods.declaration import Declared
from mmrl.methods.learners.phone_dqn import PhoneDQN
from mmrl.methods.learners.proactive_dqn import ProactiveDQN
from mmrl.methods.learners.route_dqn import RouteDQN
from mmrl.methods.learners.site_dqn import SiteDQN
from mmrl.settings.schema import Settings


class DQN(RouteDQN):
    """It stands for whichever of `route-dqn`, `proactive-dqn`, `phone-dqn` and `site-dqn` fits the
    problem."""

    name, needs = "dqn", ("one_user",)

    @classmethod
    def picked(cls, settings: Settings) -> type[Declared]:
        variants = RouteDQN, ProactiveDQN, PhoneDQN, SiteDQN
        return next((one for one in variants if one.is_for(settings)), cls)
