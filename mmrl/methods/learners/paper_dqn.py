"""`paper-dqn`."""

from mmrl.methods.declaration import BUDGET, REWARD, UPDATES, VIEW, Trained
from mmrl.methods.learners.route_dqn import RouteDQN


class PaperDQN(Trained):
    """Plain deep Q-learning, as in the paper."""

    name, algorithm, needs = "paper-dqn", "paper_dqn:PaperDQNLearner", ("one_user",)
    reads = (*VIEW, *REWARD, *BUDGET, *UPDATES, "training.exploration", "observation.function")
    ranges = RouteDQN.ranges
    # Not the discount or the prices: its replay keeps the rewards as they were earned.
    changeable = (
        *("training.learning_rate", "training.exploration"),
        *("training.replay_ratio", "training.batch"),
    )
