"""`learned-gain`."""

from typing import ClassVar

from mmrl.methods.declaration import BUDGET, UPDATES, VIEW, Trained
from mmrl.methods.learners.route_dqn import STEPS
from mmrl.methods.network.settings import ESTIMATE_RANGES, EstimateSettings


class LearnedGain(Trained):
    """It learns what each move would gain for all users, and makes the best ones. It acts for the
    network."""

    name, algorithm = "learned-gain", "learned_gain:GainLearner"
    needs, reads = ("many_users", "local_view"), (*VIEW, *BUDGET, *UPDATES)
    runs_on = ("network",)
    changeable = STEPS
    own = EstimateSettings
    ranges: ClassVar = {**ESTIMATE_RANGES, "training.learning_rate": "loguniform(1e-3,2e-2)"}
