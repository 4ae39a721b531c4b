"""The sections that say what a method sees, what it is paid, and how it is trained."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from mmrl.settings.params import Params
from mmrl.settings.schedule import Schedule
from mmrl.settings.sections.base import Integer, Real, Reference, Section, as_text

MAX_NEIGHBOURS = 32


class Reward(Section):
    outage_penalty: Real = Field(100, ge=0, le=1e6, alias="lambda")
    """λ, the price of an outage in training (paper). The score always uses 100."""
    outage_throughput: Annotated[Real, Field(ge=0)] | None = 1
    """A slot with at most this throughput, in bit/s/Hz, is an outage (paper). With `null`,
    a slot is an outage if its SINR is under Q_out, or a handover or a recovery interrupts it."""
    handover_cost: Real = Field(0, ge=0, le=1e6)
    """The price of a handover in training, in bit/s/Hz. The score leaves it out."""
    failure_cost: Real = Field(0, ge=0, le=1e6)
    """Under a 3GPP procedure, the price in training of each of the `link_failures`."""
    ping_pong_cost: Real = Field(0, ge=0, le=1e6)
    """The price of a ping-pong in training."""
    message_cost: Real = Field(0, ge=0, le=1e6)
    """Under a 3GPP procedure, the price in training of each [message](deploy.md#messages)."""
    prepared_cost: Real = Field(0, ge=0, le=1e6)
    """Under `cho` and `ltm`, the price in training of one candidate for one slot."""
    function: Reference | None = None
    """[Your own reward](methods.md#a-reward) for training, as `module:callable`. The score stays
    the same. Only the command line or a Python call can set it."""


class Observation(Section):
    view: Literal["route", "local"] = "route"
    """With `route`, the state has the location and the sites' numbers. With `local`, it has only
    [what a network knows anywhere](streets.md#the-local-view), so a policy fits any street."""
    neighbours: Integer = Field(4, ge=1, le=MAX_NEIGHBOURS)
    """How many sites the local view lists after the serving one."""
    averages: bool = False
    """Whether the state ends with [running averages](state.md#the-fields) of each site's
    measurements. They give a policy without memory a view of the last seconds."""
    speed: bool = False
    """Whether the state has an estimate of the user's speed. Under a 3GPP procedure the default is
    `true`, but recorded levels have none."""
    function: Reference | None = None
    """[Your own observation](methods.md#an-observation), as `module:callable`. Only the command
    line or a Python call can set it."""


class Policy(Section):
    runs_on: Literal["ue", "network", "both", "auto"] = "auto"
    """[The node that a policy runs on](3gpp.md#where-a-policy-runs), which limits what it knows and
    can do. `both` is no real node. `auto` takes the one that a method declares, or else the UE, but
    the network under LTM and with many users."""
    knows: Literal["street", "logs", "nothing"] = "street"
    """What a method may know of the street that it is tested on: its map and its training set, only
    [logs](logs.md) of that set, or nothing. A method that needs more is refused."""


class Prediction(Section):
    walks: Integer = Field(100, ge=2, le=100_000)
    """A [predictor](logs.md#predictors) is fitted on at most so many walks of the training set."""
    history: Integer = Field(8, ge=1, le=100)
    """How many reports it is given, up to the latest."""
    cells_ahead_ms: Real = Field(400, gt=0, le=1e6)
    """How far ahead the cells' levels are predicted. It is rounded to whole reports."""
    beams_ahead_ms: Real = Field(0, ge=0, le=1e6)
    """The same for the best beam."""
    beam_stride: Integer = Field(4, ge=1, le=256)
    """One of so many beams is measured, in azimuth and in elevation."""
    top_beams: Integer = Field(3, ge=1, le=32)
    """How many of the predicted beams tracking tries."""


class Training(Section):
    algorithm: Annotated[str, BeforeValidator(as_text), Field(min_length=1)] = "dqn"
    """One of [our methods](baselines.md), `rllib:NAME`, or [your own](methods.md) as
    `module:Name`. With many users, the default is `learned-gain`. A rule, such as `a3`, learns
    nothing: name one to tune it by a sweep."""
    params: Params = Field({})
    """The settings of your own method, or of `rllib:NAME`. Each is set and swept as
    `training.params.KEY`."""
    discount: Real = Field(0.99, ge=0, le=1)
    """η, per slot (paper)."""
    decisions: Integer | None = Field(None, ge=1000, le=100_000_000)
    """Decisions to learn from (slots, for a learner that steps by slot). `null` takes 320 for each
    slot of the route, but at least 80,000; on a suite or with a phone a million, and with many
    users 400,000. `ppo` takes six times as many."""
    slots: Integer | None = Field(None, ge=6000, le=10**10)
    """Slots to simulate, in the place of `decisions`. Each action that a learner tries counts, so
    this is [the same for all learners](compare.md#the-learners-budget)."""
    rounds: Integer = Field(20, ge=1, le=1000)
    """How many times the policy is measured on the validation set."""
    schedule: Schedule = Field({})
    """Other values for the first rounds, as the search `pbt` finds them. With
    `{5: {training.discount: 0.9}}`, that value holds up to round 5, and the usual one after it."""
    hidden: Integer = Field(64, ge=4, le=4096)
    """Width of the two hidden layers."""
    learning_rate: Real = Field(6e-3, gt=0, le=1)
    """Adam's first step size, which falls linearly to zero. `ppo` starts from a third of it, and
    `rllib:NAME` keeps a twentieth of it throughout."""
    batch: Integer = Field(512, ge=1, le=65_536)
    """Decisions in one update. On a longer route, `dqn` takes that many for each 500 slots.
    `ppo` takes twice as many."""
    replay_ratio: Real = Field(3, gt=0, le=1000)
    """How often a decision is replayed, on average. Not for `ppo` or `rllib:NAME`."""
    tries: Integer = Field(3, ge=1)
    """Actions simulated at each decision, the greedy one included. Only for `dqn` and the
    learned baselines."""
    exploration: Real = Field(0.15, ge=0, le=1)
    """The chance that a walk follows a tried action that is not the greedy one. For
    `paper-dqn`, the ε that it comes down to. Not for `ppo` or `rllib:NAME`."""


class Resources(Section):
    cpus: Integer | None = Field(None, ge=1)
    """CPUs to use at once, for shards or trials; `null` for all."""
    cpus_per_trial: Integer = Field(1, ge=1, le=256)
    """CPUs for one training. The simulator shares its walks out among them, and torch its sums."""
    gpus_per_task: Real = Field(0, ge=0, le=1)
    """Share of a GPU for each tracing task and each trial."""
