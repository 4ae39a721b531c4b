"""`route-dqn`."""

from typing import ClassVar

from mmrl.methods.declaration import BUDGET, REWARD, UPDATES, VIEW, Ranges, Trained
from mmrl.settings.modes import fits
from mmrl.settings.schema import Settings

STEPS = ("training.learning_rate", "training.batch", "training.replay_ratio")
_TRIES = ("training.tries", "training.exploration")


class RouteDQN(Trained):
    """A double dueling DQN that starts from the radio map, and tries several actions at each
    decision."""

    name, algorithm = "route-dqn", "array_dqn:ArrayDQNLearner"
    needs: ClassVar[tuple[str, ...]] = ("one_user", "no_details", "reactive")
    # It takes no observation.function, since it looks the location and the site up in tables.
    reads: ClassVar[tuple[str, ...]] = (*VIEW, *REWARD, *BUDGET, *UPDATES, *_TRIES)
    ranges: ClassVar[Ranges] = {
        "training.learning_rate": "loguniform(1e-3,2e-2)",
        "training.discount": [0.8, 0.9, 0.96, 0.99],
        "training.exploration": [0.05, 0.15, 0.3],
    }
    # The buffer keeps each step's reward and discount, and the first guess rests on them too.
    changeable: ClassVar[tuple[str, ...]] = (*STEPS, "training.exploration")

    @classmethod
    def is_for(cls, settings: Settings) -> bool:
        """Whether `dqn` may stand for it."""
        return fits(settings, *cls.needs) and settings.node in ("both", *cls.runs_on)
