"""Our predictors of the best beam. Each has `past` [n, history, measured beams]."""

from typing import Any

import numpy as np

from mmrl.methods.predictors.declaration import OfBeams
from mmrl.methods.predictors.of_cells import ALPHAS
from mmrl.problem.problem import Problem


class BeamsHold(OfBeams):
    """It names the beams that were measured best."""

    name = "beams-hold"

    def __init__(self, measured_beams: np.ndarray) -> None:
        self._measured = measured_beams

    def fit(self, past: np.ndarray, ahead: np.ndarray) -> None:
        self._beams = ahead.shape[1]

    def predict(self, past: np.ndarray) -> np.ndarray:
        scores = np.full((len(past), self._beams), past.min() - 1)
        scores[:, self._measured] = past[:, -1]
        return scores


def _shapes(levels_db: np.ndarray) -> np.ndarray:
    """Each beam's power as a share of the strongest one's."""
    return 10 ** ((levels_db - levels_db.max(axis=-1, keepdims=True)) / 10)


class BeamsRidge(OfBeams):
    """It is a ridge regression from the measured beams' powers to those of all beams."""

    name = "beams-ridge"

    def fit(self, past: np.ndarray, ahead: np.ndarray) -> None:
        from sklearn.linear_model import Ridge, RidgeCV

        shapes = _shapes(past).reshape(len(past), -1).astype(float)
        some = slice(None, None, -(-len(past) // 5000))  # enough for picking the penalty
        ridge = RidgeCV(ALPHAS).fit(shapes[some], _shapes(ahead[some]))
        self._model: Any = Ridge(ridge.alpha_).fit(shapes, _shapes(ahead))

    def predict(self, past: np.ndarray) -> np.ndarray:
        return self._model.predict(_shapes(past).reshape(len(past), -1))


class BeamsNet(OfBeams):
    """It is a small network that tells from the measured beams which beam is best."""

    name, is_seeded = "beams-net", True

    def __init__(self, problem: Problem) -> None:
        self._seed = problem.seed

    def fit(self, past: np.ndarray, ahead: np.ndarray) -> None:
        from mmrl.methods.predictors.network import fitted  # it loads torch

        self._scores = fitted(_inputs(past), ahead.argmax(axis=1), ahead.shape[1], self._seed)

    def predict(self, past: np.ndarray) -> np.ndarray:
        return self._scores(_inputs(past))


def _inputs(past: np.ndarray) -> np.ndarray:
    """The shapes of all reports, and the last levels."""
    return np.hstack([_shapes(past).reshape(len(past), -1), past[:, -1]])
