"""Predicting a site's best beam from a few measured ones. Tracking then tries the predicted."""

import numpy as np

from mmrl.channels.realisations.draw import SPLITS
from mmrl.methods.policy import Foreseen
from mmrl.methods.predictors.task import Predict, Task
from mmrl.simulation.beam_levels import beam_levels_db
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import HEARD_DB, REPORT_DB, UNHEARD_DB
from mmrl.simulation.state import SNR_FLOOR_DB

_TIE_DB = 1e-4  # two entries of a codebook can be the same beam
_NOISE = 2  # keeps these random numbers apart from those of the reports
_MOST_HELD = 2e7  # levels in memory at once
_COUNTS = "beams_predicted", "beams_first", "beams_in_three", "beam_losses_db"


class Beams(Task):
    """A sample is one site that is heard at one report."""

    ahead_key, least_ahead = "beams_ahead_ms", 0

    def __init__(self, street: Simulator, label: str) -> None:
        super().__init__(street, label)
        antenna, stride = street.world.antenna, self._settings.beam_stride
        grid = np.arange(len(antenna.directions)).reshape(-1, antenna.azimuths)
        up, across = (min(stride, size) // 2 for size in grid.shape)
        self.measured, self._beams = grid[up::stride, across::stride].ravel(), grid.size

    def _walk(self, street: Simulator, row: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The measured and the true levels [reports, sites, beams], and which sites are heard."""
        true_db = beam_levels_db(street, street.world.antenna, row).clip(UNHEARD_DB)
        seed = street.settings.realisations.seed, SPLITS.index(street.split), row, _NOISE
        errors = np.random.default_rng(seed).standard_normal(true_db[..., self.measured].shape)
        measured_db = true_db[..., self.measured] + street.settings.reports.noise_db * errors
        measured_db = np.where(measured_db >= HEARD_DB, measured_db, UNHEARD_DB)
        reports_db = street.world.measured[row, : len(true_db)].view(np.float16)[..., REPORT_DB]
        is_heard = reports_db > SNR_FLOOR_DB
        is_heard[max(len(true_db) - self._ahead, 0) :] = False
        return measured_db.astype(np.float32), true_db, is_heard

    def _samples_of(self, street: Simulator, row: int) -> tuple[np.ndarray, np.ndarray]:
        measured_db, true_db, is_heard = self._walk(street, row)
        reports, sites = np.nonzero(is_heard)
        return self._windows(measured_db)[reports, :, sites], true_db[reports + self._ahead, sites]

    def foreseen(self, predict: Predict, street: Simulator, count: int) -> Foreseen:
        reports, kept = street.world.measured.shape[1], max(self._settings.top_beams, 3)
        aims = np.full((count, reports, street.sites, min(kept, self._beams)), -1, np.int16)
        counts = np.zeros((len(_COUNTS), count))
        at_once = max(int(_MOST_HELD / (reports * street.sites * len(self.measured))), 1)
        for rows in np.split(np.arange(count), range(at_once, count, at_once)):
            self._aim(predict, street, rows, aims)
        for row in range(count):
            counts[:, row] = self._judged(street, row, aims[row])
        named = dict(zip(_COUNTS, counts, strict=True))
        named["beams_measured"] = named["beams_predicted"] * len(self.measured) / self._beams
        sweep = len(self.measured) * street.world.beam_cost  # in each report, on the serving site
        changes = {"predicted_beams": np.ascontiguousarray(aims[..., : self._settings.top_beams])}
        return Foreseen(
            changes | {"report_cost": min(street.world.report_cost + sweep, 1.0)}, named
        )

    def _aim(self, predict: Predict, street: Simulator, rows: np.ndarray, aims: np.ndarray) -> None:
        """Fills `aims` at the reports that the predictions are for."""
        measured_db = np.zeros((len(rows), *aims.shape[1:3], len(self.measured)), np.float32)
        is_heard = np.zeros(measured_db.shape[:3], bool)
        for index, row in enumerate(rows):
            levels_db, _, heard = self._walk(street, row)
            measured_db[index, : len(heard)], is_heard[index, : len(heard)] = levels_db, heard
        for report in np.flatnonzero(is_heard.any(axis=(0, 2))).tolist():
            walks, sites = np.nonzero(is_heard[:, report])
            past = self._past(measured_db, report)[walks, :, sites]
            best = _highest(self._checked(predict, past, self._beams), aims.shape[3])
            aims[rows[walks], report + self._ahead, sites] = best

    def _judged(self, street: Simulator, row: int, aims: np.ndarray) -> tuple[float, ...]:
        """Of the sites that have a prediction at a report, the strongest counts."""
        true_db = beam_levels_db(street, street.world.antenna, row).clip(UNHEARD_DB)
        best_db = np.where(aims[: len(true_db), :, 0] >= 0, true_db.max(axis=2), UNHEARD_DB)
        reports = np.flatnonzero(best_db.max(axis=1) > UNHEARD_DB)
        sites = best_db[reports].argmax(axis=1)
        tried_db = np.take_along_axis(true_db[reports, sites], aims[reports, sites, :3], 1)
        losses_db = best_db[reports, sites, None] - tried_db
        hits = losses_db <= _TIE_DB
        return len(reports), hits[:, 0].sum(), hits.any(axis=1).sum(), losses_db[:, 0].sum()


def _highest(scores: np.ndarray, count: int) -> np.ndarray:
    """The indices of the highest in each row, the best first."""
    scores, rows, best = scores.astype(float), np.arange(len(scores)), []
    for _ in range(count):
        best.append(scores.argmax(axis=1))
        scores[rows, best[-1]] = -np.inf
    return np.column_stack(best)
