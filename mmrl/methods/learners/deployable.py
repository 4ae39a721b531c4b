"""The learners that leave the trigger to A3: `a3-dqn`, `learned-candidates`, `learned-offsets`."""

from typing import ClassVar

from mmrl.methods.declaration import BUDGET, PRICES, REWARD, UPDATES, XAPP, Ranges, Trained
from mmrl.methods.learners.route_dqn import STEPS, RouteDQN
from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.settings.schema import Settings

_OF_BEAMS = {key: A3.ranges[key] for key in ("track_db", "realign_db")}
_NEIGHBOURS = "observation.neighbours"
_WIDTH = 64  # of the layers of `pretrained`


class A3DQNSettings(A3Settings):
    """Its offset, hysteresis and time to trigger are for networks that it does not know."""

    filter_k: None = None
    """Its A3 takes the reports that the policy sees, so it has no filter of its own."""
    from_pretrained: bool = False
    """Whether training [goes on from `pretrained`](anywhere.md#training-it-further), with a tenth
    of the step size."""


class A3DQN(Trained):
    """A DQN that sets A3's offset for each neighbour, and leaves the trigger and the beams to A3.
    It sees only differences of levels and the SINR, so it fits any network."""

    name, algorithm, own = "a3-dqn", "a3_dqn:A3DQNLearner", A3DQNSettings
    needs, sees_locally, sees_averages = ("one_user", "procedure"), True, True
    reads = (_NEIGHBOURS, *REWARD, *BUDGET, *UPDATES, "training.tries", "training.exploration")
    ranges: ClassVar[Ranges] = {**RouteDQN.ranges, **_OF_BEAMS}
    changeable = (*RouteDQN.changeable, *PRICES, "training.discount")

    @classmethod
    def refusal(cls, settings: Settings) -> str | None:
        if cls.own_settings(settings).from_pretrained and settings.training.hidden != _WIDTH:
            return f"goes on from pretrained, whose width is {_WIDTH}. Leave out training.hidden."
        return super().refusal(settings)


class LearnedCandidates(Trained):
    """It learns what each neighbour would gain by being prepared, and keeps those that are worth
    `reward.prepared_cost`. A3 hands over."""

    name, algorithm = "learned-candidates", "candidates:CandidatesLearner"
    needs, sees_locally, sees_averages = ("one_user", "candidates"), True, True
    reads, own, changeable = (_NEIGHBOURS, *PRICES, *BUDGET, *UPDATES), A3Settings, STEPS
    ranges: ClassVar[Ranges] = {**A3.ranges, "training.learning_rate": "loguniform(1e-3,2e-2)"}


class LearnedOffsets(Trained):
    """An xApp that learns an offset for each pair of cells, and moves it by the counters."""

    name, algorithm, own = "learned-offsets", "offsets:OffsetsLearner", A3Settings
    needs, more_steps = ("many_users", "procedure", "one_street"), 15
    reads = (*PRICES, "reward.function", *BUDGET, *XAPP, "training.learning_rate")
    ranges: ClassVar[Ranges] = {**A3.ranges, "training.learning_rate": "loguniform(1e-3,2e-2)"}
    changeable = ("training.learning_rate",)
