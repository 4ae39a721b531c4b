"""What the two kinds of prediction share. Samples are split by whole walks, as the sets are."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from mmrl.methods.policy import Foreseen
from mmrl.problem.logs import report_spacing_s
from mmrl.runtime.errors import UserError
from mmrl.simulation.simulator import Simulator

_MOST_SAMPLES, _LEAST_SAMPLES = 60_000, 10
Predict = Callable[[np.ndarray], Any]


class Task(ABC):
    ahead_key: str  # of the section `prediction`
    least_ahead: int  # reports

    def __init__(self, street: Simulator, label: str) -> None:
        self._settings, self._label = street.settings.prediction, label
        ahead_s = getattr(self._settings, self.ahead_key) / 1000
        self._spacing_s = report_spacing_s(street.settings)
        self._ahead = max(round(ahead_s / self._spacing_s), self.least_ahead)

    @abstractmethod
    def _samples_of(self, street: Simulator, row: int) -> tuple[np.ndarray, np.ndarray]:
        """The past of each sample of one walk, and what is to be predicted from it."""

    @abstractmethod
    def foreseen(self, predict: Predict, street: Simulator, count: int) -> Foreseen:
        """On the first `count` walks of a set."""

    def samples(self, street: Simulator) -> tuple[np.ndarray, np.ndarray]:
        """Of all its walks. Where they have many, each gives a share that is drawn by lot."""
        walks = len(street.world.ends)
        rng, most, parts = np.random.default_rng(0), -(-_MOST_SAMPLES // walks), []
        for row in range(walks):
            past, ahead = self._samples_of(street, row)
            drawn = np.sort(rng.permutation(len(past))[:most])
            parts.append((past[drawn], ahead[drawn]))
        past, ahead = map(np.concatenate, zip(*parts, strict=True))
        if len(past) < _LEAST_SAMPLES:
            raise UserError(
                f"The {walks} training walks give {self._label} only {len(past)} "
                f"samples that reach {1000 * self._ahead * self._spacing_s:g} ms ahead. Give more "
                f"or longer walks, or lower prediction.{self.ahead_key}."
            )
        return past, ahead

    def _windows(self, levels_db: np.ndarray) -> np.ndarray:
        """[reports, history, ...], the latest last. The first report stands in for earlier ones."""
        ago = np.arange(self._settings.history)[::-1]
        return levels_db[(np.arange(len(levels_db))[:, None] - ago).clip(0)]

    def _past(self, levels_db: np.ndarray, report: int) -> np.ndarray:
        """The same for one report of many walks [walks, reports, ...]. A predictor is asked for
        one report after another, so it never holds a later one."""
        return levels_db[:, np.arange(report - self._settings.history + 1, report + 1).clip(0)]

    def _checked(self, predict: Predict, past: np.ndarray, width: int) -> np.ndarray:
        answer = predict(past)
        answer = np.asarray(answer.detach() if hasattr(answer, "detach") else answer)
        is_numbers = answer.dtype.kind in "fiu" and np.isfinite(answer).all()
        if answer.shape != (len(past), width) or not is_numbers:
            what = f"the shape {answer.shape}" if is_numbers else "what is no finite number"
            raise UserError(
                f"predict of {self._label} returned {what}. Return finite numbers of shape "
                f"({len(past)}, {width})."
            )
        return answer
