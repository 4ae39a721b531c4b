"""`rllib:NAME`, and a user's own RLlib configuration."""

from typing import Any, ClassVar

from mmrl.methods.declaration import BUDGET, REWARD, VIEW, Declared, Ranges
from mmrl.methods.learners.ppo import PPO
from mmrl.runtime.sources import RLLIB
from mmrl.runtime.user_code import can_call
from mmrl.settings.params import KEY as PARAMS

STOCK = tuple(RLLIB + name for name in ("DQN", "PPO", "APPO", "IMPALA", "SAC"))
UNSUITED = {
    **dict.fromkeys(("BC", "CQL", "IQL", "MARWIL"), "learns from recorded data"),
    "DreamerV3": "has a way of acting of its own, which mmrl cannot measure",
}


class OwnConfig(Declared):
    name, learns = "your AlgorithmConfig", True
    reads: ClassVar[tuple[str, ...]] = (*VIEW, *REWARD, *BUDGET, "observation.function", PARAMS)
    ranges: ClassVar[Ranges] = {"training.discount": PPO.ranges["training.discount"]}


class Stock(OwnConfig):
    """One of RLlib's algorithms, untouched. Many users share one policy."""

    name, ranges = f"{RLLIB}NAME", PPO.ranges
    reads = (*OwnConfig.reads, "training.hidden", "training.learning_rate")


def is_module(thing: Any) -> bool:
    return isinstance(thing, type) and _derives_from(thing, "RLModule")


def _derives_from(kind: type, name: str) -> bool:
    """It goes by the name, because RLlib is slow to import."""
    return any(one.__name__ == name for one in kind.__mro__)


def is_config(thing: Any) -> bool:
    """An RLlib configuration, its class, or a function that needs no state and so makes one."""
    if _derives_from(thing if isinstance(thing, type) else type(thing), "AlgorithmConfig"):
        return True
    return not isinstance(thing, type) and can_call(thing) and not can_call(thing, "state")
