"""`site-dqn`."""

from mmrl.methods.declaration import PRICES
from mmrl.methods.learners.route_dqn import RouteDQN


class SiteDQN(RouteDQN):
    """A DQN that scores every site with the same weights, so it fits any street."""

    name, algorithm, needs = "site-dqn", "site_dqn:SiteDQNLearner", ("one_user", "details")
    reads = (*RouteDQN.reads, "observation.neighbours")  # it scores so many, in any view
    changeable = (*RouteDQN.changeable, *PRICES, "training.discount")  # its buffer is short
