"""What a method says of itself. Refusals, the default baselines, the check for sweeps that would
change nothing, tuning and the manual's tables all follow from it."""

from typing import Any, ClassVar

from mmrl.channels.dataset.recordings import ONE_SET, has_one_set
from mmrl.problem.control import OFFSETS
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.user_code import takes
from mmrl.settings.load import is_setting, setting_fields
from mmrl.settings.modes import MODES, lack
from mmrl.settings.params import KEY as PARAMS
from mmrl.settings.schema import Settings
from mmrl.settings.sections.base import MethodSettings
from mmrl.simulation.slot.records import NODES
from mmrl.simulation.state import FIELDS, NODE_NAMES

VIEW = ("observation.view", "observation.averages", "observation.speed")
PRICES = (
    *("reward.lambda", "reward.handover_cost", "reward.failure_cost", "reward.ping_pong_cost"),
    *("reward.message_cost", "reward.prepared_cost"),
)
REWARD = (*PRICES, "reward.function", "training.discount")
BUDGET = ("training.decisions", "training.slots", "training.rounds", "realisations.train")
UPDATES = ("training.hidden", "training.learning_rate", "training.batch", "training.replay_ratio")
XAPP = ("xapp.period_s", "xapp.episode_s")
Ranges = dict[str, list[Any] | str]  # for each setting, its values or a range as a sweep takes it


class Declared:
    """The first paragraph of a subclass's docstring describes the method in the manual."""

    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()  # of `MODES`
    runs_on: ClassVar[tuple[str, ...]] = ("ue", "network")  # the nodes that it can run on
    uses_fields: ClassVar[tuple[str, ...]] = ()  # of the state, which its node must know
    # The shared settings that it reads, besides those of the simulator. None stands for any.
    reads: ClassVar[tuple[str, ...] | None] = ()
    own: ClassVar[type[MethodSettings] | None] = None  # its section of the settings
    knows: ClassVar[str] = "nothing"  # of the street that it is tested on, as in `policy.knows`
    is_seeded: ClassVar[bool] = False  # what it does depends on the seed, though it has no rounds
    uses_a3: ClassVar[bool] = False  # a user's method, for which the section `a3` holds
    # Whatever the section `observation` says, it has the local view, or the running averages.
    sees_locally: ClassVar[bool] = False
    sees_averages: ClassVar[bool] = False
    learns: ClassVar[bool] = False  # in rounds, on the training set
    more_steps: ClassVar[int] = 1  # it trains so many times the usual `training.decisions`
    ranges: ClassVar[Ranges] = {}  # to tune in. A key without a dot is one of its own settings.
    # The settings that may change between rounds: a new object is built with the new values, which
    # must still hold after its `load_state`.
    changeable: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def section(cls) -> str:
        return cls.name.replace("-", "_") if cls.own else PARAMS

    @classmethod
    def own_settings(cls, settings: Settings) -> Any:
        return getattr(settings, cls.section())

    @classmethod
    def space(cls) -> Ranges:
        """`ranges`, by the settings' full keys."""
        return {k if "." in k else f"{cls.section()}.{k}": one for k, one in cls.ranges.items()}

    @classmethod
    def picked(cls, settings: Settings) -> type["Declared"]:
        """The method that runs under this name, which is another only for `dqn`."""
        return cls

    @classmethod
    def node(cls, settings: Settings) -> str:
        is_free = settings.policy.runs_on == "auto" and settings.node not in ("both", *cls.runs_on)
        return cls.runs_on[0] if is_free else settings.node

    @classmethod
    def refusal(cls, settings: Settings) -> str | None:
        """If it does not fit, the rest of a sentence that says why."""
        knows = "street" if cls.learns and not settings.is_suite else cls.knows
        if knows != "nothing" and has_one_set(settings) and not lack(settings, cls.needs):
            return f"needs drives to learn from. {ONE_SET}"
        if refusal := lack(settings, (*cls.needs, *[f"knows_{knows}"] * (knows != "nothing"))):
            return refusal
        if (node := cls.node(settings)) not in ("both", *cls.runs_on):
            return f"{wrong_node(cls.runs_on[0], node)}."
        for field in (
            one for one in FIELDS if one.name in cls.uses_fields and not one.is_known_on(node)
        ):
            return f"uses {field.refusal_on(node)}"
        return None

    @classmethod
    def caveat(cls, settings: Settings) -> str | None:
        """What a reader of its figures must know."""
        return other_node(cls.name, cls.node(settings), settings)


