"""A predictor of the cells' levels, and a rule that learns from logs."""

import numpy as np
from sklearn.neighbors import KNeighborsRegressor


class Neighbours:
    """It looks for the most similar moments in the training walks, and says what followed them."""

    predicts = "cells"
    ranges = {"count": [5, 20, 80]}

    def __init__(self, count=20):
        self.model = KNeighborsRegressor(count)

    def fit(self, past, ahead):
        self.model.fit(past[:, -2:].reshape(len(past), -1), ahead)

    def predict(self, past):
        return self.model.predict(past[:, -2:].reshape(len(past), -1))


class Reliable:
    """It favours the sites whose SINR was good in the logs whenever they were the strongest."""

    def __init__(self, problem, logs, margin_db=4):
        levels_db = np.concatenate([walk.levels_db for walk in logs])
        sinrs_db = np.concatenate([walk.sinrs_db for walk in logs])
        leads = levels_db == levels_db.max(axis=1, keepdims=True)
        self.bonus_db = 6 * (leads & (sinrs_db > 0)).sum(axis=0) / leads.sum(axis=0).clip(1)
        self.fields, self.margin_db = problem.fields, margin_db

    def act_batch(self, xp, states, memory):
        now = self.fields(states)
        merits_db = now.reports_db + self.bonus_db + self.margin_db * now.is_serving
        best = merits_db.argmax(axis=1) + 1
        return np.where(best == now.serving_site, 0, best), memory
