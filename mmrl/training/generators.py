"""The global random generators of Python, numpy and torch, which a user's learner may draw from."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch


def seed_generators(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)
    torch.manual_seed(seed)


def generators_state() -> list[Any]:
    return [random.getstate(), np.random.get_state(), torch.get_rng_state().numpy()]


def restore_generators(state: list[Any]) -> None:
    (version, words, gauss), of_numpy, of_torch = state
    random.setstate((version, tuple(words), gauss))
    np.random.set_state(tuple(of_numpy))
    torch.set_rng_state(torch.from_numpy(of_torch))


@contextmanager
def same_random_numbers() -> Iterator[None]:
    """Training goes on as if the block had not run."""
    state = generators_state()
    yield
    restore_generators(state)
