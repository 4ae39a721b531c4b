"""Asking a method what it sets: by `a3_parameters` and `candidates`, or by its actions."""

import reprlib
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from mmrl.methods.control.control import NAMES, NEEDS, Control
from mmrl.methods.control.steering import ACTION, CHOSEN
from mmrl.methods.policy import Decide, Policy, with_memory
from mmrl.problem.control import A3, CANDIDATES, CELLS, CONTROLS, OFFSETS
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.user_code import takes
from mmrl.simulation.state import Array, Layout

HOOKS = {"a3_parameters": A3, "candidates": CANDIDATES}
Running = Callable[..., AbstractContextManager]


def hooks_of(thing: Any) -> list[str]:
    kind = thing if isinstance(thing, type) else type(thing)
    return [name for name in HOOKS if callable(getattr(kind, name, None))]


def kinds_of(thing: Any) -> list[str]:
    """Return the controls that a method has. It has none if it only names cells."""
    declared = getattr(thing, "control", CELLS)
    own = [declared] if isinstance(declared, str) and declared in NAMES else []
    return [HOOKS[name] for name in hooks_of(thing)] or [kind for kind in own if kind != CELLS]


def names_of(thing: Any) -> tuple[str, ...]:
    """Return the names of the parameters that it sets."""
    names = [name for kind in kinds_of(thing) for name in NAMES[kind]]
    return *names, *[ACTION] * (bool(hooks_of(thing)) and hasattr(thing, "act"))


def needs_of(thing: Any) -> tuple[str, ...]:
    return tuple(need for kind in kinds_of(thing) for need in NEEDS[kind])


def check_control(thing: Any, label: str) -> None:
    """Refuse a class whose declarations contradict each other."""
    hooks, declared = hooks_of(thing), getattr(thing, "control", None)
    if isinstance(declared, str) and declared not in CONTROLS:
        raise UserError(f"{label} has control = {declared!r}. {suggest(declared, CONTROLS)}")
    if hooks and isinstance(declared, str) and kinds_of(thing) != [declared]:
        raise UserError(f"{label} has {hooks[0]}(state), so leave out its control = {declared!r}.")
    if "a3_parameters" in hooks and hasattr(thing, "act"):
        raise UserError(
            f"{label} has both act and a3_parameters. Keep act to name the targets yourself, or "
            "a3_parameters to leave that to A3."
        )
    if hooks and hasattr(thing, "act_batch"):
        raise UserError(
            f"{label} has act_batch and {hooks[0]}, which takes one state. Do without act_batch, "
            f"or set control = {HOOKS[hooks[0]]!r} and let act_batch return what it sets."
        )
    if hasattr(thing, "train_round") and len(hooks) + hasattr(thing, "act") > 1:
        raise UserError(
            f"The learner {label} has several of act, a3_parameters and candidates, and its "
            "environment has one kind of action. Keep one."
        )
    is_central = getattr(thing, "acts_for", "user") == "network"
    if kinds_of(thing) and (is_central or getattr(thing, "listens", False) is True):
        raise UserError(
            f"{label} leaves the trigger to A3, which acts for one user and listens in turn. Leave "
            "out its acts_for and listens."
        )


@cache
def _takes_xp(hook: Callable) -> bool:
    return takes(hook, "xp")


def hooked(
    xp: ModuleType, control: Control, actor: Any, seen: Array, state: Array, layout: Layout
) -> Array:
    """Return the parameters [names, sites] that an object's hooks give for one observation."""

    def call(hook: str) -> Any:
        return getattr(actor, hook)(
            seen, **({"xp": xp} if _takes_xp(getattr(type(actor), hook)) else {})
        )

    answers, who = {}, type(actor).__name__
    if control.kind == A3:
        answers = call("a3_parameters")
        if not isinstance(answers, Mapping) or answers.keys() - {*NAMES[A3]}:
            raise _wrong_parameters(who, answers, layout)
    more = {}
    if CHOSEN in control.names:
        more[CHOSEN] = _mask(xp, call("candidates"), layout.sites, who) & ~layout(state).is_serving
    if ACTION in control.names:
        more[ACTION] = action = actor.act(seen)
        if np.shape(action) != () or action not in range(layout.actions):
            raise UserError(
                f"act of {who} returned {reprlib.repr(action)}. Return 0 to track, a site from 1 "
                f"to {layout.sites}, or {layout.sites + 1} to stay."
            )
    try:
        parameters = control.of_answers(xp, {**answers, **more}, layout.sites)
    except (TypeError, ValueError):
        raise _wrong_parameters(who, answers, layout) from None
    if parameters.shape != (len(control.names), layout.sites):
        raise _wrong_parameters(who, answers, layout)
    return parameters


