"""The small network of our predictors."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch

_WIDTH, _BATCH, _MOST_UPDATES, _MOST_EPOCHS = 128, 256, 3000, 60


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def fitted(inputs: np.ndarray, targets: np.ndarray, outputs: int, seed: int) -> Callable:
    """A function from inputs to outputs. It classifies if the targets are whole numbers, and
    otherwise lowers the mean absolute error."""
    nn, mean, scale = torch.nn, inputs.mean(axis=0), inputs.std(axis=0) + 1e-3
    loss = nn.CrossEntropyLoss() if targets.dtype.kind == "i" else nn.L1Loss()
    given, wanted = torch.from_numpy((inputs - mean) / scale), torch.from_numpy(targets)
    updates = min(_MOST_UPDATES, _MOST_EPOCHS * -(-len(inputs) // _BATCH))
    with _repeatable(seed):
        hidden = nn.Linear(inputs.shape[1], _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH), nn.ReLU()
        network = nn.Sequential(*hidden, nn.Linear(_WIDTH, outputs))
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=updates)
        for rows in torch.randint(len(inputs), (updates, _BATCH)):
            optimiser.zero_grad()
            loss(network(given[rows]), wanted[rows]).backward()
            optimiser.step()
            schedule.step()

    def predict(inputs: np.ndarray) -> np.ndarray:
        with torch.no_grad():
            return network(torch.from_numpy((inputs - mean) / scale)).numpy()

    return predict
