"""`phone-dqn`."""

from mmrl.methods.learners.site_dqn import SiteDQN


class PhoneDQN(SiteDQN):
    """It is `site-dqn`, and also learns where the phone should listen."""

    name, algorithm = "phone-dqn", "phone_dqn:PhoneDQNLearner"
    needs, runs_on = ("one_user", "bursts"), ("ue",)
