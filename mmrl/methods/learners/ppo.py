"""`ppo`, and a user's own `RLModule`."""

from typing import ClassVar

from mmrl.methods.declaration import BUDGET, PRICES, REWARD, VIEW, Trained
from mmrl.settings.params import KEY as PARAMS

_UPDATES = ("training.hidden", "training.learning_rate", "training.batch")


class PPO(Trained):
    """RLlib's PPO, sampled in arrays, with the action mask. Many users share one policy."""

    name, algorithm = "ppo", "ppo:PPOLearner"
    more_steps = 6  # in a few times the time of the DQNs
    reads = (*VIEW, *REWARD, *BUDGET, *_UPDATES, "observation.function", PARAMS)
    ranges: ClassVar = {
        "training.learning_rate": "loguniform(1e-3,5e-2)",
        "training.discount": [0.8, 0.9, 0.96, 0.99],
    }
    changeable = (
        *PRICES,
        "training.discount",
        "training.learning_rate",
        "training.batch",
        *(f"{PARAMS}.{key}" for key in ("entropy_coeff", "clip_param", "lambda_", "num_epochs")),
    )


class OwnModule(PPO):
    name = "your RLModule"
