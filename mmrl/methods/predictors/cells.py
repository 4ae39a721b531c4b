"""Predicting each cell's filtered level. `a3` then takes the prediction for the report."""

import numpy as np

from mmrl.methods.policy import Foreseen
from mmrl.methods.predictors.task import Predict, Task
from mmrl.simulation.beam_levels import report_slots
from mmrl.simulation.simulator import Simulator, read_only
from mmrl.simulation.slot.records import REPORT_DB, UNHEARD_DB
from mmrl.simulation.state import SNR_FLOOR_DB

_JUDGED_CELLS = 3  # the strongest
_OFFSET_DB, _TRIGGER_S = 2, 0.32  # of the A3 whose events are to be predicted
_MOST_DB = 1000  # a table of reports holds float16


class Cells(Task):
    ahead_key, least_ahead = "cells_ahead_ms", 1

    def _samples_of(self, street: Simulator, row: int) -> tuple[np.ndarray, np.ndarray]:
        levels_db = _reports_db(street, slice(row, row + 1))[0, : len(report_slots(street, row))]
        return self._windows(levels_db)[: -self._ahead], levels_db[self._ahead :]

    def foreseen(self, predict: Predict, street: Simulator, count: int) -> Foreseen:
        levels_db, table = (
            _reports_db(street, slice(count)),
            np.array(street.world.measured[:count]),
        )
        lasts = np.array([len(report_slots(street, row)) for row in range(count)])
        predicted_db = levels_db.copy()
        for report in range(lasts.max()):
            past = self._past(levels_db, report)[going := report < lasts]
            predicted_db[going, report] = self._checked(predict, past, street.sites)
        reports_db = table.view(np.float16)[..., REPORT_DB]
        is_heard = reports_db > SNR_FLOOR_DB
        reports_db[is_heard] = predicted_db[is_heard].clip(SNR_FLOOR_DB + 1, _MOST_DB)
        is_judged = np.arange(levels_db.shape[1]) + self._ahead < lasts[:, None]
        counts = self._counts(levels_db, predicted_db, is_heard, is_judged)
        return Foreseen({}, counts, read_only(table))

    def _counts(
        self, now_db: np.ndarray, predicted_db: np.ndarray, is_heard: np.ndarray, judged: np.ndarray
    ) -> dict[str, np.ndarray]:
        then_db = np.roll(now_db, -self._ahead, axis=1)
        ranks = np.argsort(np.argsort(-now_db, axis=2, kind="stable"), axis=2)
        counted = (ranks < _JUDGED_CELLS) & is_heard & judged[..., None]
        serving = serving_cells(now_db, round(_TRIGGER_S / self._spacing_s))[..., None]
        foretold, came = (
            judged & (one.max(axis=2) > np.take_along_axis(one, serving, 2)[..., 0] + _OFFSET_DB)
            for one in (predicted_db, then_db)
        )
        return {
            "level_errors_db": np.sum(abs(predicted_db - then_db) * counted, (1, 2), float),
            "levels_predicted": np.sum(counted, (1, 2), float),
            "events_hit_twice": 2 * np.sum(foretold & came, 1, float),
            "events_foretold_and_come": np.sum(foretold, 1, float) + np.sum(came, 1),
        }


def _reports_db(street: Simulator, rows: slice) -> np.ndarray:
    """[walks, reports, sites]"""
    reports_db = street.world.measured[rows].view(np.float16)[..., REPORT_DB]
    return reports_db.astype(np.float32).clip(UNHEARD_DB)


def serving_cells(levels_db: np.ndarray, waits: int) -> np.ndarray:
    """Where a plain A3 would be, [walks, reports]. So the events are the same for any policy."""
    walks = np.arange(len(levels_db))
    serving, held = np.empty(levels_db.shape[:2], int), np.zeros_like(levels_db[:, 0])
    cell = levels_db[:, 0].argmax(axis=1)
    for report, now_db in enumerate(levels_db.swapaxes(0, 1)):
        held = (held + 1) * (now_db > now_db[walks, cell, None] + _OFFSET_DB)
        goes = (held > waits).any(axis=1)
        cell = np.where(goes, np.where(held > waits, now_db, -np.inf).argmax(axis=1), cell)
        serving[:, report], held[goes] = cell, 0
    return serving
