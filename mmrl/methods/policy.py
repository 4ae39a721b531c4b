"""The one form in which every policy is played."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mmrl.problem.control import Control
from mmrl.simulation.simulator import Simulator

# From states [n, state size] and the number of the walk that each is from [n], to actions [n].
Decide = Callable[[np.ndarray, np.ndarray], np.ndarray]
# From states and memories [n, memory size], to actions and new memories.
Step = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Foreseen(NamedTuple):
    """What a predictor makes of some walks before they are played."""

    changes: dict[str, Any]  # to fields of the `World`
    counts: dict[str, np.ndarray]  # of each walk, for the measures of a prediction
    shown: np.ndarray | None = None  # the reports for the policy; the link goes by the real ones


Foresees = Callable[[Simulator, int], Foreseen]  # on a street's first so many walks


class Policy(NamedTuple):
    start: Callable[[int], Decide]  # given the number of walks, and remembering none before them
    step_by: str = "decision"  # with "slot", it is also asked where its action does not count
    one_at_a_time: bool = False  # it cannot tell walks apart, so each ends before the next begins
    make_before_break: bool = False
    visible_cells: int | None = None  # as in `World`, if it has a view of its own
    averages: bool = False  # this and the next are in that view
    speed: bool = False
    node: str | None = None  # where it runs, if that may differ from the environment's
    for_street: Callable[[Simulator], "Policy"] | None = None  # if each street has its own
    peeks: bool = False  # it is given the walkers in the place of their states
    foresees: Foresees | None = None
    filter_k: int | None = None  # of the layer-3 filter, if it filters the measurements by itself
    control: Control | None = None  # with one, it answers with parameters for our A3


def with_view(policy: Policy, simulator: Simulator) -> Policy:
    """It keeps this simulator's view and node, wherever it is played. In a mix of networks it is
    spared the columns of a phone that only some have, which come last."""
    world, size = simulator.world, simulator.layout.size
    if simulator.settings.is_mix:
        policy = with_states(policy, lambda states: states[:, :size])
    return policy._replace(
        visible_cells=world.visible_cells,
        averages=world.averages,
        speed=world.shows_speed,
        node=simulator.layout.node,
    )


def for_each_street(policy_for: Callable[[Simulator], Policy]) -> Policy:
    def start(_: int) -> Decide:
        raise TypeError("only the policy of one street can walk")

    return Policy(start, for_street=policy_for)


def with_states(policy: Policy, change: Callable[[np.ndarray], np.ndarray]) -> Policy:
    """It is shown what `change` makes of the states."""

    def start(count: int) -> Decide:
        decide = policy.start(count)
        return lambda states, walks: decide(change(states), walks)

    return policy._replace(start=start)


def without_location(policy: Policy) -> Policy:
    return with_states(policy, lambda states: np.c_[0 * states[:, :1], states[:, 1:]])


def without_memory(function: Callable[[np.ndarray], np.ndarray]) -> Policy:
    return Policy(lambda _: lambda states, _: function(states))


def with_memory(step: Step, size: int, step_by: str = "decision") -> Policy:
    """Each walk's memory starts as zeros."""

    def start(count: int) -> Decide:
        memory = np.zeros((count, size), np.float32)

        def decide(states: np.ndarray, walks: np.ndarray) -> np.ndarray:
            actions, memory[walks] = step(states, memory[walks])
            return actions

        return decide

    return Policy(start, step_by if size else "decision")


def simulator_for(policy: Policy, simulator: Simulator) -> Simulator:
    """A copy of the simulator with the policy's view, its node, and its kind of handover."""
    own = {"make_before_break": True} if policy.make_before_break else {}
    if policy.visible_cells is not None:
        simulator = simulator.viewed(policy.visible_cells, policy.averages, policy.speed)
    return simulator.on_node(policy.node or simulator.layout.node).copy_with(**own)
