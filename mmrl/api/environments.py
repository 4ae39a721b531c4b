"""Gymnasium's and PettingZoo's environments."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium

from mmrl.api.arguments import checked_split
from mmrl.methods.control.control import control_for
from mmrl.problem.control import OFFSETS, Control
from mmrl.problem.env import HandoverEnv
from mmrl.problem.observation import Observer
from mmrl.problem.offsets import OffsetsEnv
from mmrl.problem.own_reward import with_own_reward
from mmrl.problem.problem import Problem
from mmrl.problem.vector import HandoverVectorEnv
from mmrl.runtime.errors import UserError
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import Overrides, load_settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_set
from mmrl.studies.engine.datasets import dataset_for

if TYPE_CHECKING:
    from pettingzoo import ParallelEnv


def make_env(
    env: str | Path,
    *,
    overrides: Overrides | None = None,
    split: str = "train",
    step_by: str = "decision",
    observation: str = "raw",
    render_mode: str | None = None,
    listens: bool = False,
    control: str = "cells",
) -> gymnasium.Env:
    """Makes a Gymnasium environment that replays an environment's channels.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        overrides: Settings to change, by their dotted keys, such as `{"reward.lambda": 10}`.
        split: Which realisations to walk: `"train"`, `"validation"` or `"test"`.
        step_by: With `"decision"`, a step runs to the next slot that needs a decision, and a
            learner must bootstrap with `info["discount"]`. With `"slot"`, a step is one slot.
        observation: `"raw"` gives the state as it is, and `"encoded"` as features in [-1, 1].
        render_mode: `"rgb_array"` lets `render` draw the street from above.
        listens: With a phone, whether an action is a pair, whose second part is the beam to listen
            on.
        control: What an action sets: the `"cells"` that it names, the parameters of our `"a3"`,
            the `"candidates"`, or as an xApp the `"offsets"` of a whole network.

    Returns:
        The environment. Its own docstring describes observation, action, reward and `info`.

    Examples:
        >>> env = mmrl.make_env("canyon", step_by="slot")
        >>> state, info = env.reset(seed=0)
        >>> state, reward, ended, truncated, info = env.step(0)
        >>> state.shape, ended
        ((4,), False)
    """
    simulator, observer, steered = _simulator(env, overrides, split, observation, control)
    if steered and control == OFFSETS:
        if render_mode or listens:
            raise UserError("An xApp's environment takes neither render_mode nor listens.")
        return OffsetsEnv(simulator, steered, observer)
    return HandoverEnv(simulator, step_by, observer, render_mode, listens, steered)


make_env.metadata = HandoverEnv.metadata  # type: ignore[attr-defined]  # gymnasium.make reads it


def make_vector_env(
    env: str | Path,
    num_envs: int,
    *,
    overrides: Overrides | None = None,
    split: str = "train",
    step_by: str = "decision",
    observation: str = "raw",
    autoreset_mode: str | gymnasium.vector.AutoresetMode = "NextStep",
    render_mode: str | None = None,
    listens: bool = False,
    control: str = "cells",
) -> gymnasium.vector.VectorEnv:
    """Makes many environments, which one call of the compiled kernel steps together.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        num_envs: How many environments to make.
        overrides: Settings to change, by their dotted keys, such as `{"reward.lambda": 10}`.
        split: Which realisations to walk: `"train"`, `"validation"` or `"test"`.
        step_by: With `"decision"`, a step runs to the next slot that needs a decision, and a
            learner must bootstrap with `info["discount"]`. With `"slot"`, a step is one slot.
        observation: `"raw"` gives the state as it is, and `"encoded"` as features in [-1, 1].
        autoreset_mode: Whether a finished episode starts again on the `"NextStep"`, or on the
            `"SameStep"`. With `"Disabled"`, it waits for `reset` with the option `reset_mask`.
        render_mode: `"rgb_array"` lets `render` draw the street from above.
        listens: With a phone, whether an action is a pair, whose second part is the beam to listen
            on.
        control: What an action sets: the `"cells"` that it names, the parameters of our `"a3"`,
            the `"candidates"`, or as an xApp the `"offsets"` of a whole network.

    Returns:
        A Gymnasium vector environment.

    Examples:
        >>> envs = mmrl.make_vector_env("canyon", 256)
        >>> states, info = envs.reset(seed=0)
        >>> states.shape
        (256, 4)
    """
    if control == OFFSETS:
        shared: dict[str, Any] = {
            "overrides": overrides,
            "split": split,
            "observation": observation,
        }
        one = partial(
            make_env, env, **shared, render_mode=render_mode, listens=listens, control=control
        )
        return gymnasium.vector.SyncVectorEnv([one] * num_envs, autoreset_mode=autoreset_mode)
    simulator, observer, steered = _simulator(env, overrides, split, observation, control)
    options = step_by, observer, autoreset_mode, render_mode, listens, steered
    return HandoverVectorEnv(simulator, num_envs, *options)


def make_parallel_env(
    env: str | Path,
    *,
    overrides: Overrides | None = None,
    split: str = "train",
    observation: str = "raw",
    control: str = "cells",
) -> "ParallelEnv":
    """Makes a PettingZoo environment, with an agent for each of `users.count` users.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        overrides: Settings to change, by their dotted keys, such as `{"users.count": 30}`.
        split: Which realisations to walk: `"train"`, `"validation"` or `"test"`.
        observation: `"raw"` gives the state as it is, and `"encoded"` as features in [-1, 1].
        control: What an action sets: the `"cells"` that it names, the parameters of our `"a3"`, or
            the `"candidates"`.

    Returns:
        A parallel environment, whose own docstring describes it.

    Examples:
        >>> many = {"users.count": 3, "link.decide_every_slot": True, "reports.sites": 3}
        >>> env = mmrl.make_parallel_env("canyon", overrides=many)
        >>> states, info = env.reset(seed=0)
        >>> states, rewards, ended, truncated, info = env.step({"user_1": 2})
        >>> list(rewards)
        ['user_0', 'user_1', 'user_2']
    """
    from mmrl.problem.parallel import HandoverParallelEnv

    if control == OFFSETS:
        raise UserError("An xApp is one agent for all users. Make its environment with make_env.")
    return HandoverParallelEnv(*_simulator(env, overrides, split, observation, control))


def _simulator(
    env: str | Path, overrides: Overrides | None, split: str, observation: str, control: str
) -> tuple[Simulator, Observer, Control | None]:
    settings, split = load_settings(env, overrides), checked_split(split)
    steered = control_for(control, settings)
    code, dataset = Code.named(references(settings)), dataset_for(settings)
    simulator = open_set(settings, dataset, split)
    problem = Problem(simulator.viewed(0) if control == OFFSETS else simulator, dataset, code=code)
    problem.observation, problem._control = observation, steered
    return with_own_reward(simulator, code), problem.observer(), steered
