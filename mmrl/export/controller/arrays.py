"""Small operations on the controller's tensors. All their numbers are float64."""

import torch
from torch import Tensor


def padded(values: Tensor, length: int) -> Tensor:
    """Cut, or filled up with zeros. With a fixed length, an empty list needs no special case."""
    return torch.cat([values.double(), torch.zeros(length, dtype=torch.float64)])[:length]


def within(values: Tensor, least: float, most: float) -> Tensor:
    """False for NaN."""
    return (values >= least) & (values <= most)


def count_in(values: Tensor, others: Tensor) -> Tensor:
    """How often each whole number is among the others, which may be none."""
    others = torch.cat([others, torch.tensor([0.5], dtype=torch.float64)])
    return (values[:, None] == others).double().sum(1)


def ranks(merits: Tensor, ties: Tensor) -> Tensor:
    """0 for the highest merit. Among equal ones, the lowest of `ties` comes first."""
    is_equal = merits == merits[:, None]
    return ((merits > merits[:, None]) | (is_equal & (ties < ties[:, None]))).double().sum(1)


def as_half(values: Tensor) -> Tensor:
    """Rounded to float16's 11 bits, as the simulator's reports are. This is Veltkamp's splitting,
    since a runtime may drop a cast there and back."""
    scaled = values * (2.0**42 + 1)
    return scaled - (scaled - values)


def numbers(first: int, end: int) -> Tensor:
    return torch.arange(first, end, dtype=torch.float64)