def _wrong_parameters(who: str, answer: Any, layout: Layout) -> UserError:
    return UserError(
        f"a3_parameters of {who} returned {reprlib.repr(answer)}. Return a dict with any of "
        f"{', '.join(NAMES[A3])}. Each is one number, or one for each of the {layout.sites} sites."
    )


def _mask(xp: ModuleType, answer: Any, sites: int, who: str) -> Array:
    """Return whether each site is among those of the answer: their numbers, or a mask."""
    cells, numbers = answer, xp.arange(1, sites + 1)
    if xp is np or not hasattr(answer, "detach"):
        cells = np.array(list(answer) if isinstance(answer, set | frozenset) else answer, ndmin=1)
        is_mask = cells.dtype == bool and cells.shape == (sites,)
        are_numbers = cells.dtype.kind in "iuf" and {*cells.ravel().tolist()} <= {
            *range(1, sites + 1)
        }
        if not (is_mask or (are_numbers and cells.ndim == 1)):
            raise UserError(
                f"candidates of {who} returned {reprlib.repr(answer)}. Return a list of sites from "
                f"1 to {sites}, or True or False for each of them."
            )
        cells = xp.asarray(cells)
    return cells if cells.dtype == xp.bool else (numbers[:, None] == cells.reshape(-1)).any(1)


def batched_policy(
    control: Control, actor: Any, observer: Callable, layout: Layout, label: str, running: Running
) -> Policy:
    """Return the policy of an object with `act_batch`."""

    def step(states: np.ndarray, memory: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with running():
            answer = actor.act_batch(np, observer(states.copy()), memory)
        is_pair = isinstance(answer, tuple) and len(answer) == 2
        if not (
            is_pair
            and np.shape(answer[1]) == memory.shape
            and np.shape(answer[0])[:1] == (len(states),)
        ):
            raise UserError(
                f"act_batch of {label} returned {reprlib.repr(answer)}. Return a pair: an action "
                f"for each of the {len(states)} rows, and memory of shape {memory.shape}."
            )
        return control.checked(answer[0], states, layout, label), np.asarray(answer[1])

    return controlled(with_memory(step, getattr(actor, "memory_size", 0)), control)


def one_by_one_policy(
    control: Control,
    actor_for: Callable[[], Any],
    has_hooks: bool,
    observer: Callable,
    layout: Layout,
    label: str,
    running: Running,
) -> Policy:
    """`actor_for` gives the object for a walk, when that begins."""

    def start(_: int) -> Decide:
        actors: dict[int, Any] = {}

        def answer(seen: np.ndarray, state: np.ndarray, walk: int) -> Any:
            if walk not in actors:
                actors[walk] = actor_for()
            if not has_hooks:
                return actors[walk].act(seen)
            return hooked(np, control, actors[walk], seen, state, layout)

        def decide(states: np.ndarray, walks: np.ndarray) -> np.ndarray:
            with running():
                answers = list(map(answer, observer(states.copy()), states, walks.tolist()))
            if not has_hooks:
                return control.checked(answers, states, layout, label)
            control.check_allowed(parameters := np.array(answers, np.float32), label)
            return parameters

        return decide

    return controlled(Policy(start), control)


def controlled(policy: Policy, control: Control) -> Policy:
    """Return the policy whose answers go to our A3."""
    filter_k = None if ACTION in control.names else control.rule.filter_k
    return policy._replace(control=control, step_by="slot", filter_k=filter_k)


def is_xapp(thing: Any) -> bool:
    return kinds_of(thing) == [OFFSETS]