def wrong_node(own: str, asked: str) -> str:
    """It follows the name of what is refused."""
    return f"runs on {NODE_NAMES[own]}, and not on {NODE_NAMES[asked]}. Set policy.runs_on={own}"


def other_node(label: str, node: str, settings: Settings) -> str | None:
    if node == settings.node:
        return None
    return (
        f"{label} runs on {NODE_NAMES[node]}, and other policies here on "
        f"{NODE_NAMES[settings.node]}. To compare them alike, set policy.runs_on={node}."
    )


class Trained(Declared):
    """A learner of ours."""

    learns = True
    algorithm: ClassVar[str]  # `module:Class` in `learners/algorithms`
    is_baseline: ClassVar[bool] = False  # so `evaluate` takes its name, and trains it once
    keeps_by: ClassVar[str | None] = None  # the measure that picks its round, if not its reward


def declared_by(
    thing: Any, label: str, takes_logs: bool, of_control: tuple[str, ...]
) -> type[Declared]:
    """What a user's class declares. One that gets `problem` and does not say what it reads may read
    any setting. `of_control` are the modes that it needs if it leaves the trigger to our A3."""
    known: dict[str, Any] = {"needs": MODES, "reads": setting_fields(), "runs_on": NODES}
    known["uses_fields"] = [one.name for one in FIELDS]
    needs, reads, runs_on, uses = given = [_names(getattr(thing, key, None)) for key in known]
    for (key, choices), names in zip(known.items(), given, strict=True):
        for name in (name for name in names or () if name not in choices):
            raise UserError(f"{label} {key} {name!r}, which mmrl lacks. {suggest(name, choices)}")
    needs = (*of_control, *(needs or ()), *["bursts"] * (getattr(thing, "listens", False) is True))
    is_central = getattr(thing, "acts_for", "user") == "network"
    runs_on = runs_on or (("network",) if is_central else Declared.runs_on)
    if is_central and "ue" in runs_on:
        raise UserError(f"{label} acts for all users, so it cannot have runs_on = 'ue'.")
    if reads is not None or not takes(thing, "problem"):
        trains = (*REWARD, *BUDGET, "observation.function") * hasattr(thing, "train_round")
        reads = (*(reads or ()), *VIEW, PARAMS, *trains)
    elif not hasattr(thing, "train_round"):  # a rule has no use for a learner's functions
        shared = (key for key in setting_fields() if key.partition(".")[0] in Settings.model_fields)
        reads = tuple(key for key in shared if not key.endswith(".function"))
    if getattr(thing, "control", None) == OFFSETS:
        reads = reads and (*reads, *XAPP)
    if takes_logs:
        needs = (*needs, "no_phone", "reports")
        reads = (*(reads or ()), "from_logs.walks", "from_logs.folder")
    ranges = ranges if isinstance(ranges := getattr(thing, "ranges", None), dict) else {}
    members: dict[str, Any] = {"name": label, "needs": needs, "reads": reads, "ranges": ranges}
    members |= {"runs_on": runs_on, "uses_fields": uses or (), "uses_a3": bool(of_control)}
    members |= {"learns": hasattr(thing, "train_round")} | ({"knows": "logs"} if takes_logs else {})
    changeable = _names(getattr(thing, "changeable", None)) or ()
    members["changeable"] = keys = tuple(k if "." in k else f"{PARAMS}.{k}" for k in changeable)
    for key in (key for key in keys if not is_setting(key)):
        raise UserError(
            f"{label} has {key!r} in changeable, which mmrl lacks. {suggest(key, setting_fields())}"
        )
    return type("UsersMethod", (Declared,), members)


def _names(given: Any) -> tuple[str, ...] | None:
    """An attribute of another kind is the class's own business."""
    given = (given,) if isinstance(given, str) else given
    is_list = isinstance(given, tuple | list) and all(isinstance(one, str) for one in given)
    return tuple(given) if is_list else None
