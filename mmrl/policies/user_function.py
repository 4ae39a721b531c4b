"""A user's own function as a policy."""

import importlib
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from mmrl.environment.simulator import Simulator
from mmrl.policies.interface import Policy
from mmrl.support.errors import UserError


def import_function(reference: str) -> Callable:
    """`module:callable`, with the working directory on the import path."""
    module, _, name = reference.partition(":")
    sys.path.insert(0, str(Path.cwd()))
    try:
        found = reduce(
            getattr, name.split("."), importlib.import_module(module.removesuffix(".py"))
        )
    except Exception as error:
        raise UserError(
            f"Cannot import the policy {reference} ({type(error).__name__}: {error}). Write it as "
            "module:callable, with the module installed or in the working directory."
        ) from error
    if not callable(found):
        raise UserError(f"The policy {reference} is not callable. Name a function of the state.")
    return found


def user_policy(function: Callable, name: str, simulator: Simulator) -> Policy:
    """`function` takes one raw state and returns an action."""
    stay = f", or {simulator.sites + 1} to stay" * simulator.world.every_slot

    def decide(state: np.ndarray) -> Any:
        try:
            action = function(state)
        except Exception as error:
            raise UserError(
                f"The policy {name} failed on the state {state.tolist()}: "
                f"{type(error).__name__}: {error}"
            ) from error
        if np.ndim(action) or action not in range(simulator.actions):
            raise UserError(
                f"The policy {name} returned {action!r} for the state {state.tolist()}. "
                f"Return 0 to track, or a site from 1 to {simulator.sites}{stay}."
            )
        return action

    return lambda states: np.array([decide(state) for state in states], int)
