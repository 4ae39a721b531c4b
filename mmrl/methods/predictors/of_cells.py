"""Our predictors of the cells' levels. Each has `past` [n, history, cells], the latest last."""

from typing import Any

import numpy as np

from mmrl.methods.predictors.declaration import OfCells
from mmrl.problem.problem import Problem

ALPHAS = np.logspace(-2, 5, 8)  # of ridge regression, which picks one by itself


class CellsHold(OfCells):
    """It predicts that each cell keeps its last level."""

    name = "cells-hold"

    def fit(self, past: np.ndarray, ahead: np.ndarray) -> None:
        """There is nothing to learn."""

    def predict(self, past: np.ndarray) -> np.ndarray:
        return past[:, -1]


class CellsKalman(OfCells):
    """It follows each cell's level and slope with a Kalman filter, and goes on along the slope."""

    name = "cells-kalman"

    def fit(self, past: np.ndarray, ahead: np.ndarray) -> None:
        """It picks the noise of the level and of the slope, and how far the slope is trusted."""
        past, ahead, noises = past[::7], ahead[::7], np.logspace(-3, 1, 5)
        filters = [_kalman(level, slope, past.shape[1]) for level in noises for slope in noises]
        tried = [
            level + far * slope for level, slope in filters for far in (0, 0.5, 1, 2, 4, 8, 20)
        ]
        self._weights = min(tried, key=lambda weights: abs(weights @ past - ahead).mean())

    def predict(self, past: np.ndarray) -> np.ndarray:
        return self._weights @ past


def _kalman(level_noise: float, slope_noise: float, reports: int) -> np.ndarray:
    """The settled filter is linear. These are its weights for the last level and the last slope,
    [2, reports], if it starts at the first report with no slope."""
    from scipy.linalg import solve_discrete_are

    step, seen = np.array([[1.0, 1], [0, 1]]), np.array([[1.0], [0]])
    spread = solve_discrete_are(step.T, seen, np.diag([level_noise, slope_noise]), np.eye(1))
    gain, weights = spread[:, :1] / (spread[0, 0] + 1), seen * np.eye(reports)[0]
    for measurement in np.eye(reports)[1:]:
        weights = step @ weights + gain * (measurement - (step @ weights)[0])
    return weights


def _flat(past: np.ndarray) -> np.ndarray:
    """The last levels, and the earlier ones against them."""
    return np.concatenate([past[:, -1:], past[:, :-1] - past[:, -1:]], 1).reshape(len(past), -1)


class CellsRidge(OfCells):
    """It is a ridge regression from all cells' last levels to the change of each."""

    name = "cells-ridge"

    def fit(self, past: np.ndarray, ahead: np.ndarray) -> None:
        from sklearn.linear_model import RidgeCV

        self._model: Any = RidgeCV(ALPHAS).fit(_flat(past).astype(float), ahead - past[:, -1])

    def predict(self, past: np.ndarray) -> np.ndarray:
        return past[:, -1] + self._model.predict(_flat(past)).reshape(len(past), -1)


class CellsNet(OfCells):
    """It is a small network with the inputs and outputs of `cells-ridge`."""

    name, is_seeded = "cells-net", True

    def __init__(self, problem: Problem) -> None:
        self._seed = problem.seed

    def fit(self, past: np.ndarray, ahead: np.ndarray) -> None:
        from mmrl.methods.predictors.network import fitted  # it loads torch

        self._change = fitted(_flat(past), ahead - past[:, -1], ahead.shape[1], self._seed)

    def predict(self, past: np.ndarray) -> np.ndarray:
        return past[:, -1] + self._change(_flat(past))
